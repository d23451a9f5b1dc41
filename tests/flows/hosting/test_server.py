import os
import signal

import httpx
import pytest

from tests.flows.hosting.watching import client, eventually, survivors
from tests.helpers import write, write_dump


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


def test_a_damaged_database_is_reported_and_left_as_it_is(start, tmp_path):
    database = write(tmp_path / "home" / "prefect.db", "This is not a database. " * 10)
    before = database.read_bytes()
    own = {"PREFECT_HOME": str(database.parent), "without": ["PREFECT_API_URL"]}
    process = start("bikezones", "run", write_dump("2024-05-13"), **own)
    assert process.wait(120) == 1
    assert "The local Prefect server did not start" in process.log.read_text()
    assert "file is not a database" in process.log.read_text()
    assert database.read_bytes() == before
