"""`bikezones live` as a process of its own."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from tests.helpers import run_in_process, select
from tests.tasks.live.street import TOKEN, Client


@pytest.fixture
def command(street):
    return ["live", "--status", street.url, "--trucks", "3", "--port", "0", "--clock", "feed"]


def address_of(process):
    while not (match := re.search(r"The board is at (\S+)/\n", process.log.read_text())):
        assert process.poll() is None, process.log.read_text()
        time.sleep(0.1)
    return match[1]


def test_a_kill_loses_no_report_and_a_stop_publishes_them(command, start):
    first = start("bikezones", *command, BIKEZONES_LIVE_TOKEN=TOKEN)
    with Client(address_of(first)) as api:
        assert api.url.startswith("http://127.0.0.1:")
        stop = api.truck(1)["stop"]
        api.get(f"/trucks/1?token={TOKEN}")
        answer = api.report(1, stop, moved_bikes=-7)
    first.kill()
    first.wait()

    second = start("bikezones", *command, BIKEZONES_LIVE_TOKEN=TOKEN)
    with Client(address_of(second)) as api:
        assert api.truck(1) == api.report(1, stop, moved_bikes=-7) == answer
        api.report(1, answer["stop"], skipped=True)
    second.terminate()
    assert second.wait(60) == 0
    assert select("SELECT outcome, moved_bikes FROM live_stops ORDER BY stop_id") == [
        ("done", -7),
        ("skipped", None),
        ("open", None),
    ]
    assert TOKEN not in first.log.read_text() + second.log.read_text()


def test_a_made_up_token_is_not_written_to_a_log(command, start):
    process = start("bikezones", *command)
    url = address_of(process)
    assert httpx.get(f"{url}/api/board", trust_env=False).status_code == 401
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "#" not in process.log.read_text()
    assert "Set BIKEZONES_LIVE_TOKEN" in process.log.read_text()


@pytest.mark.heavy
def test_a_made_up_token_is_shown_on_a_terminal(command):
    screen, terminal = pty.openpty()
    program = Path(sys.executable).with_name("bikezones")
    with subprocess.Popen([program, *command], stdout=terminal) as process, os.fdopen(screen) as lines:
        os.close(terminal)
        try:
            with Client(*lines.readline().split()[-1].split("/#")) as api:
                assert len(api.board()["trucks"]) == 3
        finally:
            process.kill()


def test_a_port_in_use_and_a_wrong_public_url_are_explained(command, street, capsys):
    command[command.index("--port") + 1] = httpx.URL(street.url).port
    assert "--port" in run_in_process(capsys, *command, fails=True).err
    with_path = ("--public-url", "https://trucks.example/live")
    assert "without a path" in run_in_process(capsys, *command, *with_path, fails=True).err
