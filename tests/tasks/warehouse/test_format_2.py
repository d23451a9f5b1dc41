"""Tests that a released warehouse of format 2 keeps working.

The fixture is a synthetic warehouse, written by commit 6659f37. It represents the warehouses that users
already have, so never regenerate it.

It has 72 trips on each of four days, a replay of Thursday and a plan with zones for Friday. Monday's file was then
archived. `latest.csv` is a rolling export: it first held Tuesday and Wednesday, and now starts at noon on Wednesday.
"""

import json
import shutil
from pathlib import Path

import pytest

from bikezones.sql import schema
from bikezones.tasks.base.digest import digest
from bikezones.tasks.results.status import status_of_days
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import open_for_reading
from tests.helpers import HEADER, everything_stored, select, store, trips_by_day, write

FIXTURE = Path(__file__).parents[2] / "fixtures" / "warehouse-format-2.zip"
WRITTEN_IN = "/tmp/bikes"
DAYS = MON, TUE, WED, THU = "2024-05-13", "2024-05-14", "2024-05-15", "2024-05-16"
AS_BUILT = {"stations": "stations.csv", "period_minutes": 720, "min_size": 3, "max_size": 6}


@pytest.fixture(autouse=True)
def _unpack(_work_in_an_empty_folder):
    """Records name their source by its absolute path, so they are pointed at this test's folder."""
    shutil.unpack_archive(FIXTURE)
    for record in Path("warehouse").rglob("*.json"):
        record.write_text(record.read_text().replace(WRITTEN_IN, str(Path.cwd())))
    for record in list(Path("warehouse/sources").iterdir()):
        record.rename(record.with_stem(digest(json.loads(record.read_text())["location"])))


def test_it_opens_whole():
    open_for_reading(Settings())
    assert trips_by_day() == dict.fromkeys(DAYS, 72)
    assert all(select(f"FROM {table}") for table in schema.TABLES if schema.has(2, table))
    assert select("SELECT zoning, trucks, failed_pickups + failed_returns FROM replay_kpis ORDER BY 1") == [
        ("geographic", 2, 3),
        ("none", 0, 20),
        ("shift", 2, 5),
    ]
    assert select("SELECT count(*), count(DISTINCT truck_id) FROM plan_zones") == [(24, 2)]


def test_no_day_is_built_again_without_a_cause():
    assert store(**AS_BUILT) == []
    assert trips_by_day() == dict.fromkeys(DAYS, 72)


def test_archived_and_rolled_rows_still_count_when_a_late_file_rebuilds_their_days():
    write("dumps/late.csv", HEADER, *(f"{day} 03:00:00,,1,2" for day in (MON, TUE, WED)))
    assert len(store(**AS_BUILT)) == 3
    assert trips_by_day() == {MON: 73, TUE: 73, WED: 73, THU: 72}


def test_status_compares_it_with_its_source_without_migrating_it():
    open_for_reading(Settings())
    before = everything_stored()
    assert [day.status for day in status_of_days(None, Settings(), 1).days] == ["done"] * 4
    assert everything_stored() == before


def test_the_ledger_accounts_for_every_published_row():
    store(**AS_BUILT)
    in_use = select("SELECT day::VARCHAR, sum(in_use), sum(waiting) FROM deliveries GROUP BY ALL ORDER BY 1")
    assert select("SELECT count(*) FROM rejects") == [(1,)]
    assert in_use == [(MON, 73, 0), (TUE, 72, 0), (WED, 72, 0), (THU, 72, 0)]


def test_the_export_rolls_on_after_the_migration():
    export = Path("dumps/latest.csv")
    header, *lines = export.read_text().splitlines()
    write(export, header, *(line for line in lines if line.count(THU)))
    store(**AS_BUILT, grace_hours=0)
    store(**AS_BUILT, grace_hours=0, force=True)
    assert trips_by_day() == dict.fromkeys(DAYS, 72)
