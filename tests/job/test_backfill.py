import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from bikezones.sql import schema
from bikezones.tasks import pull, recipes
from tests.helpers import (
    HEADER,
    results,
    select,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


@pytest.fixture
def parsed(monkeypatch):
    names, read_file = [], pull.read_file
    monkeypatch.setattr(
        pull, "read_file", lambda stream, name, *rest: names.append(name) or read_file(stream, name, *rest)
    )
    return names


def would_run(cli, *options):
    lines = cli("backfill", "dumps", "--dry-run", *options).out.splitlines()
    return dict(line.split(maxsplit=1) for line in lines if line.startswith("2024"))


def snapshot():
    return {path: path.read_bytes() for path in Path("warehouse").rglob("*") if path.is_file()}


def test_work_is_the_days_wanted_minus_the_days_up_to_date(cli, parsed, monkeypatch):
    month = [*trip_lines(MON), *trip_lines(TUE), *trip_lines(THU)]
    write("dumps/may.csv", HEADER, *month)
    assert would_run(cli) == dict.fromkeys((MON, TUE, THU), "missing")
    assert not Path("warehouse").exists()

    parsed.clear()
    cli("backfill", "dumps", "--from", TUE, "--to", TUE)
    assert f"Gaps (missing from the source too): {WED}." in cli("backfill", "dumps").out
    assert "Nothing to do: 3 day(s) up to date" in cli("backfill", "dumps").out
    assert parsed == ["may.csv"]
    assert select("SELECT count(*) FROM runs") == [(3,)]

    before = snapshot()
    Path("dumps/may.csv").rename("dumps/renamed.csv")
    assert would_run(cli) == {}
    assert would_run(cli, "--force", "--to", MON) == {MON: "forced"}
    assert would_run(cli, "--to", MON, "--spread", 1.1) == {MON: "settings changed: spread"}
    assert would_run(cli, "--to", MON, "--stations", write_stations()) == {MON: "station list changed"}
    Path("dumps/renamed.csv").unlink()
    write("dumps/may.csv", HEADER, *month[:-1])
    write_dump(MON, "dumps/late.csv", count=5, seed=1)
    assert would_run(cli) == {MON: "new file late.csv", THU: "changed file may.csv"}
    monkeypatch.setattr(recipes, "ALGORITHM_VERSION", 99)
    assert would_run(cli)[TUE] == "algorithm version changed"
    assert snapshot() == before


def test_archived_files_never_erase_stored_days(cli):
    write_dump(MON), write_stations("dumps/stations.csv")
    cli("backfill", "dumps")
    shutil.rmtree("dumps")
    write("dumps/next.csv", HEADER, *trip_lines(TUE), f"{MON} 23:59:00,{TUE} 00:10:00,1,2")
    cli("backfill", "dumps", "--force", "--grace-hours", 0)
    assert trips_by_day() == {MON: 61, TUE: 60}

    write_dump(MON, "dumps/late.csv", count=9, seed=1)
    cli("backfill", "dumps", "--grace-hours", 0)
    assert trips_by_day() == {MON: 70, TUE: 60}
    assert select(f"SELECT count(lat) FROM stations WHERE day = '{MON}'") == [(16,)]
    cli("backfill", "dumps", "--forget-missing")
    assert trips_by_day() == {MON: 10, TUE: 60}


def test_a_correction_under_a_new_name_replaces_the_file_that_left(cli):
    cli("backfill", write_dump(MON).parent)
    Path(f"dumps/{MON}.csv").unlink()
    write_dump(MON, "dumps/corrected.csv", count=50)
    cli("backfill", "dumps")
    assert trips_by_day() == {MON: 50}


def test_one_file_overwritten_every_day(cli):
    cli("backfill", write_dump(MON, "latest.csv"))
    cli("backfill", write("latest.csv", HEADER, *trip_lines(TUE), f"{MON} 23:59:00,{TUE} 00:10:00,1,2"))
    assert trips_by_day() == {MON: 61, TUE: 60}


def test_days_that_came_from_a_wrong_date_order_are_emptied(cli):
    path = write("dump.csv", HEADER, "01/02/2024 08:00,,1,2")
    cli("backfill", path, "--date-order", "mdy")
    cli("backfill", path, "--date-order", "dmy")
    assert trips_by_day() == {"2024-02-01": 1}


def test_one_failed_day_does_not_stop_the_rest_and_status_tells_all(cli):
    write(f"dumps/{MON}.csv", HEADER, *trip_lines(MON), *["broken"] * 30)
    for day in (TUE, WED, THU):
        write_dump(day, count=25 if day == THU else 60)
    result = cli("backfill", "dumps", "--stations", write_stations(), "--seed", 5, fails=True)
    assert sorted(trips_by_day()) == [TUE, WED, THU]
    assert f"{MON} failed: Blocked by rows_undamaged" in result.err
    assert f"{THU}: volume_typical: 25 departures, 42% of the 60 of like days" in result.err

    write_dump(WED, seed=1), write_dump("2024-05-20")
    shown = cli("status").out
    days = {line[:10]: " ".join(line[10:].split()) for line in shown.splitlines()}
    assert days[MON].startswith("failed Blocked by rows_undamaged")
    assert days[TUE] == "done 60"
    assert days[WED] == f"out of date 60 changed file {WED}.csv"
    assert days[THU] == "done 25 warnings: volume_typical"
    assert days["2024-05-20"].startswith("missing")
    assert "2024-05-17 to 2024-05-19" in shown
    assert "settings changed: seed" in cli("status", "--seed", 6).out


def test_an_open_connection_neither_blocks_a_publish_nor_breaks(cli, analyst):
    cli("run", write_dump(MON))
    ask = analyst("warehouse/bikezones.duckdb")
    assert ask("SELECT count(*) FROM trips") == "[(60,)]"
    cli("run", write_dump(MON, count=40))
    assert ask("SELECT count(*), (SELECT sum(trips) FROM od_flows) FROM trips") == "[(60, 60)]"
    assert trips_by_day() == {MON: 40}


@pytest.fixture
def analyst():
    """A DuckDB client in another process, which holds the file's lock as the default mode does."""
    script = "import duckdb, sys\ndb = duckdb.connect(sys.argv[1])\n"
    script += "for line in sys.stdin: print(db.sql(line).fetchall(), flush=True)"
    with ExitStack() as stack:

        def connect(path):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-c", script, path], stdin=-1, stdout=-1, text=True)
            )
            return lambda query: (
                print(query, file=process.stdin, flush=True),
                process.stdout.readline().strip(),
            )[1]

        yield connect


