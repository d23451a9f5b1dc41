"""The service across shifts, midnight, new plans and restarts, and its stops in the warehouse."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.live.state import DATABASE_FILE
from tests.helpers import select, write
from tests.tasks.live.street import IDS, at, live

STATE = Path("warehouse-live", DATABASE_FILE)


def test_no_stop_is_given_outside_the_shifts_and_none_is_left_for_the_morning(street, api):
    street.now = at("21:00")
    api.report(2, api.truck(2)["stop"], moved_bikes=-5)
    forgotten = api.truck(1)["stop"]
    street.now = at("22:30")
    assert (api.truck(1)["stop"], api.truck(3)["state"], api.board()["shift"]) == (
        forgotten,
        "off_shift",
        None,
    )
    street.now = at("2024-05-17 06:30")
    assert api.truck(1)["stop"]["arrives_at"].startswith("2024-05-17T06:")
    assert api.truck(2)["load"] == 5
    api.service.publish()
    assert select("SELECT day::VARCHAR, truck_id, outcome FROM live_stops ORDER BY ALL") == [
        ("2024-05-16", 1, "expired"),
        ("2024-05-16", 2, "done"),
        ("2024-05-16", 2, "expired"),
        ("2024-05-17", 1, "open"),
        ("2024-05-17", 2, "open"),
    ]


def test_a_night_shift_with_fewer_trucks_runs_through_midnight_and_a_restart(street):
    shifts = ["06:00-22:00", {"start": "22:00", "end": "06:00", "trucks": 1}]
    street.now = at("23:50")
    with live(street, shifts=shifts) as api:
        stop = api.truck(1)["stop"]
        assert api.truck(2)["state"] == "off_shift"
    street.now = at("2024-05-17 00:10")
    with live(street, shifts=shifts) as api:
        assert api.report(1, stop)["stop"]["arrives_at"].startswith("2024-05-17T00:")
        assert api.board()["shift"] == {"start": "2024-05-16T22:00:00", "end": "2024-05-17T06:00:00"}
    assert select("SELECT DISTINCT day::VARCHAR FROM live_stops") == [("2024-05-16",)]


def test_shifts_and_published_times_are_local(street):
    street.now = at("09:59")
    with live(street, timezone="America/New_York") as api:
        assert api.truck(1)["state"] == "off_shift"
        street.now = at("12:00")
        stop = api.truck(1)["stop"]
        street.now = at("12:09")
        api.report(1, stop, moved_bikes=-2)
    query = "SELECT stop_id, station_id, given_at::VARCHAR, reported_at::VARCHAR, planned_bikes, moved_bikes"
    assert select(f"{query} FROM live_stops WHERE outcome = 'done'") == [
        (
            stop["id"],
            stop["station_id"],
            "2024-05-16 08:00:00",
            "2024-05-16 08:09:00",
            stop["planned_bikes"],
            -2,
        )
    ]


def test_a_new_plan_is_followed_at_once_but_leaves_given_stops(street, cli):
    def zones():
        return dict(zip(IDS, api.ask("GET", "/map")["truckOf"], strict=True))

    def plan(trucks):
        cli(
            "plan",
            "--date",
            "2024-05-16",
            "--trucks",
            trucks,
            "--truck-capacity",
            9,
            "--period-minutes",
            1440,
        )
        return dict(select("SELECT station_id, truck_id FROM plan_zones WHERE hour(shift_start) = 6"))

    planned = plan(3)
    with live(street, trucks=None) as api:
        stop = api.truck(3)["stop"]
        assert (zones(), api.truck(3)["capacity"]) == (planned, 9)
        assert plan(2) == zones()
        assert api.truck(3)["stop"] == stop
        assert api.report(3, stop)["state"] == "off_shift"


def test_a_new_day_starts_from_the_last_forecast_if_the_warehouse_cannot_be_read(street, api):
    damaged = write("warehouse/plans/2024-05-17_000001_0123abcd_f3.json", "{")
    street.now = at("2024-05-17 08:00")
    assert api.truck(1)["stop"]["arrives_at"].startswith("2024-05-17T08:")
    assert "is damaged" in api.board()["notes"][0]
    damaged.unlink()
    assert not any("damaged" in note for note in api.board()["notes"])


def test_stops_wait_in_the_state_until_the_warehouse_takes_them(street, api):
    api.report(1, api.truck(1)["stop"])
    format_file = Path("warehouse/format.json")
    kept = format_file.read_bytes()
    format_file.write_text("{")
    street.now = at("2024-05-30 08:00")
    api.truck(1)
    api.service.publish()
    assert "cannot reach the warehouse" in api.board()["notes"][0]
    format_file.write_bytes(kept)
    api.service.publish()
    api.service.publish()
    assert select("SELECT count(*) FROM live_stops") == [(3,)]
    with closing(sqlite3.connect(STATE)) as db:
        assert db.execute("SELECT day FROM stops").fetchall() == [("2024-05-30",)]


def test_a_report_that_cannot_be_written_is_not_acknowledged(api):
    before = api.truck(1)
    with closing(sqlite3.connect(STATE)) as db:
        db.execute(
            "CREATE TRIGGER full BEFORE UPDATE ON trucks BEGIN SELECT raise(FAIL, 'disk is full'); END"
        )
        api.report(1, before["stop"], 503)
        db.execute("DROP TRIGGER full")
    assert api.truck(1) == before


def test_a_second_service_on_the_same_state_is_refused(street, api):
    with pytest.raises(BikezonesError, match="already using the state"), live(street):
        pass
    assert api.truck(1)["stop"]


def test_a_damaged_or_foreign_state_is_refused_and_kept(street):
    write(STATE, "not a database" * 100)
    with pytest.raises(BikezonesError, match="is damaged"), live(street):
        pass
    STATE.unlink()
    with closing(sqlite3.connect(STATE)) as db:
        db.execute("CREATE TABLE notes (text)")
    before = STATE.read_bytes()
    with pytest.raises(BikezonesError, match="not written by bikezones"), live(street):
        pass
    assert STATE.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"error": 404}, {}, "answered 404"),
        ({"now": at("2024-05-01 08:00")}, {}, "no history"),
        ({"bikes": {"other": 1}, "docks": {"other": 9}}, {}, "match none"),
        ({}, {"trucks": None}, "Pass --trucks"),
        ({}, {"warehouse": "absent"}, "no warehouse"),
    ],
)
def test_a_start_that_cannot_work_is_refused(street, change, settings, message):
    vars(street).update(change)
    with pytest.raises(BikezonesError, match=message), live(street, **settings):
        pass
