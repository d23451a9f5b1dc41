"""Benchmark `bikezones live` over a synthetic day: its answer times, its memory, and all trucks reporting at once.

The service is a whole process with `--clock feed`, so each answer includes fetching and reading the feed.
"""

import argparse
import json
import os
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil

from benchmarks.common import BIKEZONES, best_seconds, print_table, run_bikezones
from bikezones.cli.live_demo_city import store_days
from bikezones.tasks.demo.driver import bikes_to_move, finished_at
from bikezones.tasks.demo.feed_server import serving_feed
from bikezones.tasks.demo.live_street import LiveStreet, seconds_of
from bikezones.tasks.demo.setup import prepare_live_demo
from bikezones.tasks.settings import Settings

IDLE_SECONDS = 600


@contextmanager
def running_live(feed: str) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    token = secrets.token_urlsafe(24)
    command = [BIKEZONES, "live", "--status", feed, "--port", "0", "--clock", "feed"]
    environment = os.environ | {"BIKEZONES_LIVE_TOKEN": token}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as service:
        try:
            url = next(line for line in service.stdout if "board" in line).split()[-1]
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=f"{url}api", headers=headers, trust_env=False, timeout=300) as api:
                yield api, psutil.Process(service.pid)
        finally:
            service.terminate()
            service.wait()


class Drivers:
    """Drivers who arrive on time, and move as many of the planned bikes as they can."""

    def __init__(self, api: httpx.Client, street: LiveStreet, now: float, settings: Settings) -> None:
        self._api, self._street, self._settings, self.now = api, street, settings, now
        self.free_at = dict.fromkeys(range(1, settings.trucks + 1), now)
        self.stop: dict[int, dict[str, Any] | None] = dict.fromkeys(self.free_at)
        self._load = dict.fromkeys(self.free_at, 0)
        self.reported: dict[str, int] = {}  # The bikes moved, by stop id.
        self.answer_seconds: list[float] = []

    def work_until(self, end: float) -> None:
        while self.free_at[truck := min(self.free_at, key=self.free_at.get)] < end:
            self.now = max(self.now, self.free_at[truck])
            self._street.advance(self.now)
            moved, started = self._move_bikes(truck), time.perf_counter()
            self._ask(truck, moved)
            self.answer_seconds.append(time.perf_counter() - started)

    def report_at_once(self) -> tuple[int, int, float]:
        """Let all trucks finish now. Return the reports, the new stops that share a station, and the seconds."""
        moved = {truck: self._move_bikes(truck) for truck in self.stop}
        together, started = threading.Barrier(len(moved)), time.perf_counter()

        def report(truck: int) -> None:
            together.wait()
            self._ask(truck, moved[truck])

        with ThreadPoolExecutor(len(moved)) as pool:
            list(pool.map(report, moved))
        stations = [stop["station_id"] for stop in self.stop.values() if stop]
        reports = sum(bikes is not None for bikes in moved.values())
        return reports, len(stations) - len(set(stations)), time.perf_counter() - started

    def _move_bikes(self, truck: int) -> int | None:
        if not (stop := self.stop[truck]):
            return None
        moved = bikes_to_move(stop, self._load[truck], self._settings.truck_capacity, self._street)
        self.reported[stop["id"]] = moved
        self._street.move(stop["station_id"], moved)
        self._load[truck] -= moved
        return moved

    def _ask(self, truck: int, moved: int | None) -> None:
        if done := self.stop[truck]:
            response = self._api.post(f"/trucks/{truck}/stops/{done['id']}", json={"moved_bikes": moved})
        else:
            response = self._api.get(f"/trucks/{truck}")
        answer = response.raise_for_status().json()
        if answer["load"] != self._load[truck]:
            sys.exit(f"Truck {truck} holds {self._load[truck]} bikes, and the service says {answer['load']}.")
        stop = self.stop[truck] = answer["stop"]
        self.free_at[truck] = finished_at(stop, self._settings) if stop else self.now + IDLE_SECONDS


def measure(street: LiveStreet, settings: Settings) -> Iterator[list[object]]:
    start, end = settings.shifts[0].on(street.first_day)[0], settings.shifts[-1].on(street.first_day)[1]
    run_bikezones("plan", "--date", street.first_day, "--period-minutes", 1440)
    street.advance(seconds_of(start))
    with serving_feed(street) as feed:
        command_seconds = best_seconds(lambda: run_bikezones("dispatch", "--status", feed))
        with running_live(feed) as (api, service):
            drivers, megabytes, bursts = Drivers(api, street, seconds_of(start), settings), [], []
            for hour in np.arange(seconds_of(start), seconds_of(end), 3600):
                drivers.work_until(hour + 1800)
                bursts.append(drivers.report_at_once())
                drivers.work_until(hour + 3600)
                megabytes.append(service.memory_info().rss // 2**20)
    done = "SELECT stop_id, moved_bikes FROM live_stops WHERE outcome = 'done'"
    stored = {tuple(row.values()) for row in json.loads(run_bikezones("query", done, "--format", "json"))}
    median, p95 = np.quantile(drivers.answer_seconds, [0.5, 0.95])
    reports, shared, seconds = zip(*bursts, strict=True)
    yield ["One `dispatch` command (s)", command_seconds]
    yield [f"{len(drivers.answer_seconds):,} answers: median, 95% (s)", f"{median:.3f}, {p95:.3f}"]
    yield ["95%, as a share of `dispatch`", f"{p95 / command_seconds:.1%}"]
    yield ["Reports at once, every hour", f"{min(reports)} to {max(reports)}"]
    yield ["Until the last of them is answered (s)", max(seconds)]
    yield ["Trucks then sent to another's station", sum(shared)]
    yield [
        f"Of {len(drivers.reported):,} reports, wrong in `live_stops`",
        len(stored ^ drivers.reported.items()),
    ]
    yield ["Memory after each hour (MB)", " ".join(map(str, megabytes))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=2100)
    parser.add_argument("--trucks", type=int, default=60)
    parser.add_argument("--trips", type=int, default=100_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        dumps, street, settings = prepare_live_demo(
            Path(folder), arguments.stations, arguments.trips, 7, Settings(trucks=arguments.trucks)
        )
        store_days(dumps, settings, is_stopped=lambda: False)
        for name in ("warehouse", "timezone", "trucks"):
            os.environ[f"BIKEZONES_{name.upper()}"] = str(getattr(settings, name))
        print_table("Live", ["Measure", "Result"], measure(street, settings))
