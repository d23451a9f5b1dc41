"""How `dispatch` combines the fleet, the day's plan and the settings as they are now."""

from datetime import date, datetime
from types import SimpleNamespace

import pytest

from bikezones import trucks
from bikezones.tasks.dispatch.dispatching import dispatch
from bikezones.tasks.dispatch.planned_settings import working_day
from bikezones.tasks.dispatch.truck_zones import zone_of_each
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.records import PlanRecord
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import select, write

THURSDAY, MORNING = date(2024, 5, 16), datetime(2024, 5, 16, 8)
IDS = [f"S{number:05d}" for number in range(1, 31)]


@pytest.mark.parametrize(
    ("fleet", "zones", "expected", "note"),
    [
        ("T1,T3,T4,T5", 5, [1, 3, 4, 5], "zone(s) 2 are unserved"),
        ("spare,T1,T3,T4,T5", 5, [2, 1, 3, 4, 5], "spare takes zone 2"),
        ("T1,T3,T4,T5,T9", 5, [1, 3, 4, 5, 2], "T9 takes zone 2"),
        ("spare 1,T3,T1", 3, [2, 3, 1], "spare 1 takes zone 2"),
        ("spare,T2,T1", 2, [None, 2, 1], "no stops for spare"),
        ("103,101,van-102", 3, [3, 1, 2], ""),
        ("red,blue", 2, [1, 2], ""),
    ],
)
def test_a_truck_keeps_the_zone_of_its_number(fleet, zones, expected, note):
    labels, notes = fleet.split(","), []
    assert list(map(zone_of_each(labels, zones, notes).get, labels)) == expected
    assert [note in written for written in notes] == [True] * bool(note)


@pytest.mark.parametrize(("capacity", "moved"), [(None, 20), (8, 8), (30, 30)])
def test_the_router_fills_a_truck_to_its_own_capacity(capacity, moved):
    stations = [
        trucks.Station(id="full", lat=51.5, lon=0, bikes=60, docks=60, pickups=[], returns=[9] * 8),
        trucks.Station(id="empty", lat=51.51, lon=0, bikes=0, docks=60, pickups=[9] * 8, returns=[]),
    ]
    stops = trucks.dispatch(stations, [trucks.Truck(id=1, station="full", capacity=capacity)])
    assert [stop.bikes for stop in stops] == [-moved, moved]
    for bad in ({"capacity": 0}, {"capacity": 2.5}, {"capacity": 8, "load": 9}):
        with pytest.raises(ValueError, match="capacity"):
            trucks.dispatch(stations, [trucks.Truck(id=1, **bad)])


def routes(fleet=None, zoning="shift", **settings):
    """Dispatch on Thursday morning, when stations are alternately empty and full."""
    write(
        "status.csv",
        "station_id,bikes,free_docks",
        *(f"{s},{n % 2 * 18},{18 - n % 2 * 18}" for n, s in enumerate(IDS)),
    )
    return dispatch(
        "status.csv", MORNING, fleet and str(write("fleet.csv", *fleet)), Settings(**settings), zoning
    )


def visits(found):
    return {stop.station_id: route.truck_id for route in found.routes for stop in route.stops}


def test_dispatch_follows_the_plans_calendar_the_fleet_and_newer_rules(cli, city):
    cli(
        "plan",
        "--date",
        THURSDAY,
        "--trucks",
        3,
        "--period-minutes",
        1440,
        "--holidays",
        "2024-05-13,2024-05-16",
    )
    zones = dict(select("SELECT station_id, truck_id FROM plan_zones WHERE hour(shift_start) = 6"))
    planned = routes()
    assert planned.routes == routes(holidays=["2024-05-13", "2024-05-16"]).routes
    assert not working_day(Warehouse(Settings()), MORNING, Settings(), [])[1].is_working_day(THURSDAY)

    found = routes(["truck_id,load,capacity", "T3,25,30", "T1,0,4"])
    assert {(truck, zones[station]) for station, truck in visits(found).items()} == {("T1", 1), ("T3", 3)}
    assert max(stop.load for stop in found.routes[1].stops) == 4
    assert any("zone(s) 2 are unserved" in note for note in found.notes)

    first, second, third = ([s for s in IDS if zones[s] == zone] for zone in (1, 2, 3))
    found = routes(pinned_stations=dict.fromkeys(first, 2), avoid_stations=second)
    assert {(truck, zones[station]) for station, truck in visits(found).items()} == {(2, 1), (3, 3)}
    stray = next(station for station, truck in visits(planned).items() if truck == 1)
    found = routes(station_groups=[[stray, *third[:2]]])
    assert visits(found).get(stray) in (None, 3)
    assert f"1 station(s) change zone to follow the pins and groups: {stray}" in found.notes


