import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from bikezones.sql import schema
from tests.helpers import (
    results,
    select,
    trips_by_day,
    write,
    write_dump,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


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
    shutil.unpack_archive(Path(__file__).parents[2] / "fixtures" / "warehouse-format-1.zip")
    cli("run", write_dump(THU))
    assert trips_by_day() == {MON: 60, THU: 60}
    assert all(select(f"FROM {table}") for table in schema.TABLES)
    assert select("SELECT status FROM runs ORDER BY day") == [("done",), ("blocked",), ("done",)]
    assert select("SELECT sum(expected_trips) FROM plan_kpis") == [(60,)]
