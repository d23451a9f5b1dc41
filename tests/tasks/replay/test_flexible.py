"""Help across borders in a replay, on the synthetic city."""

from datetime import date, timedelta
from itertools import combinations, pairwise

from bikezones.tasks.replay.playing import Case, play
from bikezones.tasks.replay.setup import set_up_replay
from bikezones.tasks.settings import Settings
from bikezones.trucks.tuning import Tuning


def played(zoning="flexible", **given):
    settings, tuning = Settings(**given), Tuning()
    setup = set_up_replay([date(2024, 5, 15)], None, settings, tuning.pooling)
    return play(setup, Case(zoning, 4), settings, tuning).tables


def stops_with_owners(tables):
    return [
        (stop["station_id"], stop["truck_id"], zone["truck_id"])
        for stop in tables["replay_stops"]
        for zone in tables["replay_zones"]
        if zone["station_id"] == stop["station_id"]
        and zone["shift_start"] <= stop["arrives_at"] < zone["shift_end"]
    ]


def test_trucks_keep_their_zones_and_help_only_where_the_rules_allow(city):
    strict, flexible = played("shift"), played(border_metres=5000)
    assert flexible["replay_zones"] == strict["replay_zones"]
    assert played(border_metres=0) == strict
    helped = list(
        dict.fromkeys(station for station, truck, own in stops_with_owners(flexible) if truck != own)
    )
    pinned, avoided, *group = helped[:4]
    ruled = played(
        border_metres=5000, pinned_stations={pinned: 2}, avoid_stations=[avoided], station_groups=[group]
    )
    assert {stop["truck_id"] for stop in ruled["replay_stops"] if stop["station_id"] == pinned} == {2}
    assert avoided not in {stop["station_id"] for stop in ruled["replay_stops"]}
    assert {truck == own for station, truck, own in stops_with_owners(ruled) if station in group} == {True}


def test_two_trucks_are_never_on_their_way_to_one_station(city):
    stops = sorted(played(border_metres=5000)["replay_stops"], key=lambda s: (s["truck_id"], s["arrives_at"]))
    visits = []
    for last, stop in pairwise(stops):
        sets_out = last["arrives_at"] + timedelta(minutes=3 + abs(last["planned_bikes"]) / 2)
        has_waited = stop["arrives_at"] - sets_out >= timedelta(minutes=10)
        if last["truck_id"] == stop["truck_id"] and not has_waited:
            visits.append((stop["station_id"], sets_out, stop["arrives_at"]))
    assert len(visits) > 30
    for (station, start, end), (other, other_start, other_end) in combinations(visits, 2):
        assert station != other or end <= other_start or other_end <= start
