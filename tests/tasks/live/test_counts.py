"""The stock that the service believes in: counts, plus reported moves, plus the forecast."""

import numpy as np
import pytest

from bikezones.tasks.live.estimate import holds
from bikezones.tasks.live.model import Move
from bikezones.tasks.live.reading import Count
from tests.tasks.live.street import IDS, at, live


def believed(api, station):
    return api.board()["bikes"][IDS.index(station)]


@pytest.mark.parametrize(
    ("counted_at", "bikes", "is_held"),
    [
        (90, 4, False),  # Before the stop was given.
        (200, 9, False),  # While the truck was driving.
        (200, 4, True),  # The same, but six bikes are gone: the driver reported late.
        (800, 5, True),  # While the truck stood there.
        (800, 10, False),  # The same, but no bike is gone yet.
        (1001, 10, True),  # After the report.
    ],
)
def test_whether_a_count_holds_a_move(counted_at, bikes, is_held):
    move = Move("quay", bikes=-6, bikes_before=10, given_at=100, reported_at=1000, handling_seconds=360)
    stock = type("Stock", (), {"bikes": bikes})
    assert holds(Count(None, stock, counted_at, counted_at), move) == is_held


def test_a_move_is_added_to_an_older_count_and_not_to_a_newer_one(street, api):
    stop = api.truck(1)["stop"]
    station, full = stop["station_id"], street.docks[stop["station_id"]]
    street.now, street.changes[station] = at("08:20"), {"last_reported": at("07:59")}
    api.report(1, stop, moved_bikes=-6)
    assert believed(api, station) == full - 6
    street.now, street.changes, street.bikes[station] = at("08:21"), {}, full - 7
    assert believed(api, station) == full - 7


def test_a_report_that_waited_for_signal_is_dated_back(street, api):
    stop = api.truck(1)["stop"]
    station, full = stop["station_id"], street.docks[stop["station_id"]]
    street.now, street.bikes[station] = at("08:28"), full - 8
    street.changes[station] = {"last_reported": at("08:10")}
    api.report(1, stop, moved_bikes=-6, age_seconds=20 * 60)
    assert believed(api, station) == full - 8


def test_a_count_that_changes_is_new_even_if_its_time_is_stuck(street, api):
    street.changes = {station: {"last_reported": at("2024-01-01 00:00")} for station in IDS[1:]}
    stop = api.truck(1)["stop"]
    station, full = stop["station_id"], street.docks[stop["station_id"]]
    api.report(1, stop, moved_bikes=-6)
    for minute in ("08:10", "08:11"):
        street.now, street.bikes[station] = at(minute), full - 6
        assert believed(api, station) == full - 6


def test_a_stale_feed_is_carried_forward_by_the_forecast_and_says_so(street, api):
    street.bikes = {station: docks // 2 for station, docks in street.docks.items()}
    assert api.truck(1)["feed"] == {"state": "ok", "age_seconds": 0, "warning": None}
    street.now, street.lag = at("08:30"), 30 * 60
    answer, board = api.truck(2), api.board()
    assert answer["feed"] == board["feed"]
    assert (answer["feed"]["state"], answer["feed"]["age_seconds"]) == ("stale", 1800)
    assert "08:00 (30 minutes old)" in answer["feed"]["warning"]

    expected, docks = np.array(list(street.bikes.values()), float), list(street.docks.values())
    for slot in (32, 33):
        pickups, returns = api.service.watch.situation.layout.rates[:, :, slot].T
        expected = np.clip(expected + returns - pickups, 0, docks)
    assert board["bikes"] == expected.round().tolist() != list(street.bikes.values())


def test_trucks_go_on_while_the_feed_is_down_even_after_a_restart(street):
    options = {"clock": "wall", "wall_clock": lambda: street.now, "poll_seconds": 600}
    options["status"] = f"{street.url}?key=a1b2c3d4e5f6g7h8i9"
    with live(street, options) as api:
        stop = api.truck(1)["stop"]
        street.error, street.now = 503, at("08:10")
        api.service.poll()
        answer = api.report(1, stop, moved_bikes=-10)
        assert (answer["feed"]["state"], bool(answer["stop"])) == ("down", True)
        assert "answered 503" in (notes := " ".join(api.board()["notes"]))
        assert "a1b2c3" not in notes
        assert "run again" not in notes
        before = api.board()["bikes"]
    with live(street, options) as api:
        assert (api.truck(1), api.board()["bikes"]) == (answer, before)
        street.error = None
        api.service.poll()
        assert api.truck(1)["feed"]["state"] == "ok"


def test_an_older_answer_is_ignored_and_the_ttl_is_respected(street):
    with live(street, {"clock": "wall", "wall_clock": lambda: at("08:00"), "poll_seconds": 600}) as api:
        street.now, street.bikes[IDS[0]] = at("07:58"), 7
        api.service.poll()
        assert believed(api, IDS[0]) == 0
        street.now, street.ttl = at("08:00"), 300
        api.service.poll()
        api.service.poll()
        assert (believed(api, IDS[0]), street.requests) == (7, 3)


def test_health_waits_for_the_first_counts(street):
    street.error = 503
    with live(street) as api:
        assert api.get("/health").status_code == api.get("/trucks/1").status_code == 503
        street.error = None
        assert api.ask("GET", "/health") == {"feed": "ok"}


def test_a_station_that_opens_during_the_day_gets_a_zone(street, api):
    version = api.board()["map_version"]
    street.bikes["new"], street.docks["new"] = 30, 30
    street.changes["new"] = {"name": "New quay", "lat": 30.0, "lon": -40.0}
    assert api.board()["map_version"] != version
    zones = api.ask("GET", "/map")
    assert (zones["stations"][-1][:2], zones["truckOf"][-1] > 0) == (["new", "New quay"], True)
