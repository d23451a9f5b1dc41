import re
from pathlib import Path

import duckdb
import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demo.setup import prepare_demo
from bikezones.tasks.settings import Settings
from tests.helpers import (
    select,
    store,
    store_history,
    trips_by_day,
    write,
    write_dump,
)

DAY = "2024-05-13"


def test_the_demo_has_commuter_flows_and_real_days_replace_it(cli, end_to_end):
    shown = end_to_end("demo", "--stations", 90, "--trips", 6000, "--days", 2, "--method", "kmeans").out
    assert all(word in shown for word in ("synthetic", "geographic", "avoided"))
    assert "unload" in cli(*re.search(r"bikezones (dispatch .*)", shown)[1].split()).out
    report = Path("bikezones-demo/report.html").read_text(encoding="utf-8")
    assert all(
        part in report
        for part in ("Synthetic city", 'id="breach-list"', 'id="hidden-riders"', 'id="real-shares"')
    )
    assert trips_by_day() == {DAY: 6000, "2024-05-14": 6000}
    assert select("SELECT count(*) FROM service_days WHERE empty_pct > 1 AND full_pct > 1") == [(2,)]
    assert select("FROM checks WHERE NOT passed") == []
    to_offices = """
        SELECT sum(net_inflow) FROM assignments JOIN stations USING (day, station_id)
        WHERE name LIKE '%Offices%' AND hour(period_start) = {}
    """
    assert select(to_offices.format(8))[0][0] > 50
    assert select(to_offices.format(17))[0][0] < -50
    assert select("SELECT median(ended_at - started_at) < INTERVAL 15 MINUTE FROM trips") == [(True,)]

    cli("run", write_dump("2024-07-01"))
    assert trips_by_day() == {"2024-07-01": 60}
    assert select("FROM replay_kpis") == select("FROM plan_zones") == select("FROM service_days") == []
    assert "holds real data" in cli("demo", "--warehouse", "warehouse", fails=True).err
    assert (
        "--warehouse bikezones-demo/warehouse" in cli("demo", "--stations", 2, "--trips", 1, "--days", 1).out
    )
    assert trips_by_day() == {"2024-07-01": 60}


def test_the_demo_removes_only_its_own_files():
    settings = Settings()
    store(prepare_demo(4, 9, 1, settings)[0])
    budget = write("warehouse/plans/budget.txt", "theirs")
    prepare_demo(4, 9, 1, settings)
    store(write_dump(DAY))
    assert budget.exists()

    real = write_dump(DAY, f"bikezones-demo/dumps/synthetic-{DAY}.csv")
    with pytest.raises(BikezonesError, match="was not written by the demo"):
        prepare_demo(4, 9, 1, settings)
    assert len(real.read_text().splitlines()) == 61


def test_the_demo_leaves_a_real_history_alone():
    readings = ("time,station_id,bikes,docks", f"{DAY} 08:00:00,1,0,9", f"{DAY} 08:30:00,1,2,7")
    store_history(theirs := write("real.csv", *readings))
    assert prepare_demo(4, 9, 1, Settings())[1].warehouse == "bikezones-demo/warehouse"
    assert select("SELECT sum(empty_minutes) FROM station_hours") == [(30,)]

    duckdb.sql(f"COPY (FROM '{theirs}') TO 'bikezones-demo/history/synthetic-{DAY}.parquet'")
    with pytest.raises(BikezonesError, match="was not written by the demo"):
        prepare_demo(4, 9, 1, Settings())


def test_the_history_agrees_with_the_trips():
    prepare_demo(60, 5000, 2, Settings())
    # Trucks work only on the hour, so any other change in a station's bikes must be the work of riders.
    steps, unexplained, fewest_bikes, fewest_docks = duckdb.sql("""
        WITH trips AS (FROM 'bikezones-demo/dumps/*.csv'),
        moves AS (
            SELECT started_at AS moment, start_station_id AS station, -1 AS bikes FROM trips
            UNION ALL SELECT ended_at, end_station_id, 1 FROM trips
        ),
        steps AS (
            SELECT *, lag(time) OVER own AS since, num_bikes_available - lag(num_bikes_available) OVER own AS change
            FROM 'bikezones-demo/history/*.parquet' WINDOW own AS (PARTITION BY station_id ORDER BY time)
        )
        SELECT
            count(*),
            count(*) FILTER (change <> (
                SELECT coalesce(sum(bikes), 0) FROM moves WHERE station = station_id AND moment > since AND moment <= time
            )),
            min(num_bikes_available), min(num_docks_available)
        FROM steps WHERE minute(time) > 0
    """).fetchall()[0]
    assert steps > 10_000
    assert (unexplained, fewest_bikes, fewest_docks) == (0, 0, 0)
