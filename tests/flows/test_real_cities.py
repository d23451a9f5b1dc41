"""Whole days of real systems, checked by an outside scorer."""

import csv
import gzip
import importlib.util
import io
from datetime import date

import pytest

from tests.helpers import select, store, trips_by_day


@pytest.fixture(scope="module")
def score(real_data):
    specification = importlib.util.spec_from_file_location("score", real_data.parent / "tools" / "score.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def scored(cli, score, city, table="assignments"):
    query = f"SELECT period_start, station_id, cluster_id FROM {table}"
    rows = csv.DictReader(io.StringIO(cli("query", query, "--format", "csv").out))
    return list(score.compare(city, score.group_assignments(rows), planned=table != "assignments"))


@pytest.mark.parametrize(
    ("name", "day"),
    [("london", "2020-10-01"), ("new-york-2017", "2017-06-09"), ("new-york-2025", "2025-02-09")],
)
def test_kpis_agree_with_the_scorer_and_meet_the_targets(cli, real_data, score, name, day):
    city = real_data / "cities" / name
    cli("run", city / "dumps", "--stations", city / "stations.csv", "--date", day)
    hours = scored(cli, score, city)
    assert len(hours) == 6
    for reference, found in hours:
        stored = select(f"SELECT q, ad_km FROM period_kpis WHERE period_start = '{reference['hour']}:00:00'")
        assert stored == [(found["q"], pytest.approx(found["ad_km"]))]
    totals = score.summarise(hours)
    assert totals["q_ratio"] <= 0.05
    assert totals["ad_ratio"] <= 1.25
    assert totals["worst_ad_ratio"] <= 1.30
    assert totals["max_d_ratio"] <= 1.5
    assert totals["same_cluster_count"]
    sizes = (
        "SELECT min(c.stations), max(c.stations) FROM cluster_kpis c JOIN period_kpis p USING (period_start)"
    )
    smallest, largest = select(f"{sizes} WHERE p.stations >= 20")[0]
    assert 20 <= smallest <= largest <= 40


def test_the_london_week_and_its_plan(cli, real_data, score):
    city = real_data / "cities" / "london"
    cli("backfill", city / "dumps", "--stations", city / "stations.csv", "--method", "mfua")
    assert (len(trips_by_day()), sum(trips_by_day().values())) == (7, 158_822)

    cli("plan", "--date", "2020-10-06", "--clusters", 26)
    hours = scored(cli, score, city, "plan_assignments")
    assert score.summarise(hours)["q_ratio"] <= 0.46
    assert score.summarise(hours)["ad_ratio"] <= 1.25
    for reference, found in hours:
        assert select(f"SELECT actual_q FROM plan_kpis WHERE period_start = '{reference['hour']}:00:00'") == [
            (found["q"],)
        ]


def test_mexico_city_transactions_give_back_the_true_trips(cli, real_data):
    city = real_data / "cities" / "mexico-city-events"
    cli(
        "backfill",
        city / "dumps",
        "--stations",
        city / "stations.csv",
        "--method",
        "mfua",
        "--period-minutes",
        720,
    )
    with gzip.open(city / "true-trips.csv.gz", "rt") as file:
        truth = sorted(map(tuple, list(csv.reader(file))[1:]))
    assert (
        sorted(select("SELECT started_at::VARCHAR, ended_at::VARCHAR, origin_id, destination_id FROM trips"))
        == truth
    )
    assert select("FROM rejects") == []


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("london", "2020-10-06", "2020-10-06"),
        ("new-york-2017", "2017-06-09", "2017-06-09"),
        ("chicago-2013", "2013-10-07", "2013-10-13"),
    ],
)
def test_the_replay_agrees_with_the_judge_and_meets_the_targets(
    cli, real_data, monkeypatch, name, first, last
):
    monkeypatch.syspath_prepend(real_data.parent / "tools")
    judge, city = importlib.import_module("replay"), real_data / "cities" / name
    reference = {
        row["policy"]: row for row in csv.DictReader((city / "reference-trucks.csv").read_text().splitlines())
    }
    free, status = reference["no zones"], next(city.glob("station_status.json"), None)
    store(city / "dumps", stations=city / "stations.csv")
    options = ["--status", status, "--travel-times", city / "driving-minutes.csv"] if status else []
    cli(
        "replay",
        "--from",
        first,
        "--to",
        last,
        "--trucks",
        free["trucks"],
        "--truck-capacity",
        free["truck_capacity"],
        "--zoning",
        "shift",
        *options,
    )

    def rows(table):
        return list(csv.DictReader(io.StringIO(cli("query", f"FROM {table}", "--format", "csv").out)))

    played = judge.City(city, date.fromisoformat(first), date.fromisoformat(last))
    judged = judge.judge(
        played, rows("replay_stops"), rows("replay_zones"), int(free["truck_capacity"]), status
    )
    sums, means = (
        ("trips", "failed_pickups", "failed_returns", "stops", "bikes_delivered"),
        ("empty_pct", "full_pct"),
    )
    figures = [
        *(f"sum({name})" for name in sums),
        *(f"round(avg({name}), 2)" for name in means),
        "round(sum(driving_hours), 1)",
    ]
    assert select(f"SELECT {', '.join(figures)} FROM replay_kpis WHERE trucks > 0") == [
        tuple(judged[name] for name in (*sums, *means, "driving_hours"))
    ]
    assert select("SELECT sum(failed_pickups + failed_returns) FROM replay_kpis WHERE trucks = 0") == [
        (int(reference["no trucks"]["failures"]),)
    ]
    assert judged["failures"] <= int(free["failures"])
    assert judged["driving_hours"] <= 1.1 * float(free["driving_hours"])
    assert select("SELECT avg(ad_km) FROM replay_kpis")[0][0] <= 1.25 * float(
        reference["geographic"]["ad_km"]
    )
    delivered = [
        bikes
        for (bikes,) in select("SELECT sum(greatest(moved_bikes, 0)) FROM replay_stops GROUP BY truck_id")
    ]
    assert max(delivered) <= 2 * min(delivered)
    kept = """
        SELECT coalesce(avg((a.truck_id = b.truck_id)::INTEGER), 1) FROM replay_zones AS a JOIN replay_zones AS b
        ON a.station_id = b.station_id AND b.shift_start = a.shift_start + INTERVAL 1 DAY AND isodow(b.day) <= 5
    """
    assert select(kept)[0][0] >= 0.8
