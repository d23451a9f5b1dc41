"""Stored rows are recognised after DuckDB's hash function has changed."""

import shutil

import pytest

from bikezones import sql
from tests.helpers import HEADER, select, store, trip_lines, trips_by_day, write

MON, TUE = "2024-05-13", "2024-05-14"


@pytest.fixture
def lines(monkeypatch):
    """The rows of two days that were stored with another hash function."""
    lines, text = [*trip_lines(MON), *trip_lines(TUE)], sql.text
    write("dumps/may.csv", HEADER, *lines)
    assert "hash(hash(" in text("read/describe_days")
    with monkeypatch.context() as patch:
        patch.setattr(sql, "text", lambda name: text(name).replace("hash(hash(", "hash(hash(1, "))
        store()
    return lines


def test_the_same_rows_in_another_order_rebuild_nothing(lines):
    write("dumps/may.csv", HEADER, *lines[::-1])
    assert store() == []


def test_a_copy_is_still_a_copy(lines):
    shutil.copy("dumps/may.csv", "dumps/may (1).csv")
    assert store() == []
    store(force=True)
    assert trips_by_day() == {MON: 60, TUE: 60}


def test_a_correction_that_keeps_every_time_rebuilds_its_day(lines):
    write("dumps/may.csv", HEADER, *lines[:-1], f"{lines[-1].rpartition(',')[0]},99")
    assert [str(run.day) for run in store()] == [TUE]
    assert select("SELECT count(*), count(*) FILTER (destination_id = '99') FROM trips") == [(120, 1)]
