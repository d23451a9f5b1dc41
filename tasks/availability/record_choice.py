"""Decide which of a feed's answers are stored, and under which time."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from bikezones.tasks.availability.record_rows import Reading, are_equal

# The time between two readings is unknown if they are over 40 minutes apart. These two keep them closer.
_REPEAT_AFTER = timedelta(minutes=15)
LONG_GAP = timedelta(minutes=30)

_EARLIEST = datetime(2007, 1, 1, tzinfo=UTC)
_MAX_AHEAD = timedelta(minutes=5)
_MAX_CACHE_AGE = timedelta(minutes=10)
_TICK = timedelta(milliseconds=1)


class Chooser:
    """Follows a feed's answers. The times that it gives to readings always rise."""

    def __init__(self, timezone: str | None, last_stored: Reading | None) -> None:
        self._zone = ZoneInfo(timezone) if timezone else None
        self._stored = last_stored
        self._skipped: Reading | None = None  # The latest unchanged reading since the stored one.
        self._written: datetime | None = None  # The feed's time in the previous answer, as it was written.
        self._believed: datetime | None = None  # The same in UTC, if it was believable.
        self._written_since = _EARLIEST
        self._is_stuck = False  # The counts have changed long after the feed's time last did.

    def offer(self, stations: pl.DataFrame, written: datetime | None, fetched: datetime) -> list[Reading]:
        """Return the readings to store after an answer. `written` is the feed's own time, if it has one."""
        believed, stored = self._believable(written, fetched), self._stored
        if believed and self._believed and timedelta(0) < self._believed - believed <= _MAX_CACHE_AGE:
            return []  # An older copy, from a cache.
        has_changed = not (stored and are_equal(stored.stations, stations))
        is_same_time = written is not None and written == self._written
        was_stored_before = self._written is None and stored and believed and believed <= stored.time
        if is_same_time:
            self._is_stuck |= has_changed and fetched - self._written_since > _REPEAT_AFTER
        else:
            self._written, self._believed = written, believed
            self._written_since, self._is_stuck = fetched, False
        if (is_same_time or was_stored_before) and not has_changed and not self._is_stuck:
            return []

        last = self._skipped or stored
        earliest = last.time + _TICK if last else _EARLIEST
        is_new_time = believed and not is_same_time and believed >= earliest
        reading = Reading(believed if believed and is_new_time else max(fetched, earliest), stations)
        gap = reading.time - (stored or reading).time
        if not has_changed and gap < _REPEAT_AFTER:
            self._skipped = reading
            return []
        chosen = [*(self.release() if gap > LONG_GAP else ()), reading]
        self._stored, self._skipped = reading, None
        return chosen

    def release(self) -> list[Reading]:
        """Return the last reading if it was skipped. Before a gap, it shows how long the counts were known."""
        skipped, self._skipped = self._skipped, None
        self._stored = skipped or self._stored
        return [skipped] if skipped else []

    @property
    def latest_time(self) -> datetime | None:
        last = self._skipped or self._stored
        return last.time if last else None

    def _believable(self, written: datetime | None, fetched: datetime) -> datetime | None:
        if not written or not _EARLIEST.year <= written.year <= fetched.year + 1:
            return None
        if written.tzinfo:
            time = written.astimezone(UTC)
        elif self._zone:  # When the clocks go back, a local time can mean two moments.
            moments = (written.replace(tzinfo=self._zone, fold=fold).astimezone(UTC) for fold in (0, 1))
            time = min(moments, key=lambda moment: abs(moment - fetched))
        else:
            return None
        return time if time <= fetched + _MAX_AHEAD else None