def test_the_catalog_mends_itself(cli):
    cli("run", write_dump(MON))
    expected = results()
    Path("warehouse/bikezones.duckdb").unlink()
    cli("status")
    assert results() == expected
    Path("warehouse/bikezones.duckdb.wal").write_bytes(b"stale")
    cli("backfill", "dumps")
    assert results() == expected
    Path("warehouse/bikezones.duckdb").write_bytes(b"torn")
    cli("compare")
    assert results() == expected
    Path("warehouse").rename("moved")
    cli("query", "FROM trips", "--warehouse", "moved")
    assert results("moved") == expected


def test_a_newer_format_is_refused_by_name(cli):
    write("warehouse/format.json", '{"format_version": 99}')
    assert "format version 99" in cli("run", write_dump(MON), fails=True).err


def test_unused_files_go_after_the_grace_period_and_live_ones_never(cli):
    def age_everything(hours):
        for path in Path("warehouse").rglob("*"):
            os.utime(path, (time.time() - 3600 * hours,) * 2)

    def folders():
        return [len(list(Path("warehouse", name).iterdir())) for name in ("tables", "staged")]

    cli("run", write_dump(MON))
    age_everything(1000)
    write("warehouse/tables/orphan/trips.parquet", ""), write("warehouse/runs/.unfinished-1", "")
    cli("run", write_dump(MON, count=40))
    expected = results()
    age_everything(23)
    cli("backfill", "dumps")
    assert folders() == [3, 2]
    age_everything(25)
    cli("backfill", "dumps")
    assert folders() == [1, 1]
    assert not Path("warehouse/runs/.unfinished-1").exists()
    assert results() == expected

    shutil.rmtree("warehouse/staged")
    cli("run", "dumps")
    assert results() == expected


def test_a_warehouse_of_format_1_opens_whole_and_takes_new_days(cli):
    """The fixture holds synthetic days, and must never be made again: it stands for users' warehouses."""
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures" / "warehouse-format-1.zip")
    cli("run", write_dump(THU))
    assert trips_by_day() == {MON: 60, THU: 60}
    assert all(select(f"FROM {table}") for table in schema.TABLES)
    assert select("SELECT status FROM runs ORDER BY day") == [("done",), ("blocked",), ("done",)]
    assert select("SELECT sum(expected_trips) FROM plan_kpis") == [(60,)]