def test_flexible_trucks_help_each_other_and_never_share_a_station(cli, city):
    cli("plan", "--date", THURSDAY, "--trucks", 3, "--period-minutes", 1440)
    zones = dict(select("SELECT station_id, truck_id FROM plan_zones WHERE hour(shift_start) = 6"))
    wide = {"zoning": "flexible", "trucks": 3, "border_metres": 5000}
    strict, found = routes(trucks=3), routes(**wide)
    assert routes(**wide | {"border_metres": 0}).routes == strict.routes
    assert len(visits(found)) == sum(len(route.stops) for route in found.routes) > 10

    # Truck 2 starts hours away, so it has no claim on its own stations.
    [(lat, lon)] = select("SELECT avg(lat), avg(lon) FROM stations")
    far = ["truck_id,load,lat,lon", "1,0,,", f"2,0,{lat + 0.8},{lon}", "3,0,,"]
    assert any(zones[station] == 2 != truck for station, truck in visits(routes(far, **wide)).items())

    covered = routes(["truck_id,load", "1,0"], **wide | {"border_metres": 0})
    assert {zones[station] for station in visits(covered)} & {2, 3}
    assert any("zone(s) 2, 3 are shared by the other trucks" in note for note in covered.notes)


def merged(recorded, planned_from=date(2024, 5, 15), plan_notes=(), **given):
    plan = PlanRecord(
        plan_id="p", day=THURSDAY, planned_from=[planned_from], settings=recorded, notes=plan_notes
    )
    warehouse, notes = SimpleNamespace(live_plan_ids=lambda: [THURSDAY], live_plan=lambda day: plan), []
    return working_day(warehouse, MORNING, Settings(**given), notes)[1], notes


@pytest.mark.parametrize(
    ("recorded", "given", "is_working", "is_noted"),
    [
        ({"holidays": ["2024-05-16"]}, {}, False, False),
        ({"holidays": ["2024-05-16"]}, {"holidays": ["2024-12-25"]}, False, False),
        ({}, {"holidays": ["2024-05-16"]}, False, True),
        ({"weekend": ["thu", "fri"]}, {}, False, False),
        ({"weekend": ["thu", "fri"]}, {"weekend": ["sun"]}, True, True),
    ],
)
def test_the_plans_calendar_and_the_users(recorded, given, is_working, is_noted):
    settings, notes = merged({"holidays": [], "weekend": ["sat", "sun"]} | recorded, **given)
    assert (settings.is_working_day(THURSDAY), bool(notes)) == (is_working, is_noted)


def test_a_plan_without_a_calendar_shows_a_holiday_by_its_like_days():
    sunday = date(2024, 5, 12)
    assert merged({})[0].is_working_day(THURSDAY)
    assert not merged({}, sunday)[0].is_working_day(THURSDAY)
    assert merged({}, sunday, ["no like day (working day) is stored"])[0].is_working_day(THURSDAY)


def test_the_users_rules_win_over_the_plans():
    settings, _ = merged(
        {"pinned_stations": {"a": 1, "b": 2}, "station_groups": [["a", "c", "d"]]}, avoid_stations=["a"]
    )
    assert (settings.pinned_stations, settings.station_groups) == ({"b": 2}, [["c", "d"]])
