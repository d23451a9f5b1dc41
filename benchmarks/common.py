"""Helpers for all benchmarks: read a city's trips as networks, run and time things, print a Markdown table."""

import argparse
import csv
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from bikezones import sql
from bikezones.clustering.network import Network, number_stations
from bikezones.tasks.day.periods import Period, read_periods
from bikezones.tasks.demo.synthetic import FIRST_DAY, SyntheticCity
from bikezones.tasks.results.inspection import inspect_dump
from bikezones.tasks.settings import Settings

PAPER_HOURS = (7, 8, 10, 14, 17, 18)
BIKEZONES = str(Path(sys.executable).with_name("bikezones"))


def run_bikezones(*arguments: object, environment: dict[str, str] | None = None) -> str:
    """Run a command as a process of its own, and return what it printed."""
    command = [BIKEZONES, *map(str, arguments)]
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def city_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "cities", nargs="+", type=Path, help="folders with dumps/, and stations.csv if needed"
    )
    return parser


def station_list(city: Path) -> str | None:
    return str(city / "stations.csv") if (city / "stations.csv").exists() else None


def references(city: Path) -> list[dict[str, str]]:
    """Return the rows of the city's reference.csv, which has baseline results by hour, if it exists."""
    path = city / "reference.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def six_hours(city: Path) -> list[Period]:
    """Return the six hours that the paper studies, for the day in reference.csv or else the busiest day."""
    with inspect_dump(str(city / "dumps"), Settings(stations=station_list(city))) as dumps:
        sql.run(dumps.db, "day/od_flows", period_minutes=60)
        ((day,),) = dumps.db.execute("SELECT mode(day) FROM trips").fetchall()
        day = next((date.fromisoformat(row["hour"][:10]) for row in references(city)), day)
        return [period for period in read_periods(dumps.db, day) if period.start.hour in PAPER_HOURS]


def synthetic_peak(stations: int) -> Network:
    """Return the 08:00 network of a synthetic city that has as many trips per station as Hangzhou."""
    city = SyntheticCity(stations)
    trips = city.trips(FIRST_DAY, 111 * stations).filter(pl.col("started_at").dt.hour() == 8)
    positions = {station: (lat, lon) for station, _, lat, lon, _ in city.stations().iter_rows()}
    return number_stations(trips.group_by("start_station_id", "end_station_id").len().iter_rows(), positions)[
        1
    ]


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(
            f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |",
            flush=True,
        )
