import os
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.flows.hosting.watching import MARKER, survivors


@pytest.fixture
def start(tmp_path):
    """Start an installed program. Its output goes to `process.log`, and nothing it starts outlives the test."""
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
