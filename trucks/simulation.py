"""Simulate how rides and truck stops change the stations' stock. Times are seconds from the first midnight."""

import heapq
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.trucks.travel import Travel

DAY = 86_400
OPENS, CLOSES = 6 * 3600, 22 * 3600  # Time spent empty or full is counted only between these.
SHORTEST_RIDE = 60  # Seconds.


class Rides(NamedTuple):
    start: Floats
    origin: Ints
    destination: Ints
    end: Floats


_NEVER = (np.inf, 0, 0, np.inf)


def _in_order(rides: Rides) -> list[tuple[float, int, int, float]]:
    ends = np.maximum(rides.end, rides.start + SHORTEST_RIDE)
    return sorted(zip(*(column.tolist() for column in (*rides[:3], ends)), strict=True))


class City:
    """The stations' stock during a replay, and the failures so far.

    Events at the same instant happen in this order: returns, truck stops, pick-ups.
    """

    def __init__(self, travel: Travel, docks: Ints, stock: Ints, rides: Sequence[Rides]) -> None:
        """`rides` has an entry for each day."""
        self.days = days = len(rides)
        self.stock: list[int] = stock.tolist()
        self.has_had_a_ride = np.zeros(len(docks), dtype=np.bool_)
        # By (station, hour from the first midnight).
        self.failed_pickups, self.failed_returns = (Counter[tuple[int, int]](), Counter[tuple[int, int]]())
        self.empty_seconds, self.full_seconds = [0.0] * days, [0.0] * days
        self._docks: list[int] = docks.tolist()
        self._pickups = chain.from_iterable(map(_in_order, rides))
        self._next_pickup = next(self._pickups, _NEVER)
        self._returns: list[tuple[float, int]] = []
        self._since = [0.0] * len(docks)  # When each station last became empty or full.
        everyone = np.arange(len(docks))
        self._by_distance = cache(
            lambda station: np.argsort(travel.km(everyone[[station]], everyone)[0], kind="stable").tolist()
        )

    def run_until(self, time: float, *, returns_too: bool = True) -> None:
        """Process all pick-ups and returns before `time`. With `returns_too`, also the returns exactly at `time`."""
        returns = self._returns
        while True:
            next_pickup = self._next_pickup[0]
            if (
                returns
                and returns[0][0] <= next_pickup
                and (returns[0][0] < time or (returns_too and returns[0][0] == time))
            ):
                self._give_back(*heapq.heappop(returns))
            elif next_pickup < time:
                self._pick_up(*self._next_pickup)
                self._next_pickup = next(self._pickups, _NEVER)
            else:
                return

    def stop(self, time: float, station: int, bikes: int, load: int, capacity: int) -> int:
        """Move as many of the planned bikes as stock, docks and truck allow, and return how many."""
        most = min(load, self._docks[station] - self.stock[station])
        least = -min(capacity - load, self.stock[station])
        moved = min(max(bikes, least), most)
        self._change(time, station, moved)
        return moved

    def finish(self) -> None:
        end = self.days * DAY
        self.run_until(end, returns_too=False)
        for station in range(len(self.stock)):
            self._change(end, station, 0)

    def _pick_up(self, time: float, origin: int, destination: int, end: float) -> None:
        self.has_had_a_ride[origin] = True
        if self.stock[origin]:
            self._change(time, origin, -1)
            heapq.heappush(self._returns, (end, destination))
        else:
            self.failed_pickups[origin, int(time // 3600)] += 1

    def _give_back(self, time: float, station: int) -> None:
        self.has_had_a_ride[station] = True
        if self.stock[station] >= self._docks[station]:
            self.failed_returns[station, int(time // 3600)] += 1
            station = next(
                near for near in self._by_distance(station) if self.stock[near] < self._docks[near]
            )
        self._change(time, station, 1)

    def _change(self, time: float, station: int, bikes: int) -> None:
        """Add bikes to a station's stock, after counting the time that it has spent empty or full."""
        stock, since = self.stock[station], self._since[station]
        if stock == 0 or stock == self._docks[station]:
            seconds = self.full_seconds if stock else self.empty_seconds
            for day in range(int(since // DAY), min(int(time // DAY) + 1, len(seconds))):
                seconds[day] += max(min(time, day * DAY + CLOSES) - max(since, day * DAY + OPENS), 0)
        self.stock[station], self._since[station] = stock + bikes, time
