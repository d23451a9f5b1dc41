import os
import time

import httpx
import psutil

MARKER = "STARTED_BY_TEST"


def survivors(process):
    """Return the started process and its descendants that still run, including orphaned ones."""
    running = psutil.process_iter(["environ", "status"])
    return [
        p
        for p in running
        if (p.info["environ"] or {}).get(MARKER) == process.marker and p.info["status"] != "zombie"
    ]


def eventually(condition, *processes, after_exit=False):
    deadline = time.monotonic() + (20 if after_exit else 180)
    while not (result := condition()):
        can_still_happen = time.monotonic() < deadline and (
            after_exit or all(p.poll() is None for p in processes)
        )
        assert can_still_happen, "".join(process.log.read_text()[-3000:] for process in processes)
        time.sleep(0.1)
    return result


def succeeds(process):
    assert process.wait(300) == 0, process.log.read_text()[-3000:]
    return process.log.read_text()


def client(address, password=None):
    user_and_password = tuple((password or os.environ["PREFECT_API_AUTH_STRING"]).split(":"))
    return httpx.Client(base_url=address, auth=user_and_password, trust_env=False, timeout=60)
