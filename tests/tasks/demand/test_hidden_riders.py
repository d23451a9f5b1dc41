from datetime import date, timedelta

import numpy as np
import pytest

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.demand.expected_demand import expect_demand
from bikezones.tasks.demand.recorded import with_statuses
from bikezones.tasks.plans.publishing import expect_flows
from bikezones.tasks.settings import Settings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOTS
from bikezones.trucks.tuning import Pooling
from tests.helpers import HEADER, select, store, store_history, write, write_dump, write_stations
from tests.tasks.availability.histories import at, snapshot_rows, write_table

MONDAY, TUESDAY = "2024-05-13", "2024-05-14"
EMPTY_MORNING = {"08:00": 0, "10:00": 5}
HIDDEN = "SELECT station_id, hour(hour_start), hidden_pickups, hidden_returns FROM station_hours"


def write_day(day):
    """Four stations in a ring. Each sends a ride to the next every 5 minutes, except 1 from 08:00 to 10:00."""
    starts = (at("00:01", day) + timedelta(minutes=5 * n) for n in range(288))
    rides = (
        f"{start},{start + timedelta(minutes=2)},{origin},{origin % 4 + 1}"
        for start in starts
        for origin in (1, 2, 3, 4)
        if not (origin == 1 and 8 <= start.hour < 10)
    )
    write(f"dumps/{day}.csv", HEADER, *rides)


def write_history(day, last="24:00", **others):
    stocks = {"1": EMPTY_MORNING, "2": {}, "3": {}, "4": {}} | others
    write_table(snapshot_rows(stocks, day=day, last=last), f"history/{day}.csv")


def forecast_of(day):
    return expect_demand(Warehouse(Settings()), date.fromisoformat(day), Settings(), Pooling()).rates


@pytest.mark.parametrize("has_positions", [True, False])
def test_hidden_riders_are_stored_in_the_hours_of_the_outage(has_positions):
    write_day(MONDAY)
    write_history(MONDAY, **{"9": EMPTY_MORNING})  # Station 9 has no trips.
    store(stations=str(write_stations(stations=9)) if has_positions else None)
    store_history()
    assert select(
        f"{HIDDEN} WHERE (hidden_pickups, hidden_returns) IS DISTINCT FROM (0, 0) ORDER BY ALL"
    ) == [
        ("1", 8, pytest.approx(12, rel=0.25), 0),
        ("1", 9, pytest.approx(12, rel=0.25), 0),
    ]
    assert select("SELECT count(*) FROM trips") == [(4 * 288 - 24,)]


def test_a_day_with_a_single_trip_gets_a_small_estimate():
    write(f"dumps/{MONDAY}.csv", HEADER, f"{MONDAY} 07:50:00,{MONDAY} 07:55:00,1,2")
    write_history(MONDAY, **{"2": {"08:00": 10}})
    store()
    store_history()
    rows = np.array([row[2:] for row in select(f"{HIDDEN} WHERE day = '{MONDAY}'")], dtype=float)
    assert rows.min() == 0
    assert 0 < rows.sum(axis=0).max() <= 2.01


def test_the_forecast_is_mended_by_the_history_of_earlier_days_only():
    write_day(MONDAY)
    write_day(TUESDAY)
    store(stations=str(write_stations(stations=4)))
    from_trips = forecast_of(TUESDAY)

    write_history(TUESDAY)
    store_history()
    assert np.array_equal(forecast_of(TUESDAY), from_trips)

    write_history(MONDAY)
    store_history()
    gained = (forecast_of(TUESDAY) - from_trips)[:, :, :SLOTS].sum(axis=2)
    assert gained[0, PICKUPS] == pytest.approx(24, rel=0.25)
    assert gained[1, RETURNS] == pytest.approx(24, rel=0.25)
    assert gained[2:] == pytest.approx(0, abs=2)


def test_unknown_time_is_not_an_outage():
    write_day(MONDAY)
    store()
    from_trips = forecast_of(TUESDAY)
    write_history(MONDAY, last="07:00")
    assert store_history()
    assert forecast_of(TUESDAY) == pytest.approx(from_trips)


