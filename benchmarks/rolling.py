"""Deliver a synthetic 90-day rolling export every day for a year, and compare a run early in it with one at its end."""

import os
import shutil
import tempfile
import time
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import duckdb
import polars as pl

from benchmarks.common import print_table, run_bikezones
from benchmarks.s3_requests import CountingServer
from bikezones.flows.hosting.server import prefect_server
from bikezones.tasks.day.attempt import attempt
from bikezones.tasks.demo.synthetic import FIRST_DAY, SyntheticCity
from bikezones.tasks.intake.backlog import Backlog
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse

WINDOW_DAYS, EARLY, LATE, TRIPS_A_DAY = 90, 7, 365, 1000


def deliver(trips: pl.DataFrame, number: int) -> None:
    """Overwrite the export with its version of that number. It is cut at 09:00."""
    first = datetime.fromisoformat(f"{FIRST_DAY} 09:00") + timedelta(number)
    is_inside = pl.col("started_at").is_between(first, first + timedelta(WINDOW_DAYS), closed="left")
    trips.filter(is_inside).write_csv("dumps/latest.csv")


def store_without_clusters(settings: Settings) -> None:
    """Run a backfill without Prefect, checks or clusters, which makes the year pass ten times faster."""
    for job in Backlog(pull("dumps", settings), Warehouse(settings).runs(), settings).work():
        with attempt(job, settings) as day:
            day.load()
            day.publish()


def seconds_of_a_run(trips: pl.DataFrame, number: int, environment: dict[str, str]) -> float:
    shutil.rmtree("timed", ignore_errors=True)
    shutil.copytree(f"after-{number}", "timed", copy_function=os.link)
    deliver(trips, number + 1)
    run_bikezones("query", "SELECT 1", "--warehouse", "timed")
    started = time.perf_counter()
    run_bikezones("backfill", "dumps", "--warehouse", "timed", environment=environment)
    return time.perf_counter() - started


def requests_of_a_run(trips: pl.DataFrame, number: int, server: CountingServer) -> int:
    """Count the second run, because the first writes the cache of records."""
    server.upload(Path(f"after-{number}"), str(number))
    for later in (1, 2):
        deliver(trips, number + later)
        requests = server.requests_of(str(number), "backfill", "dumps")
    return requests


def copies_of_a_ride(number: int) -> float:
    staged, published = (f"'after-{number}/{files}.parquet'" for files in ("staged/*/*", "tables/*/trips"))
    return duckdb.sql(
        f"SELECT (SELECT count(*) FROM {staged}) / (SELECT count(*) FROM {published})"
    ).fetchall()[0][0]


def main() -> None:
    city = SyntheticCity(60)
    days = range(WINDOW_DAYS + LATE + 3)
    trips = pl.concat(city.trips(FIRST_DAY + timedelta(n), TRIPS_A_DAY) for n in days)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = f"{folder}/server-home"
        Path("dumps").mkdir()
        settings = Settings(grace_hours=0)
        for number in range(LATE + 1):
            deliver(trips, number)
            store_without_clusters(settings)
            if number in (EARLY, LATE):
                for _ in range(2):  # The first time only marks the unused files.
                    tidy_up(settings)
                shutil.copytree("warehouse", f"after-{number}", copy_function=os.link)
        with prefect_server(lasting=True) as prefect:
            environment = os.environ | {"PREFECT_API_URL": prefect.api_url}
            turns = [[seconds_of_a_run(trips, n, environment) for n in (EARLY, LATE)] for _ in range(4)]
            with closing(CountingServer(environment)) as server:
                requests = [requests_of_a_run(trips, n, server) for n in (EARLY, LATE)]
        figures = {
            "Staged rows per published trip": [copies_of_a_ride(n) for n in (EARLY, LATE)],
            "A daily backfill (s)": [min(seconds) for seconds in zip(*turns, strict=True)],
            "Its S3 requests": requests,
        }
        rows = ([name, early, late, late / early] for name, (early, late) in figures.items())
        print_table("A rolling export", ["Measure", "After a week", "After a year", "Ratio"], rows)


if __name__ == "__main__":
    main()
