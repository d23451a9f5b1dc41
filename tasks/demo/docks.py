"""The synthetic city's bikes: those in the docks, and those under way. Times are seconds since the first midnight."""

import heapq
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache

import numpy as np
import polars as pl

from bikezones.tasks.demo.synthetic import FIRST_DAY, SyntheticCity

FIRST_MIDNIGHT = datetime.combine(FIRST_DAY, time())


@dataclass(order=True, slots=True)
class Ride:
    end: int
    start: int
    origin: int
    destination: int


def wanted_rides(city: SyntheticCity, day: date, trips: int) -> list[Ride]:
    """Return a day's demand, in order of departure."""
    numbers = {station: number for number, station in enumerate(city.stations()["station_id"])}
    table = city.trips(day, trips).select(
        (pl.col("ended_at", "started_at") - FIRST_MIDNIGHT).dt.total_seconds(),
        pl.col("start_station_id", "end_station_id").replace_strict(numbers),
    )
    return [Ride(*row) for row in table.iter_rows()]


class Docks:
    """Stations begin half full. A rider who finds no free dock goes to the nearest station that has one."""

    def __init__(self, city: SyntheticCity) -> None:
        self.capacity: list[int] = city.stations()["capacity"].to_list()
        self.bikes = [docks // 2 for docks in self.capacity]
        self.under_way: list[Ride] = []
        self._by_distance = cache(
            lambda station: np.hypot(*(city.points_km - city.points_km[station]).T).argsort(kind="stable")
        )

    def start(self, ride: Ride) -> bool:
        """Start a ride if its station has a bike, and return whether it had one."""
        self.dock_until(ride.start)
        if not self.bikes[ride.origin]:
            return False
        self.bikes[ride.origin] -= 1
        heapq.heappush(self.under_way, ride)
        return True

    def dock_until(self, now: float) -> None:
        """End the rides that are over. If every dock in the city is taken, the bike leaves the city."""
        while self.under_way and self.under_way[0].end <= now:
            ride = heapq.heappop(self.under_way)
            if not self._has_room(ride.destination):
                with_room = filter(self._has_room, self._by_distance(ride.destination))
                ride.destination = int(next(with_room, ride.destination))
            self.bikes[ride.destination] += self._has_room(ride.destination)

    def _has_room(self, station: int) -> bool:
        return self.bikes[station] < self.capacity[station]
