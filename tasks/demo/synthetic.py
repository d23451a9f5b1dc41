"""Generate a synthetic city, with homes around a few business districts.

Riders commute to work in the morning and home in the evening, and most trips are short.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

FIRST_DAY = date(2024, 5, 13)
_CENTRE = (30.0, -40.0)  # In the Atlantic Ocean, so that nobody mistakes it for a real city.
_STATIONS_PER_KM2 = 7
_RIDE_KM = 1.1
_SPEED_KMH = 12
# The relative number of trips in each hour of the day.
_HOURLY_TRIPS = np.array(
    [3, 2, 1, 1, 2, 8, 30, 85, 110, 55, 38, 42, 48, 45, 42, 48, 66, 105, 92, 55, 38, 28, 17, 8]
)
# How strongly the trips of each hour of a working day go from homes to work. Negative is from work to homes.
_HOURLY_COMMUTING = (
    np.array([0, 0, 0, 0, 2, 5, 8, 10, 10, 6, 2, 0, 0, 0, -1, -3, -6, -9, -8, -5, -3, -2, -2, -1]) / 10
)


class SyntheticCity:
    """Random stations and trips. The same number of stations and the same seed give the same city."""

    def __init__(self, stations: int, seed: int = 0) -> None:
        self._seed = seed
        random = np.random.default_rng(seed)
        radius = np.sqrt(stations / _STATIONS_PER_KM2 / np.pi)
        self.points_km = _scatter(stations, radius, random)
        hubs = self.points_km[random.choice(stations, max(stations // 90, 1), replace=False)]
        to_hub = KDTree(hubs).query(self.points_km)[0]
        to_centre = np.hypot(*self.points_km.T)
        self._workplaces = np.clip(np.exp(-((to_hub / 0.6) ** 2)) + np.exp(-((to_centre / 1.5) ** 2)), 0, 1)
        self._popularity = random.lognormal(0, 0.45, stations) * (1 + self._workplaces)
        self._distances, self._nearby = KDTree(self.points_km).query(
            self.points_km, range(1, min(stations, 120) + 1)
        )
        self._ids = pl.Series([f"S{number:05d}" for number in range(1, stations + 1)])

    def stations(self) -> pl.DataFrame:
        east, north = self.points_km.T
        kinds = np.where(self._workplaces > 0.5, "Offices", "Homes")
        return pl.DataFrame(
            {
                "station_id": self._ids,
                "name": [f"Synthetic {kind} {number}" for number, kind in enumerate(kinds, 1)],
                "lat": np.round(_CENTRE[0] + north / 111.195, 6),
                "lon": np.round(_CENTRE[1] + east / 111.195 / np.cos(np.radians(_CENTRE[0])), 6),
                "capacity": np.clip(np.round(10 + 9 * self._popularity), 12, 60).astype(np.int64),
            }
        )

    def trips(self, day: date, count: int) -> pl.DataFrame:
        random = np.random.default_rng([self._seed, day.toordinal()])
        commuting = _HOURLY_COMMUTING * (1 if day.weekday() < 5 else 0.2)
        counts = random.multinomial(count, _HOURLY_TRIPS / _HOURLY_TRIPS.sum())
        hours = [self._trips_in_hour(hour, counts[hour], commuting[hour], random) for hour in range(24)]
        midnight = pl.lit(datetime.combine(day, datetime.min.time()))
        return (
            pl.concat(hours)
            .sort("start", maintain_order=True)
            .select(
                started_at=midnight + pl.duration(seconds="start"),
                ended_at=midnight + pl.duration(seconds="end"),
                start_station_id="origin",
                end_station_id="destination",
            )
        )

    def _trips_in_hour(
        self, hour: int, count: int, commuting: float, random: np.random.Generator
    ) -> pl.DataFrame:
        """Draw one hour's trips, with times in seconds after midnight. Near destinations are more likely."""
        attraction = 1 + commuting * (self._workplaces - 0.5) * 1.3
        leaving = self._popularity * (2 - attraction)
        origin = random.choice(len(leaving), count, p=leaving / leaving.sum())
        appeal = np.cumsum(
            (self._popularity * attraction)[self._nearby] * np.exp(-self._distances / _RIDE_KM), axis=1
        )
        # Adding each origin's index to its cumulative probabilities makes one sorted array, so a single
        # binary search draws the destinations of all trips.
        shares = (appeal / appeal[:, -1:] + np.arange(len(appeal))[:, None]).ravel()
        drawn = np.searchsorted(shares, origin + random.random(count), side="right")
        start = 3600 * hour + random.integers(0, 3600, count)
        riding = 3600 * self._distances.ravel()[drawn] / _SPEED_KMH * random.uniform(1.1, 1.7, count)
        return pl.DataFrame(
            {
                "start": start,
                "end": start + 90 + riding.astype(np.int64),
                "origin": self._ids.gather(origin),
                "destination": self._ids.gather(self._nearby.ravel()[drawn]),
            }
        )


