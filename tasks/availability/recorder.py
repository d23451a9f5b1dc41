"""Poll a station status and keep its history in a folder. See docs/recording.md."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from bikezones.tasks.availability.record_choice import LONG_GAP, Chooser
from bikezones.tasks.availability.record_files import OtherFeedError, RecordingFolder
from bikezones.tasks.availability.record_keys import Keys, fingerprint
from bikezones.tasks.availability.record_rows import Reading, station_rows
from bikezones.tasks.availability.record_stations import STATIONS_FILE, keep_station_list
from bikezones.tasks.base.errors import BikezonesError, NotYetError, UnreadableFileError
from bikezones.tasks.base.locations import absolute, is_web, shown
from bikezones.tasks.base.progress import log
from bikezones.tasks.feeds.status_feed import Status, read_status, read_status_from
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.trucks import StatusSettings
from bikezones.tasks.warehouse.store import open_store

MAX_WAITING_BYTES = 64 << 20
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_LATE_READINGS = timedelta(minutes=5)  # A feed's time lags, so an hour is merged this long after its end.
_LIST_RETRY = timedelta(minutes=10)
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Clock:
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    sleep: Callable[[float], None] = time.sleep


@dataclass
class Tally:
    answers: int = 0
    failed_polls: int = 0
    stored: int = 0
    lost: int = 0  # Readings that the folder could not take.


class Recorder:
    """Records one feed. Creating it checks the URL's form and the folder, and raises an error if either is wrong."""

    def __init__(
        self, status: str, to: str, every: float, settings: StatusSettings, clock: Clock | None = None
    ) -> None:
        self.tally = Tally()
        self.is_stopping = False
        self._given, self._every = _checked(status), every
        self._settings, self._clock = settings, clock or Clock()
        self._linked_status: str | None = None
        self._linked_list: str | None = None
        self._keys = Keys(self._given, settings.stations)
        self._fingerprints = {fingerprint(self._given)}
        self._folder = RecordingFolder(open_store(settings.model_copy(update={"warehouse": to})))
        try:
            self._folder.check_access()
        except OSError as error:
            raise BikezonesError(
                f"{self._folder.store.root} cannot be written to ({error.strerror}). Give --to another folder."
            ) from None
        self._is_claimed = self._fingerprints <= self._folder.feeds()
        self._chooser = Chooser(settings.timezone, self._folder.last_reading())
        self._waiting = deque[tuple[datetime, bytes]]()
        self._ttl_seconds = 0.0
        self._tidied_hour = self._discovery_due = self._list_due = _LONG_AGO
        self._warned_at: dict[str, datetime] = {}

    def run(self) -> None:
        """Poll until a KeyboardInterrupt, or until `is_stopping` is set. Then store what is left."""
        self._say(f"Recording {shown(self._given)} into {self._folder.store.root}. Stop with Ctrl-C.")
        with suppress(KeyboardInterrupt):
            while not self.is_stopping:
                started = self._clock.now()
                answered = self._poll()
                self._store_waiting()
                if self._is_claimed:
                    self._refresh_station_list()
                    self._tidy_hourly()
                self._wait(started, answered)
        self.is_stopping = False
        self._queue(self._chooser.release())
        self._store_waiting()
        self.tally.lost += len(self._waiting)
        if self._is_claimed and not self._waiting:
            self._tidy(with_this_hour=True)

    def _poll(self) -> datetime:
        """Fetch the status and queue what is to be stored. Return the time of the answer or the failure."""
        try:
            status = self._fetch()
            fetched, stations = self._clock.now(), station_rows(status, self._keys)
        except Exception as error:  # No answer, however odd, may end the recording.
            self._ride_out(error)
            return self._clock.now()
        self.tally.answers += 1
        self._recovered("feed", "The feed answers again.")
        self._queue(self._chooser.offer(stations, status.time if status.has_own_time else None, fetched))
        self._ttl_seconds = min(status.ttl_seconds, LONG_GAP.total_seconds())
        if status.ttl_seconds > max(self._every, self._ttl_seconds):
            advice = "It is polled every 30 minutes, as a longer gap would soon be unknown time."
            self._warn("ttl", f"the feed's ttl is {status.ttl_seconds:g} seconds. {advice}", _DAY)
        if (latest := self._chooser.latest_time) and fetched - latest > LONG_GAP:
            self._warn(
                "frozen", f"the feed is frozen or its clock is late: it says {latest:%Y-%m-%d %H:%M} UTC."
            )
        if status.notes:
            self._warn("entries", ". ".join(status.notes), _DAY)
        return fetched

    def _fetch(self) -> Status:
        """Read the status. A gbfs.json is asked for its links only daily, and after a failure."""
        if self._linked_status and self._clock.now() < self._discovery_due:
            return read_status(self._linked_status, self._settings)
        source = Source(self._given, self._settings, feed="station_status")
        try:
            status = read_status_from(source, self._settings)
        finally:  # An error can quote an answer that echoes the key of a link.
            if source.other_feeds:
                self._keys = Keys(self._given, self._settings.stations, *source.other_feeds.values())
        self._linked_status, self._linked_list = source.other_feeds.get("station_status"), status.station_list
        self._fingerprints = {fingerprint(url) for url in (self._given, self._linked_status) if url}
        self._discovery_due = self._clock.now() + _DAY
        return status

    def _ride_out(self, error: Exception) -> None:
        """Note a failed poll. Raise an error if the feed has never worked, and the failure will not pass."""
        may_pass = isinstance(error, NotYetError | UnreadableFileError) or not isinstance(
            error, BikezonesError
        )
        if not (self.tally.answers or self._is_claimed or (may_pass and is_web(self._given))):
            raise BikezonesError(self._keys.out_of_message(_cause(error))) from None
        self.tally.failed_polls += 1
        self._discovery_due = _LONG_AGO
        self._queue(self._chooser.release())
        self._warn("feed", f"the feed cannot be read, and the recorder keeps trying. {_cause(error)}")

    def _queue(self, readings: list[Reading]) -> None:
        self._waiting.extend((reading.time, reading.as_parquet()) for reading in readings)
        while len(self._waiting) > 1 and sum(len(file) for _, file in self._waiting) > MAX_WAITING_BYTES:
            self._waiting.popleft()
            self.tally.lost += 1
            self._warn("lost", "too many readings are waiting for the folder, so the oldest are dropped.")

    def _store_waiting(self) -> None:
        with self._surviving("folder", "readings cannot be stored, and wait in memory"):
            if self.tally.answers and not self._is_claimed:
                self._folder.claim(self._fingerprints)
                self._is_claimed = True
            while self._waiting:
                self._folder.add(*self._waiting[0])
                self._waiting.popleft()
                self.tally.stored += 1
            self._recovered("folder", "The folder takes readings again.")

    def _refresh_station_list(self) -> None:
        location, now = self._settings.stations or self._linked_list, self._clock.now()
        if location and now >= self._list_due:
            self._list_due = now + _LIST_RETRY
            with self._surviving("list", "the station list cannot be kept, and is tried again later"):
                stations = read_station_list(location, self._settings)
                if not keep_station_list(self._folder, stations, self._keys):
                    self._warn(
                        "list", f"the recorder did not write {STATIONS_FILE}, so it does not update it."
                    )
                self._list_due = now + _DAY

    def _tidy_hourly(self) -> None:
        hour = (self._clock.now() - _LATE_READINGS).replace(minute=0, second=0, microsecond=0)
        if hour != self._tidied_hour and not self._waiting:
            self._tidied_hour = hour
            self._tidy(with_this_hour=False)

    def _tidy(self, *, with_this_hour: bool) -> None:
        now = self._clock.now()
        with self._surviving("merge", "files cannot be merged, and stay as they are"):
            self._folder.claim(self._fingerprints)  # The folder may have been emptied since.
            if damaged := self._folder.compact(now - _LATE_READINGS, with_this_hour=with_this_hour):
                self._warn("damage", f"{len(damaged)} file(s) are damaged, such as {damaged[0]}.", _DAY)
            self._folder.remove_unfinished_files(now)

    def _wait(self, started: datetime, answered: datetime) -> None:
        due = max(started + timedelta(seconds=self._every), answered + timedelta(seconds=self._ttl_seconds))
        longest = max(self._every, self._ttl_seconds)  # In case the clock is set back.
        if not self.is_stopping:
            self._clock.sleep(min(max((due - self._clock.now()).total_seconds(), 0), longest))

    @contextmanager
    def _surviving(self, topic: str, effect: str) -> Iterator[None]:
        """Turn a failure inside the block into a warning."""
        try:
            yield
        except OtherFeedError:
            raise
        except Exception as error:
            if not self.is_stopping:  # DuckDB reports Ctrl-C as an error of its own.
                self._warn(topic, f"{effect}. {_cause(error)}")

    def _warn(self, topic: str, message: str, pause: timedelta = _HOUR) -> None:
        """Log a warning, unless one on the same topic was logged within the `pause`."""
        if abs(self._clock.now() - self._warned_at.get(topic, _LONG_AGO)) >= pause:
            self._warned_at[topic] = self._clock.now()
            log.warning(f"Warning: {self._keys.out_of_message(message)}")

    def _recovered(self, topic: str, message: str) -> None:
        if self._warned_at.pop(topic, None):
            self._say(message)

    def _say(self, message: str) -> None:
        log.info(self._keys.out_of_message(message))


def _checked(status: str) -> str:
    location = absolute(status, may_be_web=True)
    with suppress(ValueError):
        if not is_web(location) or urlsplit(location).hostname:
            return location
    raise BikezonesError(f"{shown(location)} is not a URL. Check --status.")


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, BikezonesError | OSError) else f"{type(error).__name__}: {error}"
