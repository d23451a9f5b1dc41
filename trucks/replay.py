"""Simulate the trucks of a replay.

Whenever a truck is free, it gets a new route and drives to the first stop. With printed sheets, it drives the
whole route before it asks again.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.trucks.claims import Claim, Request, route_around
from bikezones.trucks.dispatcher import Dispatcher, Start, Visit
from bikezones.trucks.reach import Reach
from bikezones.trucks.simulation import DAY, City
from bikezones.trucks.tuning import FleetPolicy


@dataclass(frozen=True)
class Duty:
    """A span of time in which the zones do not change, such as a shift.

    Times are seconds from the replay's first midnight. Trucks are numbered from 1.
    """

    start: int
    end: int
    trucks: int
    reach: Reach
    is_known: NDArray[np.bool_]  # Stations with history. Trucks ignore the others until their first ride.
    dispatcher: Dispatcher
    origin: int  # The second at which the dispatcher's minute 0 falls.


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
    origin: int = 0  # The second at which the plan's minute 0 falls.
    driven_seconds: float = 0.0
    sheet_of: Duty | None = None  # The duty for which the plan was printed.


_ARRIVE, _DECIDE = range(2)


class Fleet:
    """Moves the trucks through a `City`, and records their stops. Each starts empty, at its first stop."""

    def __init__(self, city: City, policy: FleetPolicy, *, on_sheets: bool = False) -> None:
        self.stops: list[Stop] = []
        self._city, self._policy = city, policy
        self._decide = self._follow_sheet if on_sheets else self._ask_again
        self._trucks: dict[int, _Truck] = {}
        self._events: list[tuple[int, int, int]] = []

    def work(self, duties: Sequence[Duty]) -> None:
        """Simulate the duties of one day, which may run past midnight."""
        for index, duty in enumerate(duties):
            for number in range(len(self._trucks) + 1, duty.trucks + 1):
                self._trucks[number] = _Truck()
                heapq.heappush(self._events, (duty.start, _DECIDE, number))
            while self._events and self._events[0][0] < min(duty.end, self._city.days * DAY):
                time, kind, number = heapq.heappop(self._events)
                if kind == _DECIDE and (time < duty.start or number > duty.trucks):
                    self._trucks[number].plan = []  # A truck that is off duty claims nothing.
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
        """Carry out the truck's stop, and return the time and kind of its next event."""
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

    def _ask_again(self, time: int, number: int, duties: Sequence[Duty]) -> tuple[int, int]:
        """Choose the truck's next stop, and return the time and kind of its next event.

        If the truck would arrive after this duty ends, and the next duty follows without a break, the stop is
        chosen again from the truck's zone in that next duty.
        """
        truck, run = self._trucks[number], _consecutive_duties(duties, number)
        for duty in run[:2]:
            truck.plan, truck.origin = self._route(time, number, duty, run[-1].end), duty.origin
            if not truck.plan:
                break
            truck.driven_seconds = 60 * truck.plan[0].minute - (time - duty.origin)
            if (arrival := max(time + math.ceil(truck.driven_seconds - 1e-6), duty.start)) < duty.end:
                return arrival, _ARRIVE
        truck.plan = []
        return min(time + self._policy.idle_seconds, run[0].end), _DECIDE

    def _route(self, time: int, number: int, duty: Duty, until: int) -> list[Visit]:
        truck = self._trucks[number]
        claims = [
            Claim(visit.station, visit.minute + (other.origin - duty.origin) / 60, visit.bikes, index == 0)
            for other in self._trucks.values()
            if other is not truck and duty.reach.is_shared
            for index, visit in enumerate(other.plan[: self._policy.claimed_stops])
        ]
        request, stock = self._request(time, number, duty, until), np.array(self._city.stock)
        return route_around(claims, request, duty.reach, stock, duty.dispatcher, self._policy)

    def _follow_sheet(self, time: int, number: int, duties: Sequence[Duty]) -> tuple[int, int]:
        """Send the truck to the next stop on its sheet, and return the time and kind of its next event.

        A truck gets a new sheet only when it has finished the last one. No sheet outlasts its duty.
        """
        truck, duty = self._trucks[number], duties[0]
        if len(truck.plan) > 1 and truck.sheet_of is duty:
            sets_out = truck.plan.pop(0).leaves
        else:
            truck.plan, truck.sheet_of = self._new_sheet(time, number, duty), duty
            sets_out = (time - duty.origin) / 60
        if truck.plan:
            truck.driven_seconds = 60 * (truck.plan[0].minute - sets_out)
            if (arrival := time + math.ceil(truck.driven_seconds - 1e-6)) < duty.end:
                return arrival, _ARRIVE
        truck.plan = []
        return min(time + self._policy.idle_seconds, duty.end), _DECIDE

    def _new_sheet(self, time: int, number: int, duty: Duty) -> list[Visit]:
        """Return a truck's route as `dispatch` prints it: without the stations still to do on the other sheets."""
        request = self._request(time, number, duty, duty.end)
        taken = [
            visit.station
            for other_number, other in self._trucks.items()
            if other_number != number and other.sheet_of is duty
            for visit in other.plan
        ]
        stations = np.setdiff1d(np.flatnonzero(request.may_serve), taken)
        stock = np.array(self._city.stock)
        return duty.dispatcher.route(stock, request.now, stations, request.start, request.until)

    def _request(self, time: int, number: int, duty: Duty, until: int) -> Request:
        truck = self._trucks[number]
        may_serve = duty.reach.open_to(number) & (duty.is_known | self._city.has_had_a_ride)
        now, latest = (time - duty.origin) / 60, (until - duty.origin) / 60
        return Request(number, Start(truck.station, None, truck.load), may_serve, now, latest)


def _consecutive_duties(duties: Sequence[Duty], truck: int) -> list[Duty]:
    """Return the first duty, and those that this truck works after it without a break."""
    run = [duties[0]]
    for duty in duties[1:]:
        if duty.start != run[-1].end or truck > duty.trucks:
            break
        run.append(duty)
    return run
