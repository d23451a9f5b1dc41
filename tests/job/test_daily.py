import gzip
import json
import threading
from datetime import date, datetime
from pathlib import Path

import pytest

from bikezones.sql import schema
from tests.helpers import (
    HEADER,
    SMALL,
    results,
    select,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

DAY = "2024-05-13"


def test_a_day_worked_on_paper(cli):
    write(
        "any-name.csv",
        HEADER,
        *[f"{DAY} 08:05:00,{DAY} 08:15:00,1,2"] * 3,
        f"{DAY} 08:59:59,{DAY} 09:10:00,3,4",
        f"{DAY} 09:00:00,{DAY} 09:10:00,2,2",
        f"{DAY} 09:00:00,{DAY} 09:10:00,2,",
        "2024-05-12 23:59:00,2024-05-13 00:10:00,1,2",
    )
    result = cli("run", "any-name.csv", "--stations", write_stations(), "--min-size", 2, "--max-size", 2)

    eight, nine = datetime(2024, 5, 13, 8), datetime(2024, 5, 13, 9)
    flows = [(eight, "1", "2", 3), (eight, "3", "4", 1), (nine, "2", "2", 1)]
    assert select("SELECT * EXCLUDE (day) FROM od_flows ORDER BY ALL") == flows
    clusters = "SELECT list((station_id, net_inflow) ORDER BY station_id) FROM assignments GROUP BY period_start, cluster_id"
    assert sorted(select(clusters)) == [([("1", -3), ("2", 3)],), ([("2", 0)],), ([("3", -1), ("4", 1)],)]
    kpis = select(
        "SELECT stations, clusters, trips, q, round(ad_km, 2), bounds_met FROM period_kpis ORDER BY period_start"
    )
    assert kpis == [(4, 2, 4, 0, 0.5, True), (1, 1, 1, 0, None, False)]
    assert select("SELECT stations, round(beta, 3) FROM similarity") == [(4, 0.423)]  # 1 - sqrt(2 / 6)
    assert select("FROM rejects") == [("any-name.csv", 7, "no_station", date(2024, 5, 13))]
    assert "5 trips from 6 rows; left out: 1 no_station" in result.out
    assert "bikezones query" in result.out


def test_every_table_and_column_is_described(cli):
    cli("run", write_dump(DAY))
    described = select(
        "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal"
    )
    expected = {(t, c.name, c.type, c.description) for t in schema.TABLES for c in schema.table(t).columns}
    assert set(described) == expected
    assert select("SELECT DISTINCT method, ad_km FROM period_kpis") == [("mfua", None)]


def test_the_period_length_is_a_setting_and_flags_win(cli, monkeypatch):
    write_dump(DAY)
    write(
        "bikezones.toml",
        'source = "dumps"',
        "period-minutes = 15",
        "min_size = 2",
        "max_size = 3",
        "seed = 1",
    )
    monkeypatch.setenv("BIKEZONES_MAX_SIZE", "5")
    monkeypatch.setenv("BIKEZONES_SEED", "2")
    cli("run", "--seed", 3)
    settings = json.loads(select("SELECT settings FROM runs")[0][0])
    assert (settings["min_size"], settings["max_size"], settings["seed"]) == (2, 5, 3)
    assert select("SELECT count(*) FROM period_kpis") == [(8,)]


def test_running_again_replaces_the_day_with_the_same_results(cli):
    cli("run", write_dump(DAY), *SMALL)
    first = results()
    cli("run", write_dump(DAY, "elsewhere.csv", count=40, seed=1), *SMALL)
    assert trips_by_day() == {DAY: 40}
    cli("run", "dumps", *SMALL)
    assert results() == first


def test_a_blocked_day_keeps_its_results_and_names_the_rows(cli):
    cli("run", write_dump(DAY), *SMALL)
    before = results()[:-1]
    write(f"dumps/{DAY}.csv", HEADER, *trip_lines(DAY, 20, seed=1), *["soon,later,1,2"] * 9)

    error = cli("run", "dumps", *SMALL, fails=True).err
    assert "rows_undamaged: 9 of 29" in error
    assert f"{DAY}.csv row 22, 23, 24" in error
    assert results()[:-1] == before
    assert select("SELECT expectation, severity FROM checks WHERE NOT passed AND severity = 'block'") == [
        ("rows_undamaged", "block")
    ]
    assert select("SELECT status, live FROM runs ORDER BY run_id") == [("done", True), ("blocked", False)]

    write("bikezones.toml", "[checks.rows_undamaged]", 'severity = "warn"')
    assert "rows_undamaged" in cli("run", "dumps", *SMALL).err
    assert trips_by_day() == {DAY: 20}


def test_each_input_expectation_can_fail(cli):
    rows = [f"{n},{line}" for n, line in enumerate(trip_lines(DAY, 30))]
    rows += [f"1,{DAY} 10:00:00,{DAY} 09:00:00,{far},99" for far in (1, 2, 17)] + [
        f"x{n},{DAY} 10:00:00,,1," for n in range(40)
    ]
    write_stations().write_text(Path("stations.csv").read_text() + "17,Far,10,100\n")
    cli("run", write("dump.csv", f"trip_id,{HEADER}", *rows), "--stations", "stations.csv", fails=True)
    failed = {"stations_present", "stations_listed", "durations_plausible", "trip_ids_unique"}
    failed |= {"positions_present", "positions_plausible"}
    assert {name for (name,) in select("SELECT expectation FROM checks WHERE NOT passed")} == failed


@pytest.mark.parametrize(
    ("fault", "expectation"),
    [
        ("DELETE FROM assignments WHERE station_id = '1'", "stations_assigned_once"),
        ("UPDATE assignments SET cluster_id = 0", "cluster_sizes_in_bounds"),
        ("UPDATE assignments SET net_inflow = 1", "net_inflows_sum_to_zero"),
    ],
)
def test_wrong_results_are_not_published(cli, monkeypatch, fault, expectation):
    from bikezones.tasks import steps

    store_results = steps.store_results
    monkeypatch.setattr(
        steps, "store_results", lambda db, *rest: (store_results(db, *rest), db.execute(fault))
    )
    assert expectation in cli("run", write_dump(DAY), *SMALL, fails=True).err
    assert trips_by_day() == {}


def test_each_period_is_a_prefect_task_and_two_run_at_once(cli, monkeypatch):
    from prefect.context import TaskRunContext

    from bikezones.tasks import steps

    if steps.CORES < 2:
        pytest.skip("needs two cores")
    meeting, solve, names = threading.Barrier(2, timeout=60), steps.cluster, []

    def solve_together(*arguments):
        names.append(TaskRunContext.get().task_run.name)
        meeting.wait()
        return solve(*arguments)

    monkeypatch.setattr(steps, "cluster", solve_together)
    cli("run", write_dump(DAY))
    assert sorted(names) == ["cluster 08:00", "cluster 17:00"]


def test_gzip_dumps_on_s3_give_what_local_files_give(cli, bucket):
    dump, stations = write_dump(DAY), write_stations()
    bucket.put_object(Key="dumps/2024/a.csv.gz", Body=gzip.compress(dump.read_bytes()))
    bucket.put_object(Key="stations.csv", Body=stations.read_bytes())
    cli("run", dump, "--stations", stations, *SMALL, "--warehouse", "local")
    cli("run", f"s3://{bucket.name}/dumps/*/*.gz", "--stations", f"s3://{bucket.name}/stations.csv", *SMALL)
    assert results() == results("local")


def test_query_prints_three_formats_and_changes_nothing(cli):
    cli("run", write_dump(DAY))
    query = "SELECT day, count(*) AS trips FROM trips GROUP BY day"
    assert json.loads(cli("query", query, "--format", "json").out) == [{"day": DAY, "trips": 60}]
    assert cli("query", query, "--format", "csv").out == f"day,trips\n{DAY},60\n"
    assert "[bold]x" in cli("query", "SELECT '[bold]x' AS text").out
    assert "60" in cli("query", "PIVOT trips ON day USING count(*) GROUP BY day").out
    for statement in (
        "DROP VIEW trips",
        "COPY trips TO 'out.csv'",
        "EXPLAIN ANALYZE COPY trips TO 'out.csv'",
    ):
        assert "read-only" in cli("query", statement, fails=True).err
    assert not Path("out.csv").exists()
    assert "The tables are" in cli("query", "FROM nothing", fails=True).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "nowhere: no files are there"),
        (["run", "dumps", "--date", "2020-01-01"], "no departures on 2020-01-01"),
        (["run", "dumps", "--min-size", 50], "must not exceed --max-size"),
        (["run", "dumps", "--timezone", "Mars/Olympus"], "is not a time zone"),
        (["run", "dumps", "--period-minutes", 50], "divide a day"),
        (["run", "dumps", "--stations", f"dumps/{DAY}.csv"], "is not a station list"),
        (["run", "s3://key:secret@bucket/dumps"], "holds credentials"),
        (["backfill", "dumps", "--from", "2024-02-01", "--to", "2024-01-01"], "is after --to"),
        (["query", "SELECT 1"], "no warehouse is there"),
    ],
)
def test_mistakes_are_explained(cli, arguments, message):
    write_dump(DAY)
    error = cli(*arguments, fails=True).err
    assert message in error
    assert "secret" not in error


