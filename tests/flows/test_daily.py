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
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

DAY = "2024-05-13"


def test_a_day_worked_on_paper(end_to_end):
    write(
        "any-name.csv",
        HEADER,
        *[f"{DAY} 08:05:00,{DAY} 08:15:00,1,2"] * 3,
        f"{DAY} 08:59:59,{DAY} 09:10:00,3,4",
        f"{DAY} 09:00:00,{DAY} 09:10:00,2,2",
        f"{DAY} 09:00:00,{DAY} 09:10:00,2,",
        "2024-05-12 23:59:00,2024-05-13 00:10:00,1,2",
    )
    result = end_to_end(
        "run", "any-name.csv", "--stations", write_stations(), "--min-size", 2, "--max-size", 2
    )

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


def test_running_again_replaces_the_day_with_the_same_results(cli):
    cli("run", write_dump(DAY), *SMALL)
    first = results()
    cli("run", write_dump(DAY, "elsewhere.csv", count=40, seed=1), *SMALL)
    assert trips_by_day() == {DAY: 40}
    cli("run", "dumps", *SMALL)
    assert results() == first


def test_each_period_is_a_prefect_task_and_two_run_at_once(end_to_end, monkeypatch):
    from prefect.context import TaskRunContext

    from bikezones.tasks.steps import periods as steps
    from bikezones.tasks.steps.wrapping import CORES

    if CORES < 2:
        pytest.skip("needs two cores")
    meeting, solve, names = threading.Barrier(2, timeout=60), steps.cluster, []

    def solve_together(*arguments):
        names.append(TaskRunContext.get().task_run.name)
        meeting.wait()
        return solve(*arguments)

    monkeypatch.setattr(steps, "cluster", solve_together)
    end_to_end("run", write_dump(DAY))
    assert sorted(names) == ["cluster 08:00", "cluster 17:00"]


def test_gzip_dumps_on_s3_give_what_local_files_give(cli, bucket):
    dump, stations = write_dump(DAY), write_stations()
    bucket.put_object(Key="dumps/2024/a.csv.gz", Body=gzip.compress(dump.read_bytes()))
    bucket.put_object(Key="stations.csv", Body=stations.read_bytes())
    cli("run", dump, "--stations", stations, *SMALL, "--warehouse", "local")
    cli("run", f"s3://{bucket.name}/dumps/*/*.gz", "--stations", f"s3://{bucket.name}/stations.csv", *SMALL)
    assert results() == results("local")


def test_awkward_paths_stay_text(cli):
    write_dump(DAY, "it's [a] day=1/*.csv")
    cli("run", "it's [a] day=1", "--warehouse", "o'ware [house] day=7")
    assert trips_by_day("o'ware [house] day=7") == {DAY: 60}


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
