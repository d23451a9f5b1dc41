import sqlite3
from contextlib import closing

import httpx

from tests.flows.hosting.watching import client, succeeds
from tests.helpers import write, write_dump


def test_the_local_server_answers_neither_strangers_nor_other_origins(prefect_api):
    assert httpx.post(f"{prefect_api}/flows/filter", trust_env=False).status_code == 401
    with client(prefect_api) as server:
        answer = server.post("/flows/filter", headers={"Origin": "https://elsewhere.example"})
    assert answer.status_code == 200
    assert "access-control-allow-origin" not in answer.headers


def test_only_our_own_old_runs_leave_a_shared_prefect_database(start, new_prefect_home):
    def sql(statement):
        with closing(sqlite3.connect(new_prefect_home / "prefect.db")) as db, db:
            return db.execute(statement).fetchall()

    own = {"PREFECT_HOME": str(new_prefect_home), "without": ["PREFECT_API_URL"]}
    succeeds(start("bikezones", "run", write_dump("2024-05-13"), **own))
    sql("UPDATE flow_run SET updated = '2020-01-01 00:00:00', name = 'ours'")
    sql("INSERT INTO flow_run (name, flow_id, updated) SELECT 'theirs', flow_id, updated FROM flow_run")
    write(new_prefect_home / "prefect.db.being-created")  # As an interrupted first run of format 1 left it.
    succeeds(start("bikezones", "run", "dumps", **own))
    assert sql("SELECT name FROM flow_run WHERE name IN ('ours', 'theirs')") == [("theirs",)]
    assert sql("SELECT count(DISTINCT flow_run_id) FROM task_run") == [(1,)]
