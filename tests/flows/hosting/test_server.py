import os
import signal
import sqlite3
from contextlib import closing

import httpx
import pytest

from tests.flows.hosting.watching import client, eventually, succeeds, survivors
from tests.helpers import HEADER, select, trip_lines, write, write_dump


def test_the_local_server_requires_its_password_and_allows_no_other_origin(prefect_api):
    assert httpx.post(f"{prefect_api}/flows/filter", trust_env=False).status_code == 401
    with client(prefect_api) as server:
        answer = server.post("/flows/filter", headers={"Origin": "https://elsewhere.example"})
    assert answer.status_code == 200
    assert "access-control-allow-origin" not in answer.headers


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_while_the_database_is_created_leaves_no_database_and_no_child(start, tmp_path, stop):
    home = tmp_path / "home"
    process = start(
        "bikezones", "run", write_dump("2024-05-13"), PREFECT_HOME=str(home), without=["PREFECT_API_URL"]
    )
    eventually(lambda: list(home.glob("bikezones-*/new.db")), process)
    (migration,) = (child for child in survivors(process) if "upgrade" in child.cmdline())
    migration.suspend()  # So that it cannot end by finishing its work.
    os.killpg(process.pid, stop)
    assert process.wait(60) != 0
    eventually(lambda: not survivors(process), process, after_exit=True)
    assert not (home / "prefect.db").exists()


def test_all_task_runs_are_stored_before_the_server_stops(start, new_prefect_home):
    write("dump.csv", HEADER, *trip_lines("2024-05-13", 2000, hours=range(23)))
    own = {"PREFECT_HOME": str(new_prefect_home), "without": ["PREFECT_API_URL"]}
    succeeds(start("bikezones", "run", "dump.csv", "--period-minutes", 15, **own))
    with closing(sqlite3.connect(new_prefect_home / "prefect.db")) as history:
        states = history.execute("SELECT DISTINCT state_type FROM task_run").fetchall()
        periods = history.execute("SELECT count(*) FROM task_run WHERE name LIKE 'cluster %'").fetchall()
    assert states == [("COMPLETED",)]
    assert periods == select("SELECT count(*) FROM period_kpis")


def test_a_damaged_database_is_reported_and_left_as_it_is(start, tmp_path):
    database = write(tmp_path / "home" / "prefect.db", "This is not a database. " * 10)
    before = database.read_bytes()
    own = {"PREFECT_HOME": str(database.parent), "without": ["PREFECT_API_URL"]}
    process = start("bikezones", "run", write_dump("2024-05-13"), **own)
    assert process.wait(120) == 1
    assert "The local Prefect server did not start" in process.log.read_text()
    assert "file is not a database" in process.log.read_text()
    assert database.read_bytes() == before
