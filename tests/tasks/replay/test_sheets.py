"""Printed sheets in a replay, on the synthetic city."""

from datetime import date, datetime, timedelta
from itertools import combinations

import pytest

from bikezones.tasks.replay.playing import Case, play
from bikezones.tasks.replay.setup import set_up_replay
from bikezones.tasks.settings import Settings
from bikezones.trucks.dispatcher import Dispatcher
from bikezones.trucks.tuning import Tuning

MIDNIGHT = datetime(2024, 5, 15)


@pytest.fixture
def printed(monkeypatch):
    """Every route that the dispatcher gives, if it has a stop."""
    routes, route = [], Dispatcher.route

    def watched(*arguments, **options):
        if visits := route(*arguments, **options):
            routes.append(list(visits))
        return visits

    monkeypatch.setattr(Dispatcher, "route", watched)
    return routes


def stops_of(case, **given):
    settings, tuning = Settings(**given), Tuning()
    setup = set_up_replay([date(2024, 5, 15)], None, settings, tuning.pooling)
    return setup.area.ids, play(setup, case, settings, tuning).tables["replay_stops"]


def test_a_truck_drives_every_stop_of_its_sheet_at_the_printed_time(city, printed):
    ids, stops = stops_of(Case("shift", 1, on_sheets=True))
    visits = [visit for sheet in printed for visit in sheet]
    assert len(visits) > 3 * len(printed) > 15
    assert [(s["station_id"], s["planned_bikes"]) for s in stops] == [
        (ids[v.station], v.bikes) for v in visits
    ]
    for stop, visit in zip(stops, visits, strict=True):
        late = stop["arrives_at"] - (MIDNIGHT + timedelta(minutes=visit.minute))
        assert -0.01 < late.total_seconds() < 20  # Each leg is rounded up to a second.


def test_no_sheet_outlasts_its_shift_or_shares_a_stop_with_another(city, printed):
    shifts = ["06:00-09:00", "09:00-18:00", {"start": "18:00", "end": "20:00", "trucks": 1}]
    _, stops = stops_of(Case("flexible", 4, on_sheets=True), shifts=shifts, border_metres=5000)
    assert {stop["truck_id"] for stop in stops if stop["arrives_at"].hour >= 18} == {1}
    for sheet in printed:
        assert not any(sheet[0].minute < end <= sheet[-1].minute for end in (9 * 60, 18 * 60, 20 * 60))
    for earlier, later in combinations(printed, 2):
        still_to_do = {visit.station for visit in earlier if visit.minute > later[0].minute}
        assert still_to_do.isdisjoint(visit.station for visit in later)
