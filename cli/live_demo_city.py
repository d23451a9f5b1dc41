"""Connect the synthetic city to the live service: its stored days, its clock, its drivers and their moves."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from bikezones.tasks.api.app import create_app
from bikezones.tasks.api.server import serving, url_of
from bikezones.tasks.day.attempt import attempt
from bikezones.tasks.demo.clock import SPEED, FastClock
from bikezones.tasks.demo.driver import Driver
from bikezones.tasks.demo.feed_server import serving_feed
from bikezones.tasks.demo.live_street import LiveStreet
from bikezones.tasks.intake.backlog import backlog_for
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.live.estimate import MEMORY_SECONDS
from bikezones.tasks.live.model import Move
from bikezones.tasks.live.options import LiveOptions
from bikezones.tasks.live.service import Service, running_service
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse

USERS_TRUCK = 1
_ANSWER_SECONDS = 300  # The first answer includes compiling, which is slow on a busy machine.


def store_days(dumps: str, settings: Settings, is_stopped: Callable[[], bool]) -> None:
    """Store the days' trips, which is all that a forecast needs. They are neither checked nor clustered."""
    backlog = backlog_for(pull(dumps, settings), None, None, Warehouse(settings), settings)
    for job in backlog.work(None, None, force=False):
        if is_stopped():
            return
        with attempt(job, settings) as day:
            day.load()
            day.publish()


class Simulation:
    """Drives every truck but the user's. Bikes move on the street when a stop is reported, whoever reports it."""

    def __init__(
        self,
        street: LiveStreet,
        clock: FastClock,
        service: Service,
        api: httpx.Client,
        feed: str,
        settings: Settings,
    ) -> None:
        self._street, self._clock, self._service = street, clock, service
        self.api, self.feed = api, feed
        self.trucks = service.situation().layout.trucks
        numbers = (number for number in range(1, self.trucks + 1) if number != USERS_TRUCK)
        self._drivers = [Driver(number, api, street, settings) for number in numbers]
        self._moves = set[Move]()

    def step(self) -> None:
        """Bring the street and the drivers up to the clock's time."""
        has_jumped = self._clock.skip_time_off()
        now = self._clock.now()
        self._make_reported_moves(now)
        self._street.advance(now)
        if has_jumped:
            self._service.poll()  # Otherwise the pages would call the feed stale until the next poll.
        for driver in self._drivers:
            driver.act(now)
        self._make_reported_moves(now)

    def _make_reported_moves(self, now: float) -> None:
        with self._service.state.transaction():
            moves = self._service.state.moves_since(now - MEMORY_SECONDS)
        for move in sorted(set(moves) - self._moves, key=lambda move: (move.reported_at, move.station_id)):
            self._street.move(move.station_id, move.bikes)
        self._moves = set(moves)


@contextmanager
def running_simulation(
    street: LiveStreet, clock: FastClock, state: Path, listener: socket.socket, token: str, settings: Settings
) -> Iterator[Simulation]:
    """Serve the street's feed, and run the live service on it, until the block ends."""
    street.advance(clock.now())
    url, headers = f"{url_of(listener)}/api", {"Authorization": f"Bearer {token}"}
    with serving_feed(street) as feed:
        options = LiveOptions(
            feed, state, poll_seconds=LiveOptions.poll_seconds / SPEED, wall_clock=clock.now
        )
        with (
            running_service(options, settings) as service,
            serving(create_app(service, token), listener),
            httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=_ANSWER_SECONDS) as api,
        ):
            yield Simulation(street, clock, service, api, feed, settings)
