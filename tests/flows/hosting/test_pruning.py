import importlib
import os
import pkgutil
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import pytest

import bikezones.flows
from tests.flows.hosting.watching import client, eventually, succeeds
from tests.helpers import select, write, write_dump

LONG_AGO = "'2020-01-01 00:00:00.000000'"


@pytest.fixture
def pruning():
    return importlib.import_module("bikezones.flows.hosting.pruning")  # Late, because it imports Prefect.


def run_sql(home, statement):
    with closing(sqlite3.connect(home / "prefect.db", timeout=60)) as db, db:
        return db.execute(statement).fetchall()


def test_a_command_stores_all_its_task_runs_and_prunes_only_our_own_old_ones(start, new_prefect_home):
    def sql(statement):
        return run_sql(new_prefect_home, statement)

    def copy_our_run(name, flow_id="flow_id", tags="tags", updated="updated"):
        same = "expected_start_time, total_run_time"
        sql(
            f"INSERT INTO flow_run (name, flow_id, tags, updated, {same}) "
            f"SELECT '{name}', {flow_id}, {tags}, {updated}, {same} FROM flow_run WHERE name = 'ours'"
        )

    own = {"PREFECT_HOME": str(new_prefect_home), "without": ["PREFECT_API_URL"]}
    busy_day = write_dump("2024-05-13", count=2000, hours=range(23))
    succeeds(start("bikezones", "run", busy_day, "--period-minutes", 15, **own))
    assert sql("SELECT DISTINCT state_type FROM task_run") == [("COMPLETED",)]
    assert sql("SELECT count(*) FROM task_run WHERE name LIKE 'cluster %'") == select(
        "SELECT count(*) FROM period_kpis"
    )

    sql(f"UPDATE flow_run SET updated = {LONG_AGO}, expected_start_time = {LONG_AGO}, name = 'ours'")
    ((ours,),) = sql("SELECT id FROM flow_run")
    sql("INSERT INTO flow (name) VALUES ('theirs')")
    copy_our_run("their flow with our name", tags="'[]'")
    copy_our_run("their flow with our tag", flow_id="(SELECT id FROM flow WHERE name = 'theirs')")
    copy_our_run("ours, retried 29 days ago", updated="datetime('now', '-29 days')")

    def rows_of_our_run():
        tables = ("task_run", "log", "artifact", "artifact_collection")
        return [sql(f"SELECT count(*) FROM {table} WHERE flow_run_id = '{ours}'")[0][0] for table in tables]

    assert all(rows_of_our_run())
    write(new_prefect_home / "prefect.db.being-created")  # Left by an interrupted first run of format 1.
    succeeds(start("bikezones", "run", write_dump("2024-05-14"), **own))
    assert sql(f"SELECT name FROM flow_run WHERE expected_start_time = {LONG_AGO} ORDER BY name") == [
        ("ours, retried 29 days ago",),
        ("their flow with our name",),
        ("their flow with our tag",),
    ]
    assert not any(rows_of_our_run())
    assert sql("SELECT count(DISTINCT flow_run_id) FROM task_run") == [(1,)]


def test_pruning_that_runs_out_of_time_continues_at_the_next_call(pruning, prefect_api, monkeypatch):
    monkeypatch.setattr(pruning, "OWN_FLOWS", ("pruned-in-steps",))
    monkeypatch.setattr(pruning, "RETENTION", timedelta(0))
    monkeypatch.setattr(pruning, "_TIME_LIMIT_SECONDS", 0)
    with client(prefect_api) as server:
        flow = eventually(lambda: server.post("/flows/", json={"name": "pruned-in-steps"}).json().get("id"))
        new_run = {"flow_id": flow, "tags": ["bikezones"]}
        run = eventually(lambda: server.post("/flow_runs/", json=new_run).json().get("id"))
        for _ in range(2):
            eventually(lambda: server.post("/artifacts/", json={"flow_run_id": run, "data": 1}).is_success)
        remaining = []
        for _ in range(3):
            pruning.prune(prefect_api, os.environ["PREFECT_API_AUTH_STRING"])
            artifacts = server.post("/artifacts/count", json={"artifacts": {"flow_run_id": {"any_": [run]}}})
            remaining.append((artifacts.json(), server.get(f"/flow_runs/{run}").is_success))
    assert remaining == [(1, True), (0, True), (0, False)]


def test_a_failure_to_prune_is_only_a_warning(pruning, prefect_api, monkeypatch):
    warnings = []
    monkeypatch.setattr(pruning.log, "warning", warnings.append)
    pruning.prune(prefect_api, "wrong:password")
    assert "were not deleted" in "".join(warnings)


def test_regular_pruning_repeats(pruning, monkeypatch):
    calls = threading.Semaphore(0)
    monkeypatch.setattr(pruning, "prune", lambda *_: calls.release())
    with pruning.pruning_regularly("unused", "unused", every_seconds=0.01):
        assert all(calls.acquire(timeout=30) for _ in range(3))


def test_every_flow_is_listed_for_pruning(pruning):
    from prefect import Flow

    modules = pkgutil.iter_modules(bikezones.flows.__path__, "bikezones.flows.")
    values = (value for module in modules for value in vars(importlib.import_module(module.name)).values())
    assert {value.name for value in values if isinstance(value, Flow)} == set(pruning.OWN_FLOWS)
