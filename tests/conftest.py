"""Real services on loopback, shared by all tests, and a clean folder and environment for each."""

import gc
import logging
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from contextlib import chdir, closing, suppress
from functools import partial
from pathlib import Path

import psutil
import pytest
from hypothesis import settings

from tests.flows.hosting.watching import MARKER, survivors
from tests.plain_flows import plain_flows

for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "BIKEZONES_"))]:
    if name != "BIKEZONES_TEST_DATA":
        del os.environ[name]
PREFECT_HOME = tempfile.TemporaryDirectory(prefix="prefect-home-")
os.environ.update(
    PREFECT_HOME=PREFECT_HOME.name,
    PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
    PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL="1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
)

# Moto would log to a stream that a finished test has closed.
logging.getLogger("werkzeug").addFilter(lambda record: False)

gc.set_threshold(100_000)  # As the command line does.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"prefect_api", "s3_endpoint", "start", "real_data", "open_report"} & set(item.fixturenames):
            item.add_marker("heavy")


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def prefect_api():
    from bikezones.flows.hosting.server import prefect_server

    with prefect_server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", server.api_url)
        with closing(sqlite3.connect(Path(PREFECT_HOME.name, "prefect.db"))) as db:
            db.execute("VACUUM INTO ?", [f"{PREFECT_HOME.name}/unused.db"])
        yield server.api_url


@pytest.fixture
def new_prefect_home(prefect_api, tmp_path):
    """With an empty database that is already migrated, which takes ten seconds."""
    (home := tmp_path / "home").mkdir()
    shutil.copy(Path(PREFECT_HOME.name, "unused.db"), home / "prefect.db")
    return home


@pytest.fixture
def end_to_end(prefect_api, capsys):
    """Run a command on a real Prefect server. It runs in this process, which spares each test the imports."""
    from tests.helpers import run_in_process

    return partial(run_in_process, capsys)


@pytest.fixture
def cli(capsys):
    """Run a command whose flow and tasks are called as plain functions."""
    from tests.helpers import run_in_process

    def run(*arguments, fails=False):
        with plain_flows():
            return run_in_process(capsys, *arguments, fails=fails)

    return run


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_endpoint, monkeypatch):
    import boto3

    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_endpoint)
    return boto3.resource("s3", endpoint_url=s3_endpoint).create_bucket(Bucket=f"test-{uuid.uuid4().hex}")


@pytest.fixture(scope="session")
def real_data():
    if not (folder := os.environ.get("BIKEZONES_TEST_DATA")):
        pytest.skip("BIKEZONES_TEST_DATA does not name a folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def _stored_city(tmp_path_factory):
    from bikezones.tasks.demo.synthetic import write_city
    from tests.helpers import select, store

    with chdir(folder := tmp_path_factory.mktemp("city")):
        dumps, stations = write_city(folder, 30, 1500, 3)
        store(dumps, stations=stations)
        select("SELECT 1")  # Builds the catalog.
    return folder


@pytest.fixture
def city(_stored_city, tmp_path):
    """A synthetic city of 30 stations, stored from Monday 13 to Wednesday 15 May 2024, and its files."""
    shutil.copytree(_stored_city, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def street(city, monkeypatch):
    """The city's GBFS feed, which a test can change. A failed download is tried only once."""
    from bikezones.tasks.base import web
    from tests.tasks.live.street import Street, serving_feed

    monkeypatch.setattr(web, "PAUSES", ())
    with serving_feed(Street()) as served:
        yield served


@pytest.fixture
def api(street):
    """A client of the live service for that feed."""
    from tests.tasks.live.street import live

    with live(street) as client:
        yield client


@pytest.fixture
def start(prefect_api, tmp_path):
    """Start an installed program. Its output goes to `process.log`, and nothing it starts outlives the test.

    It waits for `prefect_api`, which must copy Prefect's database before any program has used it.
    """
    started = []

    def launch(program, *arguments, cwd=None, without=(), **variables):
        marker = uuid.uuid4().hex
        environment = {name: value for name, value in os.environ.items() if name not in without}
        log = tmp_path / f"{marker}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [Path(sys.executable).with_name(program), *map(str, arguments)],
                env=environment | variables | {MARKER: marker, "TMPDIR": str(tmp_path)},
                cwd=cwd,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        process.log, process.marker = log, marker
        started.append(process)
        return process

    yield launch
    for process in started:
        for survivor in survivors(process):
            with suppress(psutil.NoSuchProcess):
                survivor.kill()
        process.wait()
