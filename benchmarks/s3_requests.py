"""Count the S3 requests of one daily run, against a local mock of S3."""

import logging
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import ThreadedMotoServer

from benchmarks.history import store_years
from bikezones.tasks.demo.synthetic import write_city


def count_requests(years: int, environment: dict[str, str]) -> tuple[int, int]:
    """Return the number of requests with `years` of stored history, and with an empty warehouse.

    The warehouse with history gets one daily run first, which is not counted.
    """
    dumps, stations = (path.absolute() for path in write_city(Path("town"), 60, 500, 3))
    cloned, yesterday, today = sorted(dumps.iterdir())
    store_years(years, cloned, str(stations), folder := Path("town-years").absolute())
    backend, counts = s3_backends[DEFAULT_ACCOUNT_ID]["aws"], Counter[str]()
    backend.create_bucket("bucket", "us-east-1")
    for path in filter(Path.is_file, (folder / "warehouse").rglob("*")):
        backend.put_object("bucket", path.relative_to(folder).as_posix(), path.read_bytes())
    logging.getLogger("werkzeug").addFilter(lambda record: bool(counts.update(["requests"])))
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    reach = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    reach |= dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "testing")

    def run(dump: Path, source: Path, warehouse: str) -> int:
        source.mkdir(exist_ok=True)
        shutil.copy(dump, source)
        counts.clear()
        arguments = ["run", source, "--stations", stations, "--warehouse", f"s3://bucket/{warehouse}"]
        command = [Path(sys.executable).with_name("bikezones"), *arguments]
        subprocess.run(
            list(map(os.fspath, command)), env=environment | reach, check=True, capture_output=True
        )
        return counts["requests"]

    try:
        run(yesterday, folder / "dumps", "warehouse")
        return run(today, folder / "dumps", "warehouse"), run(today, Path("one-dump"), "empty")
    finally:
        server.stop()