def _scatter(stations: int, radius: float, random: np.random.Generator) -> NDArray[np.float64]:
    """Return station positions in km from the centre.

    They lie on a Fermat (sunflower) spiral with random noise, are denser near the centre, and have an
    irregular outer boundary.
    """
    rank = (np.arange(stations) + 0.5) / stations
    angle = np.arange(stations) * np.pi * (3 - np.sqrt(5))
    reach = radius * rank**0.6 * (1 + 0.16 * np.sin(3 * angle) + 0.09 * np.cos(5 * angle))
    points: NDArray[np.float64] = np.column_stack([1.2 * reach * np.cos(angle), 0.9 * reach * np.sin(angle)])
    return points + random.normal(0, 0.08, (stations, 2))


def write_city(folder: Path, stations: int, trips: int, days: int, seed: int = 0) -> tuple[Path, Path]:
    """Write a city in which every rider finds a bike and a dock. Return the same paths as `write_trips`."""
    city = SyntheticCity(stations, seed)
    dates = (FIRST_DAY + timedelta(offset) for offset in range(days))
    return write_trips(folder, city, ((day, city.trips(day, trips)) for day in dates))


def write_trips(
    folder: Path, city: SyntheticCity, days: Iterable[tuple[date, pl.DataFrame]]
) -> tuple[Path, Path]:
    """Write one dump per day and a station list. Return the folder of the dumps and the path of the list."""
    dumps, station_list = folder / "dumps", folder / "synthetic-stations.csv"
    dumps.mkdir(parents=True, exist_ok=True)
    city.stations().write_csv(station_list)
    for day, trips in days:
        trips.write_csv(dumps / f"synthetic-{day}.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    return dumps, station_list


def write_history(folder: Path, days: Iterable[tuple[date, pl.DataFrame]]) -> Path:
    """Write one table of readings per day, and return their folder."""
    (history := folder / "history").mkdir(parents=True, exist_ok=True)
    for day, readings in days:
        readings.write_parquet(history / f"synthetic-{day}.parquet")
    return history


def write_status(folder: Path, stations: int, moment: datetime, seed: int = 0) -> Path:
    """Write a station status as CSV, with a random number of bikes at each station, and return its path."""
    listed = SyntheticCity(stations, seed).stations()
    bikes = np.random.default_rng(seed).beta(1.2, 1.2, stations) * listed["capacity"].to_numpy()
    table = listed.select(
        "station_id", "name", bikes=np.round(bikes).astype(np.int64), time=pl.lit(str(moment))
    )
    table.write_csv(path := folder / "synthetic-status.csv")
    return path


def is_synthetic(path: Path) -> bool:
    """Return whether this module wrote the file, judging by its name and by every one of its rows."""
    if path.is_file() and re.fullmatch(r"synthetic-\d{4}-\d\d-\d\d\.parquet", path.name):
        return _has_only_synthetic_stations(path)
    if not (path.is_file() and re.fullmatch(r"synthetic-(stations|status|\d{4}-\d\d-\d\d)\.csv", path.name)):
        return False
    rows = path.read_bytes().splitlines()[1:]
    return all(re.search(rb",S\d{5,},S\d{5,}$|^S\d{5,},Synthetic ", row) for row in rows)


def _has_only_synthetic_stations(history: Path) -> bool:
    try:
        names = pl.read_parquet(history.read_bytes(), columns=["name"])["name"]
        return bool(names.str.starts_with("Synthetic ").fill_null(False).all())
    except pl.exceptions.PolarsError:
        return False