@pytest.mark.parametrize(("day", "next_day"), [("2024-03-31", "2024-04-01"), ("2024-10-27", "2024-10-28")])
def test_days_on_which_the_clocks_change(day, next_day):
    write_day(day)
    rows = snapshot_rows({"1": {"00:00": 0, "00:50": 5, "01:10": 0, "04:00": 5}, "2": {}}, day=day)
    write_table((f"{time}Z", *rest) for time, *rest in rows)
    store(timezone="Europe/Berlin")
    store_history(timezone="Europe/Berlin")
    hours = select(f"SELECT empty_minutes, hidden_pickups FROM station_hours WHERE day = '{day}'")
    assert all(0 <= hidden <= minutes for minutes, hidden in hours)
    assert any(hidden for _, hidden in hours)
    assert 0 < forecast_of(next_day).min() <= forecast_of(next_day).max() < 10


def test_spells_become_shares_of_slots():
    day = date(2024, 3, 31)  # The hour from 02:00 is skipped.
    spells = [("empty", "01:50", "03:05"), ("full", "08:00", "08:03"), ("full", "08:09", "08:12")]
    spells += [("full", "23:45", "24:00"), ("empty", "09:50", "09:10")]
    with sql.connect() as db:
        schema.create(db, schema.SERVICE_TABLES)
        row = {"day": day, "station_id": "a"}
        for kind, start, end in spells:
            times = {"started_at": at(start, str(day)), "ended_at": at(end, str(day))}
            sql.insert(db, "outages", [row | times | {"kind": kind, "minutes": 1}])
        for hour, observed, opened in ((1, 60, 60), (3, 30, 30), (8, 60, 45), (9, 120, 60), (23, 60, 60)):
            db.execute(
                "INSERT INTO station_hours (day, station_id, hour_start, observed_minutes, open_minutes) "
                "VALUES (?, 'a', ?, ?, ?)",
                [day, at(f"{hour}:00", str(day)), observed, opened],
            )
        recorded = with_statuses(np.zeros((1, 1, 2, SLOTS), int), [db], [day], [Station("a")])
    out = recorded.out[0, 0]
    assert {tuple(cell): out[tuple(cell)] for cell in np.argwhere(out).tolist()} == pytest.approx(
        {(PICKUPS, 7): 10 / 15, (PICKUPS, 12): 5 / 15, (RETURNS, 32): 6 / 15, (RETURNS, 95): 1}
    )
    assert recorded.known[0, 0, [4, 8, 12, 32, 36]].tolist() == [1, 0, 0.5, 1, 1]
    assert recorded.closed[0, 0, [4, 8, 12, 32, 36]].tolist() == [0, 0, 0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        (60, [(7, "b", 3), (7, "c", 1), (8, "b", 6), (8, "c", 2)]),
        (40, [(10, "b", 3), (10, "c", 1), (12, "b", 4), (12, "c", 4 / 3), (13, "b", 2), (13, "c", 2 / 3)]),
        (1440, [(0, "b", 9), (0, "c", 3)]),
    ],
)
def test_hidden_riders_go_where_the_station_s_rides_went(minutes, expected):
    with sql.connect() as db:
        schema.create(db, ("trips", "station_hours"))
        for destination in "bbbc":
            db.execute("INSERT INTO trips VALUES (?, ?, NULL, 'a', ?)", [MONDAY, at("07:00"), destination])
        db.execute(
            "INSERT INTO station_hours (day, hour_start, station_id, hidden_pickups) VALUES (?, ?, 'a', 8)",
            [MONDAY, at("08:00")],
        )
        sql.run(db, "demand/past_flows", days=[MONDAY], period_minutes=minutes)
        flows = "SELECT past_period, destination_id, sum(trips) FROM past_flows GROUP BY ALL ORDER BY ALL"
        assert db.execute(flows).fetchall() == [(*key, pytest.approx(trips)) for *key, trips in expected]


def test_a_plan_counts_the_hidden_pickups_of_earlier_days():
    write_dump("2024-05-13", count=600)
    store(stations=str(write_stations()))

    def expected_trips():
        (period,) = expect_flows(date(2024, 5, 14), Settings(period_minutes=1440)).periods
        return period.network.trips.sum()

    assert expected_trips() == pytest.approx(600)
    write_table(snapshot_rows({str(n): {"08:00": 0, "08:30": 5} if n == 3 else {} for n in range(1, 17)}))
    store_history()
    ((hidden,),) = select("SELECT sum(hidden_pickups) FROM station_hours")
    assert hidden > 1
    assert expected_trips() == pytest.approx(600 + hidden, abs=0.1)
