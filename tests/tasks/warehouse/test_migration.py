"""Tests of the migration from format 1, and of interrupted migrations.

The fixtures are warehouses of synthetic days, written in format 1. They represent the warehouses that users
already have, so never regenerate them.
"""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from bikezones.sql import schema
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import open_for_reading, open_for_writing
from tests.helpers import (
    HEADER,
    everything_stored,
    results,
    select,
    store,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

FIXTURES = Path(__file__).parents[2] / "fixtures"
MON, TUE, THU = "2024-05-13", "2024-05-14", "2024-05-16"


def test_a_warehouse_of_format_1_opens_whole_and_takes_new_days(cli):
    shutil.unpack_archive(FIXTURES / "warehouse-format-1.zip")
    cli("run", write_dump(THU))
    assert trips_by_day() == {MON: 60, THU: 60}
    assert all(select(f"FROM {table}") for table in schema.TABLES if schema.has(1, table))
    assert select("SELECT status FROM runs ORDER BY day") == [("done",), ("blocked",), ("done",)]
    assert select("SELECT sum(expected_trips) FROM plan_kpis") == [(60,)]
    assert select("SELECT count(*), count(capacity) FROM stations") == [(32, 0)]


def unpack_transactions():
    shutil.rmtree("warehouse", ignore_errors=True)
    shutil.unpack_archive(FIXTURES / "warehouse-format-1-transactions.zip")


def rides_of(rider):
    """Count the staged events that can be traced to this rider by format 1's hash of bike and rider."""
    events = duckdb.sql("SELECT bike_id, rider_tag FROM 'warehouse/staged/*/*.parquet'").fetchall()
    tags = (hashlib.blake2b(f"{bike}/{rider}".encode(), digest_size=2).digest() for bike, _ in events)
    return sum(int.from_bytes(tag) == stored for tag, (_, stored) in zip(tags, events, strict=True))


def test_reading_changes_no_record_and_the_first_run_removes_every_trace_of_riders():
    unpack_transactions()
    open_for_reading(Settings())
    before, record = results()[0], json.loads(min(Path("warehouse/runs").iterdir()).read_text())
    digests = [piece[name] for piece in record["recipe"]["slices"] for name in ("digest", "table_digest")]
    assert rides_of("card-1") > 0

    assert store(period_minutes=1440) == []
    assert rides_of("card-1") == 0
    assert not any(digest in everything_stored() for digest in digests)

    shutil.rmtree("dumps")  # So that both days are paired again from the migrated rows alone.
    write("dumps/late.csv", HEADER, *trip_lines(THU), f"{MON} 03:00:00,,1,1", f"{TUE} 03:00:00,,1,1")
    assert len(store(period_minutes=1440)) == 3
    assert [row for row in results()[0] if row[2] and str(row[0]) != THU] == before
    assert trips_by_day() == {MON: 26, TUE: 25, THU: 60}


def test_a_new_list_fills_only_what_a_format_1_day_lacked():
    unpack_transactions()
    assert store(period_minutes=1440, stations=write_stations(stations=5)) == []
    assert len(store(period_minutes=1440, stations=write_stations(stations=6))) == 2
    assert select("SELECT DISTINCT station_id, lat FROM stations WHERE station_id >= '5' ORDER BY 1") == [
        ("5", 48.05),
        ("6", 48.005),
    ]


@pytest.mark.parametrize("fixture", ["warehouse-format-1-transactions.zip", "warehouse-format-2.zip"])
def test_a_kill_at_each_write_of_the_migration(fixture):
    """Kill a forked migration with SIGKILL at each write in turn, so that no cleanup code runs."""
    shutil.unpack_archive(FIXTURES / fixture)
    open_for_reading(Settings())
    trips = trips_by_day()
    open_for_writing(Settings())
    expected = sorted(everything_stored())
    subprocess.run([sys.executable, "-c", KILL_AT_EACH_WRITE, FIXTURES / fixture], check=True)
    interrupted = list(Path().glob("killed-*/warehouse"))
    assert len(interrupted) >= 6
    for warehouse in interrupted:
        open_for_reading(Settings(warehouse=warehouse))
        assert trips_by_day(warehouse) == trips
        open_for_writing(Settings(warehouse=warehouse))
        assert sorted(everything_stored(warehouse)) == expected


KILL_AT_EACH_WRITE = """
import itertools, os, shutil, signal, sys
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import open_for_writing

for stage in itertools.count():
    shutil.unpack_archive(sys.argv[1], f"killed-{stage}")
    if os.fork() == 0:
        writes = itertools.count()
        sys.addaudithook(lambda event, _: event == "os.rename" and next(writes) == stage and os.kill(os.getpid(), 9))
        open_for_writing(Settings(warehouse=f"killed-{stage}/warehouse"))
        os._exit(0)
    if (code := os.waitstatus_to_exitcode(os.wait()[1])) != -signal.SIGKILL:
        sys.exit(code)
"""
