"""Count the S3 requests of one daily run, against a local mock of S3."""

import logging
import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import ThreadedMotoServer

from benchmarks.common import run_bikezones
from benchmarks.history import store_years
from bikezones.tasks.demo.synthetic import write_city


class CountingServer:
    """An S3 server on loopback, with one bucket."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._backend, self._counts = s3_backends[DEFAULT_ACCOUNT_ID]["aws"], Counter[str]()
        self._server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        self._server.start()
        self._backend.create_bucket("bucket", "us-east-1")
        logging.getLogger("werkzeug").filters = [lambda record: bool(self._counts.update(["requests"]))]
        self._environment = environment | {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._server.get_host_and_port()[1]}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
        }

    def upload(self, warehouse: Path, name: str) -> None:
        for path in filter(Path.is_file, warehouse.rglob("*")):
            self._backend.put_object(
                "bucket", f"{name}/{path.relative_to(warehouse).as_posix()}", path.read_bytes()
            )

    def requests_of(self, warehouse: str, *arguments: object) -> int:
        """Run a command on a warehouse in the bucket, and return how many requests it made."""
        self._counts.clear()
        run_bikezones(*arguments, "--warehouse", f"s3://bucket/{warehouse}", environment=self._environment)
        return self._counts["requests"]

    def close(self) -> None:
        self._server.stop()
        self._backend.reset()


def count_requests(years: int, environment: dict[str, str]) -> tuple[int, int]:
    """Return the requests of a daily run with years stored, and with nothing stored.

    The full warehouse has had one daily run before the one that is counted, which wrote its cache of records.
    """
    dumps, stations = (path.absolute() for path in write_city(Path("town"), 60, 500, 3))
    cloned, yesterday, today = sorted(dumps.iterdir())
    store_years(years, cloned, str(stations), folder := Path("town-years").absolute())
    with closing(CountingServer(environment)) as server:

        def run(dump: Path, source: Path, warehouse: str) -> int:
            source.mkdir(exist_ok=True)
            shutil.copy(dump, source)
            return server.requests_of(warehouse, "run", source, "--stations", stations)

        server.upload(folder / "warehouse", "full")
        run(yesterday, folder / "dumps", "full")
        return run(today, folder / "dumps", "full"), run(today, Path("one-dump"), "empty")
