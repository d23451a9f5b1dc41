"""Whole days of real systems, checked by an outside scorer."""

import csv
import gzip
import importlib.util
import io

import pytest

from tests.helpers import select, trips_by_day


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
    cli("backfill", city / "dumps", "--stations", city / "stations.csv", "--method", "mfua")
    with gzip.open(city / "true-trips.csv.gz", "rt") as file:
        truth = sorted(map(tuple, list(csv.reader(file))[1:]))
    assert (
        sorted(select("SELECT started_at::VARCHAR, ended_at::VARCHAR, origin_id, destination_id FROM trips"))
        == truth
    )
    assert select("FROM rejects") == []
