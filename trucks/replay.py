"""Drive trucks through real days. A truck asks the dispatcher whenever it is free, and drives to the first stop."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.trucks.dispatcher import Dispatcher, Start, Visit
from bikezones.trucks.simulation import DAY, City

ANYONE, NOBODY = -1, 0
_IDLE_SECONDS = 600
_CLAIMED_STOPS = 3


@dataclass(frozen=True)
class Duty:
    """A stretch of time with fixed zones. Times are seconds from the first midnight, and trucks count from 1."""

    start: int
    end: int
    trucks: int
    truck_of: NDArray[np.int64]  # For each station. It may be ANYONE or NOBODY.
    is_known: NDArray[np.bool_]  # The others have no history, and are not seen until their first ride.
    dispatcher: Dispatcher
    origin: int  # When the dispatcher's minutes begin.


class Stop(NamedTuple):
    truck: int
    second: int
    station: int
    planned: int
    moved: int
    load: int
    driven_seconds: float


@dataclass
class _Truck:
    station: int | None = None
    load: int = 0
    plan: list[Visit] = field(default_factory=list)
    driven_seconds: float = 0.0


_ARRIVE, _DECIDE = range(2)


class Fleet:
    """Trucks start empty, anywhere."""

    def __init__(self, city: City) -> None:
        self.stops: list[Stop] = []
        self._city = city
        self._trucks: dict[int, _Truck] = {}
        self._events: list[tuple[int, int, int]] = []

    def work(self, duties: Sequence[Duty]) -> None:
        """Play the duties of one day, which may run past midnight."""
        for index, duty in enumerate(duties):
            for number in range(len(self._trucks) + 1, duty.trucks + 1):
                self._trucks[number] = _Truck()
                heapq.heappush(self._events, (duty.start, _DECIDE, number))
            while self._events and self._events[0][0] < min(duty.end, self._city.days * DAY):
                time, kind, number = heapq.heappop(self._events)
                if kind == _DECIDE and (time < duty.start or number > duty.trucks):
                    following = duty.start if number <= duty.trucks else duty.end, _DECIDE
                else:
                    self._city.run_until(time)
                    following = (
                        self._arrive(time, number, duty)
                        if kind == _ARRIVE
                        else self._decide(time, number, duties[index:])
                    )
                heapq.heappush(self._events, (*following, number))

    def _arrive(self, time: int, number: int, duty: Duty) -> tuple[int, int]:
        truck, handling = self._trucks[number], duty.dispatcher.handling
        visit = truck.plan[0]
        moved = self._city.stop(time, visit.station, visit.bikes, truck.load, handling.capacity)
        self.stops.append(
            Stop(number, time, visit.station, visit.bikes, moved, truck.load - moved, truck.driven_seconds)
        )
        truck.station, truck.load = visit.station, truck.load - moved
        return time + max(
            math.ceil(60 * (handling.stop_minutes + handling.bike_minutes * abs(visit.bikes))), 1
        ), _DECIDE

    def _decide(self, time: int, number: int, duties: Sequence[Duty]) -> tuple[int, int]:
        """A stop that would fall after this duty is chosen again in the zone of the next, if that follows at once."""
        truck, run = self._trucks[number], _unbroken(duties, number)
        for duty in run[:2]:
            truck.plan = self._route(time, number, duty, run[-1].end)
            if not truck.plan:
                break
            truck.driven_seconds = 60 * truck.plan[0].minute - (time - duty.origin)
            if (arrival := max(time + math.ceil(truck.driven_seconds - 1e-6), duty.start)) < duty.end:
                return arrival, _ARRIVE
        truck.plan = []
        return min(time + _IDLE_SECONDS, run[0].end), _DECIDE

    def _route(self, time: int, number: int, duty: Duty, until: int) -> list[Visit]:
        truck, dispatcher = self._trucks[number], duty.dispatcher
        is_open = ((duty.truck_of == number) | (duty.truck_of == ANYONE)) & (
            duty.is_known | self._city.has_had_a_ride
        )
        claimed = [
            visit.station
            for other in self._trucks.values()
            if other is not truck
            for visit in other.plan[:_CLAIMED_STOPS]
        ]
        is_open[claimed] &= duty.truck_of[claimed] != ANYONE
        zone = np.flatnonzero(is_open)
        now, latest = (time - duty.origin) / 60, (until - duty.origin) / 60
        return dispatcher.route(
            np.array(self._city.stock), now, zone, Start(truck.station, None, truck.load), latest
        )


def _unbroken(duties: Sequence[Duty], truck: int) -> list[Duty]:
    run = [duties[0]]
    for duty in duties[1:]:
        if duty.start != run[-1].end or truck > duty.trucks:
            break
        run.append(duty)
    return run
