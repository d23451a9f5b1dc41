"""Play the synthetic city's demand against its docks, to get trips and a status history that agree."""

import random
from datetime import date, timedelta

import numpy as np
import polars as pl

from bikezones.tasks.demo.docks import FIRST_MIDNIGHT, Docks, Ride, wanted_rides
from bikezones.tasks.demo.synthetic import FIRST_DAY, SyntheticCity

_DAY = 86_400  # All times are seconds since the first midnight.
_BETWEEN_READINGS = 300
_FEED_IS_DOWN = range(2 * 3600 + 1, 3 * 3600)  # Each night, so that the report has unknown time to show.
_TRUCK_LOAD = 20
_BETWEEN_LOADS = 3600
_TRIES = 50  # If so many riders in a row find no bike, the city has too few for its trips.

DailyTables = list[tuple[date, pl.DataFrame]]


class Street:
    """The bikes at each station, as riders and the city's own trucks move them.

    A rider who finds no bike gives up. On each hour, each truck takes a load from a full station to an empty one.
    """

    def __init__(self, city: SyntheticCity, trucks: int, seed: int = 0) -> None:
        self._city, self._trucks, self._random = city, trucks, random.Random(seed)
        self._stations = city.stations()
        self.docks = Docks(city)

    def play(self, trips: int, days: int) -> tuple[DailyTables, DailyTables]:
        """Return the trips and the status history."""
        dates = [FIRST_DAY + timedelta(offset) for offset in range(days)]
        played = {day: self._play_day(day, trips) for day in dates}
        self.docks.dock_until(np.inf)
        return (
            [(day, self._trip_table(rides)) for day, (rides, _) in played.items()],
            [(day, history) for day, (_, history) in played.items()],
        )

    def _play_day(self, day: date, trips: int) -> tuple[list[Ride], pl.DataFrame]:
        midnight = (day - FIRST_DAY).days * _DAY
        wanted, rides, readings = wanted_rides(self._city, day, trips), list[Ride](), {}
        next_ride = 0
        for second in (*range(0, _DAY, _BETWEEN_READINGS), _DAY - 1):
            now = midnight + second
            while next_ride < len(wanted) and wanted[next_ride].start <= now:
                rides += self._start_ride(wanted, next_ride)
                next_ride += 1
            self.docks.dock_until(now)
            if second % _BETWEEN_LOADS == 0:
                self._move_loads()
            if second not in _FEED_IS_DOWN:
                readings[now] = list(self.docks.bikes)
        return rides, self._history_table(readings)

    def _start_ride(self, wanted: list[Ride], index: int) -> list[Ride]:
        """Start one ride at the time of `wanted[index]`, and return it. Return none if no bike is found.

        If the rider gives up, another rider of about that time is drawn. So the day has as many trips as
        were asked for, and the riders who gave up are demand on top of those.
        """
        start, rider, reach = wanted[index].start, wanted[index], len(wanted) // 50 + 1
        for _ in range(_TRIES):
            ride = Ride(start + rider.end - rider.start, start, rider.origin, rider.destination)
            if self.docks.start(ride):
                return [ride]
            rider = wanted[self._random.randrange(max(index - reach, 0), min(index + reach, len(wanted)))]
        return []

    def _move_loads(self) -> None:
        """Pair the fullest stations with the emptiest, and bring each pair towards half full."""
        bikes, docks = self.docks.bikes, self.docks.capacity
        stations = self._random.sample(range(len(docks)), len(docks))
        stations.sort(key=lambda station: bikes[station] / docks[station])
        for emptiest, fullest in zip(stations[: self._trucks], reversed(stations), strict=False):
            surplus = bikes[fullest] - docks[fullest] // 2
            lack = docks[emptiest] // 2 - bikes[emptiest]
            load = max(min(surplus, lack, _TRUCK_LOAD), 0)
            bikes[fullest] -= load
            bikes[emptiest] += load

    def _trip_table(self, rides: list[Ride]) -> pl.DataFrame:
        ids = self._stations["station_id"]
        return pl.DataFrame(
            {
                "started_at": _times([ride.start for ride in rides]),
                "ended_at": _times([ride.end for ride in rides]),
                "start_station_id": ids.gather([ride.origin for ride in rides]),
                "end_station_id": ids.gather([ride.destination for ride in rides]),
            }
        )

    def _history_table(self, readings: dict[int, list[int]]) -> pl.DataFrame:
        times = pl.DataFrame({"time": _times(list(readings))})
        bikes = pl.Series(np.ravel(list(readings.values())))
        return times.join(self._stations, how="cross", maintain_order="left_right").select(
            "time",
            "station_id",
            "name",
            num_bikes_available=bikes,
            num_docks_available=pl.col("capacity") - bikes,
        )


def _times(seconds: list[int]) -> pl.Series:
    return pl.select(
        FIRST_MIDNIGHT + pl.duration(seconds=pl.lit(pl.Series(seconds, dtype=pl.Int64)))
    ).to_series()
