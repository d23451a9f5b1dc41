import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.flows.hosting.watching import eventually, succeeds, survivors
from tests.helpers import results, select, trips_by_day, write_dump

DAYS = [f"2024-05-{day}" for day in range(13, 31)]


def test_sigkill_at_every_stage(cli, start):
    cli("run", write_dump(DAYS[0]), "--warehouse", "before")
    cli("run", write_dump(DAYS[0], count=40), "--warehouse", "clean")
    old, new = results("before"), results("clean")

    stages = succeeds(
        start(
            "python",
            "-m",
            "tests.flows.hosting.kill_at_each_stage",
            PYTHONPATH=str(Path(__file__).parents[3]),
        )
    )
    assert all(
        stage in stages
        for stage in ("/sources/", "clustering", "assignments.parquet", "/runs/", "bikezones.duckdb")
    )
    distinct = {}
    for warehouse in sorted(Path().glob("killed-*")):
        found = results(warehouse)
        assert found in (old, new)
        files = sorted(
            re.sub("[0-9a-f]{8,}", "", str(path.relative_to(warehouse))) for path in warehouse.rglob("*")
        )
        distinct[tuple(files), found == new] = warehouse
    for warehouse in distinct.values():  # Several stages write nothing, and leave the same files.
        cli("backfill", "dumps", "--warehouse", warehouse)
        assert results(warehouse) == new
    attempts = [select("SELECT status FROM runs ORDER BY run_id", killed) for killed in distinct.values()]
    assert [("done",), ("unfinished",), ("done",)] in attempts


def test_two_backfills_start_together_on_a_fresh_warehouse_and_a_fresh_prefect(start, tmp_path):
    for day in DAYS[:4]:
        write_dump(day)
    fresh = {"PREFECT_HOME": str(tmp_path / "home"), "without": ["PREFECT_API_URL"]}
    both = [
        start("bikezones", "backfill", "dumps", *days, **fresh)
        for days in (["--to", DAYS[2]], ["--from", DAYS[1]])
    ]
    for process in both:
        succeeds(process)
        assert survivors(process) == []
    assert trips_by_day() == dict.fromkeys(DAYS[:4], 60)
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as history:
        finished = "SELECT count(*) FROM task_run WHERE name LIKE 'cluster %' AND state_type = 'COMPLETED'"
        assert history.execute(finished).fetchone()[0] == 2 * select("SELECT count(*) FROM runs")[0][0]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_leaves_whole_days_and_no_child(start, stop):
    for day in DAYS:
        write_dump(day)
    process = start("bikezones", "backfill", "dumps", without=["PREFECT_API_URL"])
    eventually(lambda: f"{DAYS[1]}: starting" in process.log.read_text(), process)
    assert len(survivors(process)) > 1
    os.killpg(process.pid, stop)
    assert process.wait(60) != 0
    eventually(lambda: not survivors(process), process, after_exit=True)
    assert set(trips_by_day().values()) == {60}
    assert len(trips_by_day()) < len(DAYS)
    assert "Traceback" not in process.log.read_text()


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("free_kib", [0, 24, 200])
def test_a_full_disk_leaves_the_previous_results(cli, small_disk, free_kib):
    warehouse = small_disk / "warehouse"
    cli("run", write_dump(DAYS[0]), "--warehouse", warehouse)
    before = results(warehouse)
    (small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free - 1024 * free_kib))
    write_dump(DAYS[0], count=40)
    assert "The disk is full" in cli("backfill", "dumps", "--warehouse", warehouse, fails=True).err
    assert results(warehouse) == before
    (small_disk / "filler").unlink()
    cli("backfill", "dumps", "--warehouse", warehouse)
    assert trips_by_day(warehouse) == {DAYS[0]: 40}


def test_a_backfill_with_nothing_to_do_starts_no_prefect(cli, start):
    cli("run", write_dump(DAYS[0]))
    output = succeeds(
        start("python", "-X", "importtime", Path(sys.executable).with_name("bikezones"), "backfill", "dumps")
    )
    assert "Nothing to do" in output
    assert " prefect" not in output