def test_awkward_paths_stay_text(cli):
    write_dump(DAY, "it's [a] day=1/*.csv")
    cli("run", "it's [a] day=1", "--warehouse", "o'ware [house] day=7")
    assert trips_by_day("o'ware [house] day=7") == {DAY: 60}


def test_the_demo_has_tides_and_makes_way_for_real_days(cli):
    assert "synthetic" in cli("demo", "--stations", 90, "--trips", 6000, "--days", 1).out
    assert "Synthetic city" in Path("bikezones-demo/report.html").read_text(encoding="utf-8")
    to_offices = """
        SELECT sum(net_inflow) FROM assignments JOIN stations USING (day, station_id)
        WHERE name LIKE '%Offices%' AND hour(period_start) = {}
    """
    assert select(to_offices.format(8))[0][0] > 50
    assert select(to_offices.format(17))[0][0] < -50
    assert select("SELECT median(ended_at - started_at) < INTERVAL 15 MINUTE FROM trips") == [(True,)]

    cli("run", write_dump("2024-07-01"))
    assert trips_by_day() == {"2024-07-01": 60}
    assert "holds a real system" in cli("demo", "--warehouse", "warehouse", fails=True).err
    assert (
        "--warehouse bikezones-demo/warehouse" in cli("demo", "--stations", 2, "--trips", 1, "--days", 1).out
    )
    assert trips_by_day() == {"2024-07-01": 60}


