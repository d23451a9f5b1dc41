"""Turn a city's real trips into what it would have recorded without daytime trucks, with the truth beside it.

The real trips stand for true demand. Each day starts with half-full stations, and follows the rules of the replay.
"""

import heapq
import shutil
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from bikezones.geo.great_circle import distances_km
from bikezones.tasks.demand.history import IN_SERVICE
from bikezones.trucks.forecast import PICKUPS, RETURNS
from bikezones.trucks.simulation import DAY, SHORTEST_RIDE

READING_SECONDS = 300
_RETURN, _PICKUP = 0, 1  # The order of events within one second.
_ENDS = ("start_station_id", "end_station_id")
Ride = tuple[int, int, int, int]  # Start and end in seconds from midnight, then origin and destination.


class CensoredDay(NamedTuple):
    rides: list[Ride]  # Those that happened, with the station where each really ended.
    stock: list[list[int]]  # By [reading, station].
    failures: list[tuple[int, int, int]]  # The station, kind and second of each rider who failed on the day.


def censor_city(
    dumps: Path, station_list: Path, first_test_day: date, out: Path, scatter_minutes: float, seed: int
) -> pl.DataFrame:
    """Write dumps/ and status/ to `out`, and return one row for each rider who failed.

    The days from `first_test_day` on are copied unchanged, and get no status.
    """
    for folder in ("dumps", "status"):
        (out / folder).mkdir(parents=True)
    listed = pl.read_csv(station_list, schema_overrides={"station_id": pl.String})
    random, last_used, failures = np.random.default_rng(seed), dict[str, date](), []
    for dump in sorted(dumps.iterdir()):
        trips = pl.read_csv(dump, try_parse_dates=True, schema_overrides=dict.fromkeys(_ENDS, pl.String))
        day = trips["started_at"][0].date()
        if day >= first_test_day:
            shutil.copyfile(dump, out / "dumps" / dump.name)
            continue
        last_used |= {station: day for end in _ENDS for station in trips[end].unique()}
        stations = _in_service(listed, [name for name, used in last_used.items() if day - used <= IN_SERVICE])
        ids, midnight = stations["station_id"].to_list(), datetime.combine(day, time())
        wanted = _scattered(_rides(trips, ids, midnight), scatter_minutes, random)
        censored = play_without_trucks(wanted, stations)
        _write(censored, stations, midnight, out)
        failures += [(day, ids[station], kind, second // 3600) for station, kind, second in censored.failures]
    return pl.DataFrame(failures, schema=["day", "station_id", "kind", "hour"], orient="row")


def play_without_trucks(wanted: list[Ride], stations: pl.DataFrame) -> CensoredDay:
    lat, lon, docks = stations["lat"].to_numpy(), stations["lon"].to_numpy(), stations["capacity"].to_list()
    by_distance = np.argsort(distances_km(lat[:, None], lon[:, None], lat, lon), axis=1, kind="stable")
    bikes, day = [count // 2 for count in docks], CensoredDay([], [], [])
    events = sorted((start, _PICKUP, origin, destination, end) for start, end, origin, destination in wanted)
    for until in (*range(0, DAY, READING_SECONDS), np.inf):
        while events and events[0][0] < until:
            second, event, station, *rest = heapq.heappop(events)
            if event == _RETURN:
                start, origin = rest
                if bikes[station] == docks[station]:
                    if second < DAY:
                        day.failures.append((station, RETURNS, second))
                    station = next(near for near in by_distance[station] if bikes[near] < docks[near])
                bikes[station] += 1
                day.rides.append((start, second, origin, station))
            elif bikes[station]:
                destination, end = rest
                bikes[station] -= 1
                heapq.heappush(events, (end, _RETURN, destination, second, station))
            else:
                day.failures.append((station, PICKUPS, second))
        if until < DAY:
            day.stock.append(bikes.copy())
    return day


def _in_service(listed: pl.DataFrame, ids: list[str]) -> pl.DataFrame:
    """Return those of the stations that have a position. A missing capacity is the lower median of the others."""
    placed = listed.filter(pl.col("station_id").is_in(ids)).drop_nulls(["lat", "lon"]).sort("station_id")
    capacity = pl.col("capacity").replace(0, None)
    return placed.with_columns(capacity.fill_null(capacity.quantile(0.5, "lower")).cast(pl.Int64))


def _rides(trips: pl.DataFrame, ids: list[str], midnight: datetime) -> list[Ride]:
    start, end = ((pl.col(name) - midnight).dt.total_seconds() for name in ("started_at", "ended_at"))
    numbers = pl.col(*_ENDS).replace_strict(ids, range(len(ids)), default=None)
    return trips.select(start, pl.max_horizontal(end, start + SHORTEST_RIDE), numbers).drop_nulls().rows()


def _scattered(rides: list[Ride], minutes: float, random: np.random.Generator) -> list[Ride]:
    """Move each ride by a random time with this standard deviation. It stays on its day."""
    table = np.array(rides)
    starts = (table[:, 0] + random.normal(0, 60 * minutes, len(table)).round().astype(int)) % DAY
    table[:, :2] += (starts - table[:, 0])[:, None]
    return [tuple(ride) for ride in table.tolist()]


def _write(day: CensoredDay, stations: pl.DataFrame, midnight: datetime, out: Path) -> None:
    ids, name = stations["station_id"].to_list(), f"{midnight.date()}.csv"
    trips = [
        (
            midnight + timedelta(seconds=start),
            midnight + timedelta(seconds=end),
            ids[origin],
            ids[destination],
        )
        for start, end, origin, destination in sorted(day.rides)
    ]
    readings = (
        stations.select(
            time=midnight + timedelta(seconds=number * READING_SECONDS),
            station_id="station_id",
            num_bikes_available=pl.Series(bikes),
            num_docks_available=pl.col("capacity") - pl.Series(bikes),
        )
        for number, bikes in enumerate(day.stock)
    )
    for table, path in (
        (pl.DataFrame(trips, schema=["started_at", "ended_at", *_ENDS], orient="row"), f"dumps/trips-{name}"),
        (pl.concat(readings), f"status/status-{name}"),
    ):
        table.write_csv(out / path, datetime_format="%Y-%m-%d %H:%M:%S")
