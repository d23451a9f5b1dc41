"""The live service: it watches the feed, hands out the fleet for one request at a time, and publishes the stops."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from bikezones.tasks.base.errors import BikezonesError, NotYetError
from bikezones.tasks.base.locations import absolute, is_web
from bikezones.tasks.dispatch.truck_zones import zone_of_each
from bikezones.tasks.feeds.fleet_file import FleetTruck, read_fleet
from bikezones.tasks.live.fleet import Fleet
from bikezones.tasks.live.model import NotReadyError, Stop
from bikezones.tasks.live.options import LiveOptions
from bikezones.tasks.live.publishing import LiveStop, publish_stops
from bikezones.tasks.live.situation import Situation
from bikezones.tasks.live.state import State, default_folder, open_state
from bikezones.tasks.live.watch import Watch
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.warehouse.warehouse import Warehouse

_KEPT = timedelta(days=7)  # Published stops stay in the state this long, for reports that come late.


class Service:
    def __init__(self, state: State, options: LiveOptions, settings: FleetSettings) -> None:
        self.state, self._options, self._settings = state, options, settings
        self._fleet_notes = list[str]()
        self._trucks = read_fleet(options.fleet, settings, self._fleet_notes) if options.fleet else []
        self._listed: dict[int, dict[int, FleetTruck]] = {}
        self.watch = Watch(state, options, settings, len(self._trucks) or None)
        self.is_synthetic = bool(self.watch.warehouse.demo_source())
        self._publishing = threading.Lock()

    def start(self) -> None:
        """Take the first look at the feed and the warehouse. Raise if no stop can be given, and waiting will not help."""
        self.watch.refresh()
        may_pass = is_web(absolute(self._options.status, may_be_web=True))
        for problem in [] if self.watch.situation else self.watch.problems.current():
            if not (may_pass and issubclass(problem.kind, NotYetError)):
                raise BikezonesError(problem.cause)

    def situation(self) -> Situation:
        """Return the present situation. With the feed's clock, the feed is fetched for it."""
        if self._options.clock == "feed":
            self.watch.refresh()
        if not self.watch.situation:
            raise NotReadyError("The service has no station counts yet. Try again in a moment.")
        return self.watch.situation

    @contextmanager
    def fleet(self) -> Iterator[Fleet]:
        """Yield the fleet. Its changes are on disk when the block ends, or are all undone if the block raises."""
        earlier = self.situation()
        with self.state.transaction():
            situation = self.watch.situation or earlier
            yield Fleet(self.state, situation, self._listed_trucks(situation), self.watch.now(situation))

    def notes(self, situation: Situation) -> list[str]:
        """Return the warnings for the dispatcher."""
        return [*map(str, self.watch.problems.current()), *situation.notes, *self._fleet_notes]

    def link_salt(self, number: int) -> str | None:
        with self.state.transaction():
            truck = self.state.trucks().get(number)
        return truck.link_salt if truck else None

    def poll(self) -> None:
        """Fetch the feed, and end the stops that have lapsed."""
        with self.watch.problems.watching("state", "the trucks cannot be brought up to date"):
            self.watch.refresh()
            if self.watch.situation:
                with self.fleet():
                    pass

    def publish(self) -> None:
        """Publish the days whose stops have changed. After a failure they wait in the state for the next call."""
        if not (situation := self.watch.situation):
            return
        with self._publishing, self.watch.problems.watching("publishing", "stops cannot reach the warehouse"):
            with self.state.transaction():
                self.state.forget_published_before(situation.layout.workday.day - _KEPT)
                days = self.state.unpublished_days()
            for day, changes in days.items():
                with self.state.transaction():
                    stops = self.state.stops_of(day)
                publish_stops(self._settings, self.state.id, day, [_row(stop, situation) for stop in stops])
                with self.state.transaction():
                    self.state.mark_published(day, changes)

    def _listed_trucks(self, situation: Situation) -> dict[int, FleetTruck]:
        """Return the trucks of the fleet file, by the number of the zone that each serves."""
        zones = situation.layout.trucks
        if self._trucks and zones not in self._listed:
            numbers = zone_of_each([truck.label for truck in self._trucks], zones, self._fleet_notes)
            self._listed[zones] = {numbers[t.label]: t for t in self._trucks if t.label in numbers}
        return self._listed.get(zones, {})


def _row(stop: Stop, situation: Situation) -> LiveStop:
    is_reported = stop.outcome in ("done", "skipped")
    return LiveStop(
        truck_id=stop.truck,
        stop_id=stop.id,
        station_id=stop.task.station_id,
        name=stop.task.name,
        given_at=situation.local(stop.given_at),
        arrives_at=situation.local(stop.task.arrives_at),
        reported_at=situation.local(stop.ended_at) if is_reported and stop.ended_at else None,
        planned_bikes=stop.task.planned_bikes,
        moved_bikes=stop.moved_bikes,
        load=stop.load,
        outcome=stop.outcome,
        in_own_zone=stop.in_own_zone,
    )


@contextmanager
def running_service(options: LiveOptions, settings: FleetSettings) -> Iterator[Service]:
    """Yield a started service, which polls and publishes in the background. It publishes once more at the end."""
    Warehouse(settings).require()
    with open_state(options.state or default_folder(settings.warehouse)) as state:
        service, stopping = Service(state, options, settings), threading.Event()
        service.start()
        if options.clock == "wall":
            _repeat(service.poll, options.poll_seconds, stopping)
        _repeat(service.publish, options.publish_seconds, stopping, at_once=True)
        try:
            yield service
        finally:
            stopping.set()
            service.watch.save_reading()
            service.publish()


def _repeat(
    work: Callable[[], None], seconds: float, stopping: threading.Event, *, at_once: bool = False
) -> None:
    """Call `work` on a thread of its own until `stopping` is set, with a pause of `seconds` between calls."""

    def run() -> None:
        pause = 0 if at_once else seconds
        while not stopping.wait(pause):
            work()
            pause = seconds

    threading.Thread(target=run, daemon=True).start()