def test_ids_carry_over_and_periods_are_linked(cli):
    def ride(hour, origin, destination):
        return f"{DAY} {hour:02}:10:00,,{origin},{destination}"

    # Stations 1 and 2 lie far from 15 and 16. At nine, two bikes go from one pair to the other.
    rides = [ride(8, 1, 2), ride(8, 15, 16), ride(9, 1, 15), ride(9, 2, 16), ride(11, 16, 15)]
    cli(
        "run",
        write("dump.csv", HEADER, *rides),
        "--stations",
        write_stations(),
        "--min-size",
        2,
        "--max-size",
        2,
    )
    assert select("SELECT DISTINCT count(DISTINCT cluster_id) FROM assignments GROUP BY station_id") == [(1,)]
    links = select(
        "SELECT q, geographic_q, changed_share, next_period_q FROM period_kpis ORDER BY period_start"
    )
    assert links == [(0, 0, None, 4), (4, 4, 0, None), (0, 0, None, None)]

    table = cli("compare", "--date", DAY, "--hour", 9, "--min-size", 2, "--max-size", 2).out.splitlines()
    assert {line.split()[0]: line.split()[3] for line in table[3:]} == {
        "mfua-compact": "4",
        "mfua": "0",
        "exact": "0",
        "kmeans": "4",
    }


def test_one_bad_file_spoils_only_its_own_days(cli):
    write_dump(DAY)
    write_stations("dumps/docks.csv")
    write("dumps/README.txt", "About these files")
    write_dump("2024-05-14", "dumps/first half.csv")
    Path("dumps/second half.gz").write_bytes(
        gzip.compress(write_dump("2024-05-14", "x", seed=1).read_bytes())[:-200]
    )
    write("dumps/totals.csv", "day,origin,destination,trips", f"{DAY},1,2,14")

    result = cli("backfill", "dumps", fails=True)
    assert trips_by_day() == {DAY: 60}
    assert select("SELECT count(lat) FROM stations") == [(16,)]
    assert "2024-05-14 failed: second half.gz: the archive is truncated" in result.err
    Path("dumps/totals.csv").unlink()
    assert "second half.gz" in cli("backfill", "dumps", "--to", DAY).err
    assert all(name in result.out + result.err for name in ("docks.csv", "README.txt", "totals.csv"))


def test_a_day_of_one_dockless_ride_is_published_empty(cli):
    cli("run", write("dump.csv", HEADER, f"{DAY} 08:00,,1,"))
    assert select("SELECT (SELECT count(*) FROM trips), (SELECT count(*) FROM rejects)") == [(0, 1)]
    assert "no trips between stations" in Path(cli("report").out.strip()).read_text(encoding="utf-8")
    assert json.loads(Path(cli("export").out.strip()).read_text())["features"] == []
