"""Real services on loopback, shared by all tests, and a clean folder and environment for each."""

import logging
import os
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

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

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def prefect_api():
    from bikezones.flows.hosting.server import prefect_server

    with prefect_server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", server.api_url)
        yield server.api_url


@pytest.fixture
def cli(prefect_api, capsys):
    """Run the command line in this process, which spares each test the imports."""
    from tests.helpers import run_in_process

    return lambda *arguments, fails=False: run_in_process(capsys, *arguments, fails=fails)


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
