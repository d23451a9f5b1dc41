"""Run the live demo: the live service on a synthetic city, in which the user drives one truck."""

import secrets
import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from bikezones.cli.live_demo_city import USERS_TRUCK, Simulation, running_simulation, store_days
from bikezones.cli.live_server import stop_signal
from bikezones.cli.terminal import logging_lines, say
from bikezones.tasks.api.server import listen, url_of
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.demo.clock import SPEED, FastClock
from bikezones.tasks.demo.live_street import LiveStreet
from bikezones.tasks.demo.setup import prepare_live_demo
from bikezones.tasks.settings import Settings

_STEP_SECONDS = 0.25
_SECONDS_TO_STOP = 2


def run_live_demo(stations: int, trips: int, days: int, port: int, settings: Settings) -> None:
    with (
        stop_signal() as stopped,
        listen("127.0.0.1", port) as listener,
        scratch_folder() as folder,
        logging_lines(),
    ):
        _say_now(
            f"A synthetic city: {stations:,} stations, {trips:,} trips a day. Storing {days} day(s) for the forecast."
        )
        dumps, street, settings = prepare_live_demo(folder, stations, trips, days, settings)
        store_days(dumps, settings, stopped.is_set)
        if not stopped.is_set():
            _say_now("Drawing zones and routes. The first start takes longer, because it compiles them.")
            _serve(street, folder / "state", listener, settings, stopped)
    say("Stopped. The synthetic city is deleted.")


def _serve(
    street: LiveStreet, state: Path, listener: socket.socket, settings: Settings, stopped: threading.Event
) -> None:
    # This token guards nothing real, so it is printed even to a log. BIKEZONES_LIVE_TOKEN is never used.
    token, clock = secrets.token_urlsafe(24), FastClock(street.first_day, settings.shifts)
    with ExitStack() as running:

        def start() -> Simulation:
            simulation = running.enter_context(
                running_simulation(street, clock, state, listener, token, settings)
            )
            # The first route compiles the dispatcher, which should not keep the user's page waiting.
            simulation.api.get(f"/trucks/{min(USERS_TRUCK + 1, simulation.trucks)}").raise_for_status()
            return simulation

        simulation = _unless_stopped(start, stopped)
        if not simulation or stopped.is_set():
            return
        _announce(simulation, f"{url_of(listener)}/#{token}", clock)
        clock.start()
        while not stopped.wait(_STEP_SECONDS):
            simulation.step()


def _unless_stopped(start: Callable[[], Simulation], stopped: threading.Event) -> Simulation | None:
    """Run `start` on a thread, and give it up on a signal. Compiling takes long, and cannot be interrupted."""
    starting = ThreadPoolExecutor(1).submit(start)
    while not (starting.done() or stopped.is_set()):
        wait([starting], _STEP_SECONDS)
    return starting.result() if wait([starting], _SECONDS_TO_STOP).done else None


def _announce(simulation: Simulation, board: str, clock: FastClock) -> None:
    link = simulation.api.get(f"/trucks/{USERS_TRUCK}/link").raise_for_status().json()["url"]
    _say_now(
        f"\nIt is {datetime.fromtimestamp(clock.now(), UTC):%A %H:%M}, and time runs {SPEED} times as fast. "
        f"{simulation.trucks - 1} other truck(s) have simulated drivers.\n\n"
        f"  Drive truck {USERS_TRUCK}:  {link}\n"
        f"  The board:      {board}\n"
        f"  The GBFS feed:  {simulation.feed}\n\n"
        "The links work only on this machine, and only for this run. Stop with Ctrl-C."
    )


def _say_now(text: str) -> None:
    say(text)
    sys.stdout.flush()
