"""Keep the situation up to date from the feed and the warehouse. When either fails, the last situation stays."""

import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.dispatch.dispatch_time import STALE, in_words
from bikezones.tasks.feeds.status_feed import Status
from bikezones.tasks.live.feed import Feed
from bikezones.tasks.live.options import LiveOptions
from bikezones.tasks.live.problems import Problems
from bikezones.tasks.live.reading import Reading, next_reading, seconds_of
from bikezones.tasks.live.situation import Layout, Situation, lay_out, situation_of
from bikezones.tasks.live.state import State
from bikezones.tasks.live.workday import Workday, workday_at
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.warehouse.warehouse import Warehouse

_LONGEST_TTL_SECONDS = 10 * 60
_SAVE_SECONDS = 2  # With the feed's clock there is a reading for every answer, which is too many to store.
_SAVED = TypeAdapter(tuple[Reading, float])  # With the seconds by which local time is ahead of UTC.


class FeedHealth(NamedTuple):
    state: Literal["ok", "stale", "down"]
    age_seconds: int
    warning: str | None


class Watch:
    def __init__(
        self, state: State, options: LiveOptions, settings: FleetSettings, fleet_size: int | None
    ) -> None:
        self._state, self._options, self._settings, self._fleet_size = state, options, settings, fleet_size
        self.warehouse, self._feed = Warehouse(settings), Feed(options.status, settings)
        self.problems = Problems(lambda message: self._feed.keys.out_of_message(message))
        self.situation: Situation | None = None
        self._timezone = settings.timezone or self.warehouse.timezone()
        self._zone: tzinfo = ZoneInfo(self._timezone) if self._timezone else UTC
        self._reading = self._saved_reading()
        self._workday: Workday | None = None
        self._lock = threading.Lock()
        self._refreshed_at = self._saved_at = self._fetch_due = -float("inf")

    def now(self, situation: Situation) -> float:
        return situation.reading.time if self._options.clock == "feed" else self._options.wall_clock()

    def feed_health(self, situation: Situation, now: float) -> FeedHealth:
        age = timedelta(seconds=max(round(now - situation.newest_count_at), 0))
        basis = f"Stops are based on the counts of {situation.local(situation.newest_count_at):%H:%M}"
        basis += f" ({in_words(age)} old)" * (age > STALE) + " and on the forecast."
        if "feed" in self.problems:
            return FeedHealth("down", int(age.total_seconds()), f"The station feed is down. {basis}")
        if age > STALE:
            return FeedHealth("stale", int(age.total_seconds()), f"The station feed is stale. {basis}")
        return FeedHealth("ok", int(age.total_seconds()), None)

    def refresh(self) -> None:
        """Fetch the feed, and look for a new day or plan. Callers that arrive together share one refresh."""
        asked_at = time.monotonic()
        with self._lock:
            if self._refreshed_at > asked_at:
                return
            self._refreshed_at = time.monotonic()
            status, now = self._fetch()
            if now is None:
                return
            local = datetime.fromtimestamp(now, self._zone).replace(tzinfo=None)
            with self.problems.watching("warehouse", "the forecast and plan cannot be read"):
                self._workday = workday_at(local, self._workday, self.warehouse, self._settings)
            if status and self._workday:
                with self.problems.watching("feed", "the feed cannot be used"):
                    self._read(status, self._workday, now)
            if self._reading and self._workday:
                self._update(self._workday, self._reading, local)

    def _fetch(self) -> tuple[Status | None, float | None]:
        """Return the status, if one is due and can be read, and the time now, if that is known."""
        status, has_feed_clock = None, self._options.clock == "feed"
        if has_feed_clock or time.monotonic() >= self._fetch_due:
            with self.problems.watching("feed", "the feed cannot be read", ends_problem=False):
                status = self._checked(self._feed.fetch())
        if not has_feed_clock:
            return status, self._options.wall_clock()
        if status and status.time:
            return status, seconds_of(status.time, self._zone)
        return None, self._reading.time if self._reading else None

    def _checked(self, status: Status) -> Status:
        if self._options.clock == "feed" and not status.time:
            raise BikezonesError(f"{status.name} does not say when it was taken. Leave out --clock feed.")
        if not self._timezone and status.time and (offset := status.time.utcoffset()) is not None:
            self._zone = timezone(offset)
        return status

    def _read(self, status: Status, workday: Workday, now: float) -> None:
        """Take in a status, unless it is older than the last one, as a cache's answer may be."""
        taken, notes = seconds_of(status.time, self._zone) if status.time else now, list[str]()
        if self._reading and taken < self._reading.time <= now:
            return
        if not (self._timezone or self._zone.utcoffset(None)):
            notes.append("shifts are taken to be in UTC; pass the city's --timezone")
        if (ahead := timedelta(seconds=taken - now)) > STALE:
            notes.append(
                f"the feed's time is {in_words(ahead)} ahead; check --timezone and this machine's clock"
            )
        joined = self._feed.join(status, workday.demand.stations, self.warehouse, notes)
        notes = list(map(self._feed.keys.out_of_message, notes))
        self._reading = next_reading(self._reading, joined, min(taken, now), self._zone, notes)
        self._fetch_due = time.monotonic() + min(status.ttl_seconds, _LONGEST_TTL_SECONDS)

    def _update(self, workday: Workday, reading: Reading, local: datetime) -> None:
        last = self.situation
        layout = last.layout if last else None
        with self.problems.watching("zones", "the stations and zones cannot be brought up to date"):
            layout = lay_out(workday, reading, layout, self.warehouse, self._options.zoning, self._fleet_size)
        if layout:
            self.situation = situation_of(_carried_to(local, layout), reading, self._zone, last)
        if time.monotonic() >= self._saved_at + _SAVE_SECONDS and not (last and last.reading is reading):
            self.save_reading()

    def save_reading(self) -> None:
        """Store the last counts, so that the service can start again while the feed is down."""
        if self._reading:
            offset = datetime.fromtimestamp(self._reading.time, self._zone).utcoffset() or timedelta()
            saved = _SAVED.dump_json((self._reading, offset.total_seconds())).decode()
            with self.problems.watching("counts", "the counts cannot be stored"), self._state.transaction():
                self._state.set_fact("reading", saved)
            self._saved_at = time.monotonic()

    def _saved_reading(self) -> Reading | None:
        with self._state.transaction():
            saved = self._state.fact("reading")
        try:
            reading, offset = _SAVED.validate_json(saved or "")
        except ValidationError:  # There is none, or another release wrote it. The feed will give a new one.
            return None
        if not self._timezone:
            self._zone = timezone(timedelta(seconds=offset))
        return reading


def _carried_to(now: datetime, layout: Layout) -> Layout:
    """Return the layout. If its day is over, because the new day could not be read, it serves for the new day."""
    if layout.workday.is_current(now):
        return layout
    return replace(layout, workday=replace(layout.workday, day=now.date()))
