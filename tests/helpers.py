"""Made-up dumps, and ways to look at what became of them."""

import os
import random
import time
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import duckdb

from bikezones.cli.main import run_command
from bikezones.sql.schema import DAY_TABLES
from bikezones.tasks.availability.attempt import service_attempt
from bikezones.tasks.availability.backlog import ServiceBacklog
from bikezones.tasks.availability.measuring import find_breaches, measure_outages
from bikezones.tasks.availability.pull import pull_history
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.day.attempt import attempt
from bikezones.tasks.demand.hidden_riders import add_hidden_riders
from bikezones.tasks.intake.backlog import backlog_for
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.results.inspection import inspect_dump
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.upkeep import tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse

HEADER = "started_at,ended_at,start_station_id,end_station_id"
SMALL = ("--min-size", "3", "--max-size", "6")
_stale_catalogs = set()


def write(path, *lines, encoding="utf-8"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
    return path


def trip_lines(day, count=60, seed=0, stations=16, hours=(8, 17)):
    draw = random.Random(f"{day}/{seed}")
    for index in range(count):
        start = datetime.fromisoformat(day) + timedelta(
            hours=hours[index % len(hours)], seconds=draw.randrange(3600)
        )
        yield f"{start},{start + timedelta(minutes=9)},{draw.randint(1, stations)},{draw.randint(1, stations)}"


def write_dump(day, path=None, **options):
    return write(path or f"dumps/{day}.csv", HEADER, *trip_lines(day, **options))


def write_stations(path="stations.csv", stations=16):
    """A grid, four stations wide."""
    rows = (
        f"{n},Dock {n},{48 + (n - 1) // 4 / 200},{11 + (n - 1) % 4 / 150}" for n in range(1, stations + 1)
    )
    return write(path, "station_id,name,lat,lon", *rows)


def run_in_process(capsys, *arguments, fails=False):
    for folder in [folder for folder in _stale_catalogs if folder.is_relative_to(Path.cwd())]:
        _connect(folder).close()  # So that a command which leaves the catalog out of date is found out.
    capsys.readouterr()
    code = run_command([str(argument) for argument in arguments])
    result = capsys.readouterr()
    assert bool(code) == fails, result.out + result.err
    assert "Traceback" not in result.err, result.err
    return result


def _postponing_the_catalog(storing):
    """Let a helper leave a local warehouse's catalog until it is read. Building it takes as long as storing a day."""

    @wraps(storing)
    def store_now(*arguments, **settings):
        if "://" in (warehouse := str(settings.get("warehouse", "warehouse"))):
            return storing(*arguments, **settings)
        _stale_catalogs.add(Path(warehouse).absolute())
        with patch.object(catalog, "refresh"):
            return storing(*arguments, **settings)

    return store_now


def _connect(warehouse):
    if (folder := Path(warehouse).absolute()) in _stale_catalogs:
        _stale_catalogs.remove(folder)
        catalog.refresh(Warehouse(Settings(warehouse=str(folder))))
    return duckdb.connect(f"{warehouse}/bikezones.duckdb", read_only=True)


def select(query, warehouse="warehouse"):
    """As any DuckDB client would."""
    with _connect(warehouse) as db:
        return db.execute(query).fetchall()


def trips_by_day(warehouse="warehouse"):
    return dict(select("SELECT day::VARCHAR, count(*) FROM trips GROUP BY ALL", warehouse))


RESULT_QUERIES = [
    f"SELECT COLUMNS(lambda name: name <> 'solve_seconds') FROM {table} ORDER BY ALL"
    for table in (*DAY_TABLES, "checks")
]


def results(warehouse="warehouse"):
    with _connect(warehouse) as db:
        return [db.execute(query).fetchall() for query in RESULT_QUERIES]


def queried(cli, warehouse="warehouse", queries=RESULT_QUERIES):
    """The same rows through the command line, which also reaches S3."""
    tables = (f"(SELECT list(t::VARCHAR ORDER BY t::VARCHAR) FROM ({query}) AS t)" for query in queries)
    return cli("query", f"SELECT {', '.join(tables)}", "--format", "csv", "--warehouse", warehouse).out


def read(path, **settings):
    """What the pipeline's reader makes of a file."""
    with inspect_dump(str(path), Settings(**settings)) as seen:
        trips = (
            "SELECT started_at::VARCHAR, ended_at::VARCHAR, origin_id, destination_id FROM trips ORDER BY ALL"
        )
        rejects = seen.db.execute(
            "SELECT row_number, reason FROM rejects ORDER BY file, row_number"
        ).fetchall()
        stations = seen.db.execute("SELECT station_id, name, lat, lon FROM stations").fetchall()
        return SimpleNamespace(
            trips=seen.db.execute(trips).fetchall(),
            rejects=rejects,
            reasons=Counter(reason for _, reason in rejects),
            stations={station: rest for station, *rest in stations},
            parts=seen.parts,
            rows=seen.loaded.rows,
            notes=" ".join([*seen.loaded.notes, *(note for part in seen.parts for note in part.notes)]),
        )


@_postponing_the_catalog
def store(source="dumps", first=None, last=None, force=False, **settings):
    """A backfill without Prefect, checks or clusters, for tests of what is stored. Returns the days' records."""
    settings, records = Settings(**settings), []
    delivery = pull(str(source), settings)
    for job in backlog_for(delivery, first, last, Warehouse(settings), settings).work(
        first, last, force=force
    ):
        with suppress(BikezonesError), attempt(job, settings) as day:
            day.load()
            records.append(day.publish())
    tidy_up(settings)
    return records


@_postponing_the_catalog
def store_history(source="history", first=None, last=None, force=False, **settings):
    """The availability flow without Prefect or checks. Returns the records of the days that it built."""
    settings, records = Settings(**settings), []
    pull_history(str(source), Warehouse(settings), settings, settings.stations)
    backlog = ServiceBacklog(Warehouse(settings), settings)
    for job in (backlog.job(day) for day in backlog.days(first, last) if force or backlog.why_to_run(day)):
        with service_attempt(job) as day:
            if not job.is_withdrawal:
                measure_outages(day)
                find_breaches(day)
            if job.run and not job.is_withdrawal:
                add_hidden_riders(day.db, day.warehouse, job.run, job.earlier, settings)
            records.append(day.withdraw() if job.is_withdrawal else day.publish())
        backlog.note(records[-1])
    tidy_up(settings)
    return records


def age_everything(hours):
    for path in Path("warehouse").rglob("*"):
        os.utime(path, (time.time() - 3600 * hours,) * 2)


def everything_stored(warehouse="warehouse"):
    """The text of every record and every row."""
    texts = [path.read_text(encoding="utf-8") for path in Path(warehouse).rglob("*.json")]
    return "".join(
        texts + [str(duckdb.sql(f"FROM '{p}'").fetchall()) for p in Path(warehouse).rglob("*.parquet")]
    )
