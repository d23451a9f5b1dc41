"""The life of a stop, through the real routes."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pytest

from tests.helpers import run_in_process, write
from tests.tasks.live.street import IDS, at, live


def offered(answer):
    return [stop["station_id"] for stop in [answer["stop"], *answer["later"]] if stop]


def outcomes(api, day="2024-05-16"):
    with api.service.state.transaction():
        return {stop.id: stop.outcome for stop in api.service.state.stops_of(date.fromisoformat(day))}


def only_one_station_needs_a_truck(street, station=IDS[1]):
    """Leave one full station open, where an empty truck of any zone can collect bikes."""
    for other in IDS:
        if other != station:
            street.close(other)
    return station


def test_the_first_stop_is_the_one_that_dispatch_gives(street, capsys):
    status = write("status.json", json.dumps(street.status()))
    printed = run_in_process(capsys, "dispatch", "--status", status, "--trucks", 3, "--format", "json").out
    expected = [
        (row["station_id"], row["planned_bikes"]) for row in json.loads(printed) if row["truck_id"] == 2
    ]
    with live(street, {"zoning": "shift"}) as api:
        answer = api.truck(2)
    assert [
        (stop["station_id"], stop["planned_bikes"]) for stop in [answer["stop"], *answer["later"]]
    ] == expected
    assert {"id", "station_id", "name", "lat", "lon", "planned_bikes", "arrives_at"} == answer["stop"].keys()


def test_a_given_stop_stays_whatever_the_counts_the_load_and_the_shift(street, api):
    stop = api.truck(1)["stop"]
    street.bikes = dict.fromkeys(IDS, 5)
    assert api.correct(1, load=20, lat=30.01, lon=-40.0)["stop"] == stop
    street.now = at("15:00")
    assert api.truck(1)["stop"] == stop


def test_a_report_changes_the_load_once(street, api):
    stop = api.truck(1)["stop"]
    first = api.report(1, stop, moved_bikes=-6)
    assert (first["load"], first["stop"]["id"] != stop["id"]) == (6, True)
    street.now += 60
    again = api.report(1, stop, moved_bikes=-6, age_seconds=60)
    assert (again["load"], again["stop"]) == (6, first["stop"])


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"moved_bikes": 1}, 409),
        ({"moved_bikes": -21}, 409),
        ({"moved_bikes": -(10**30)}, 422),
        ({"moved_bikes": "-3"}, 422),
        ({"moved_bikes": -2.5}, 422),
        ({"moved_bikes": True}, 422),
        ({"moved_bikes": -3, "skipped": True}, 422),
        ({"skipped": False}, 422),
        ({"moved": -3}, 422),
        ({"moved_bikes": -3, "age_seconds": -1}, 422),
    ],
)
def test_an_impossible_report_changes_nothing(api, body, status):
    before = api.truck(1)
    assert api.report(1, before["stop"], status, **body)["detail"].endswith(".")
    assert api.truck(1) == before


def test_a_conflicting_report_or_correction_changes_nothing(api):
    done, other = api.truck(1)["stop"], api.truck(2)["stop"]
    skipped = api.report(1, done, moved_bikes=-6)["stop"]
    before = api.report(1, skipped, skipped=True)
    assert "6 bike(s)" in api.report(1, done, 409, moved_bikes=-5)["detail"]
    api.report(1, done, 409, skipped=True)
    assert "skipped" in api.report(1, skipped, 409, moved_bikes=0)["detail"]
    api.report(1, other, 404)
    api.report(1, {"id": "nonsense"}, 404, moved_bikes=0)
    api.correct(1, 409, load=21)
    api.correct(1, 409, load=3, lat=-40, lon=30)
    api.correct(1, 422, load=3, lat=30)
    api.correct(1, 422, load=-1)
    assert "1 to 3" in api.ask("GET", "/trucks/4", status=404)["detail"]
    assert api.report(1, skipped, skipped=True) == before


def test_a_skipped_station_rests(street, api):
    station = only_one_station_needs_a_truck(street)
    truck = next(number for number in (1, 2, 3) if api.truck(number)["stop"])
    assert api.report(truck, api.truck(truck)["stop"], skipped=True)["state"] == "idle"
    street.now = at("08:44")
    assert [offered(api.truck(number)) for number in (1, 2, 3)] == [[], [], []]
    street.now = at("08:46")
    assert offered(api.truck(truck)) == [station]


def test_a_truck_is_not_sent_straight_back_to_where_it_could_move_nothing(street):
    only_one_station_needs_a_truck(street)
    with live(street, trucks=1) as api:
        assert api.report(1, api.truck(1)["stop"], moved_bikes=0)["stop"] is None


def test_a_stop_ends_when_its_station_closes_and_a_late_report_still_counts(street, api):
    stop = api.truck(1)["stop"]
    street.close(stop["station_id"])
    answer = api.truck(1)
    assert stop["station_id"] not in offered(answer)
    assert outcomes(api)[stop["id"]] == "closed"
    late = api.report(1, stop, moved_bikes=-4)
    assert (late["load"], late["stop"], outcomes(api)[stop["id"]]) == (4, answer["stop"], "done")


def test_a_station_that_one_status_leaves_out_is_not_closed_at_once(street, api):
    stop = api.truck(1)["stop"]
    del street.bikes[stop["station_id"]]
    street.now = at("08:09")
    assert api.truck(1)["stop"] == stop
    street.now = at("08:11")
    assert stop["station_id"] not in offered(api.truck(1))


def test_the_dispatcher_withdraws_a_stop(api):
    stop = api.truck(1)["stop"]
    assert api.ask("DELETE", f"/trucks/1/stops/{stop['id']}")["stop"] is None
    following = api.truck(1)
    assert stop["station_id"] not in offered(following)
    api.report(1, following["stop"], moved_bikes=-1)
    api.ask("DELETE", f"/trucks/1/stops/{following['stop']['id']}", status=409)
    api.report(1, stop, 409, moved_bikes=-1)
    assert outcomes(api)[stop["id"]] == "withdrawn"


def test_a_silent_truck_gives_up_its_claim(street):
    station = only_one_station_needs_a_truck(street)
    with live(street, border_metres=5000) as api:
        stop = api.truck(1)["stop"]
        street.now = at("08:30")
        assert api.truck(2)["stop"] is None
        street.now = at("08:45")
        assert [truck["state"] for truck in api.board()["trucks"]] == ["silent", "idle", "not_started"]
        assert offered(api.truck(2)) == [station]
        assert (api.truck(1)["stop"], outcomes(api)[stop["id"]]) == (None, "reassigned")


def test_a_break_puts_the_stop_aside_until_another_truck_takes_it(street):
    station = only_one_station_needs_a_truck(street)
    with live(street, border_metres=5000) as api:
        stop = api.truck(1)["stop"]
        assert api.correct(1, on_break=True)["stop"] is None
        assert api.correct(1, on_break=False)["stop"] == stop
        api.correct(1, on_break=True)
        assert offered(api.truck(2)) == [station]
        assert api.correct(1, on_break=False)["stop"] is None


def test_the_others_cover_the_zone_of_a_truck_that_is_off_duty(street):
    station = only_one_station_needs_a_truck(street)
    with live(street, {"zoning": "shift"}) as api:
        (owner,) = [number for number in (1, 2, 3) if api.truck(number)["stop"]]
        assert api.ask("PUT", f"/trucks/{owner}/duty", {"on_duty": False})["stop"] is None
        assert (api.truck(owner)["state"], api.truck(owner)["stop"]) == ("off_duty", None)
        assert offered(api.truck(owner % 3 + 1)) == [station]


def test_pins_and_avoided_stations_bind(street):
    station = only_one_station_needs_a_truck(street)
    with live(street, border_metres=5000, pinned_stations={station: 3}) as api:
        assert [offered(api.truck(number)) for number in (1, 2, 3)] == [[], [], [station]]
    with live(street, {"state": Path("other")}, avoid_stations=[station]) as api:
        assert [offered(api.truck(number)) for number in (1, 2, 3)] == [[], [], []]


def test_the_fleet_file_gives_capacities_and_the_first_loads(street):
    fleet = write("fleet.csv", "truck_id,station_id,load,capacity", f"T2,{IDS[0]},3,4", f"T1,{IDS[9]},30,40")
    for expected in ([(30, 40), (3, 4)], [(30, 40), (1, 4)]):
        with live(street, {"fleet": str(fleet)}, trucks=None) as api:
            assert [(truck["load"], truck["capacity"]) for truck in api.board()["trucks"]] == expected
            assert abs(api.correct(2, load=1)["stop"]["planned_bikes"]) <= 4


def test_trucks_that_report_at_once_lose_nothing_and_never_share_a_station(street):
    numbers = range(1, 11)

    def work(number):
        answer, load = api.truck(number), 0
        for _ in range(4):
            if stop := answer["stop"]:
                load -= stop["planned_bikes"]
                answer = api.report(number, stop)
                heading = [truck["stop"]["station_id"] for truck in api.board()["trucks"] if truck["stop"]]
                assert len(heading) == len(set(heading))
        return load

    with live(street, trucks=10, border_metres=5000) as api, ThreadPoolExecutor(10) as pool:
        loads = list(pool.map(work, numbers))
        assert [truck["load"] for truck in api.board()["trucks"]] == loads
        assert list(outcomes(api).values()).count("done") >= 15


def test_a_state_restored_from_a_backup_does_not_repeat_the_id_of_a_stop(street):
    with live(street, {"state": Path("state")}):
        pass
    shutil.copytree("state", "backup")
    with live(street, {"state": Path("state")}) as api:
        first = api.truck(1)["stop"]
    with live(street, {"state": Path("backup")}) as api:
        again = api.truck(1)["stop"]
        assert again["station_id"] == first["station_id"]
        api.report(1, first, status=404)
