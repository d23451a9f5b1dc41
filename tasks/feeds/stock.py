"""One station's entry in a status, and how its cells are read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.vocabulary import fold, known_concepts
from bikezones.tasks.feeds.small_table import whole_number
from bikezones.tasks.feeds.status_columns import VALUES, Columns
from bikezones.tasks.stations.station import Station, tidy, tidy_id

_MAX_COUNT = 9999
_CACHED_CELLS = 1024  # Thousands of entries share a few counts and flags, and parsing each anew is slow.


class Stock(NamedTuple):
    """One station's entry in a status."""

    id: str
    ids: tuple[str | None, ...]  # From each of the status's id columns.
    described: Station  # The name, position and capacity, as far as the status gives them.
    bikes: int  # Those that can be rented.
    free_docks: int | None
    blocked_docks: int  # Docks that are disabled, or hold a bike that cannot be rented.
    is_in_service: bool  # Installed, not called closed, and renting unless it is empty.
    is_returning: bool
    reported_at: datetime | None

    @property
    def working_docks(self) -> int | None:
        return None if self.free_docks is None else self.bikes + self.free_docks

    @property
    def is_open(self) -> bool:
        """Whether riders can use it. Some feeds say "not returning" whenever a station is full, which is excused."""
        return self.is_in_service and self.working_docks != 0 and (self.is_returning or self.free_docks == 0)


class BadEntryError(ValueError):
    """An entry that cannot be used. The message names its station, if it has one, and the cause."""


class EntryReader:
    """Reads the rows of one status, and collects the cells that it had to ignore."""

    def __init__(self, header: Sequence[str], columns: Columns) -> None:
        self._header, self._columns = header, columns
        self.unknown_words = Counter[str]()
        self.ignored_counts: list[str] = []

    def is_station(self, cells: Sequence[str]) -> bool:
        return self._flags(cells, "is_station") != {False}

    def gives_free_docks(self, cells: Sequence[str]) -> bool:
        return bool(self._first(cells, "free_docks"))

    def stock(self, cells: Sequence[str], where: str) -> Stock:
        unread = self.station(cells, where)
        return self.with_counts(unread, cells)._replace(reported_at=self._time(cells))

    def station(self, cells: Sequence[str], where: str) -> Stock:
        """Return which station an entry is about, as a closed station without counts."""
        ids = tuple(_id(_cell(cells, at)) for at in self._columns.get("id", ()))
        name = tidy(self._first(cells, "name"))
        if not (label := next(filter(None, ids), None) if ids else name):
            raise BadEntryError(f"{where} has no station id")
        lat, lon = (_degrees(self._first(cells, axis)) for axis in ("lat", "lon"))
        if lat is None or lon is None or (lat, lon) == (0, 0):
            lat = lon = None
        described = Station(
            None, name, lat, lon, capacity=self._optional_count(cells, "docks", label) or None
        )
        return Stock(label, ids, described, 0, None, 0, False, False, None)

    def with_counts(self, station: Stock, cells: Sequence[str]) -> Stock:
        """Return the station with the entry's counts and flags."""
        is_in_service = False not in self._flags(cells, "is_open") and True not in self._flags(
            cells, "is_closed"
        )
        is_renting, is_returning = (
            False not in self._flags(cells, flag) for flag in ("is_renting", "is_returning")
        )
        is_in_service &= is_renting or is_returning
        try:
            bikes, all_bikes = self._bikes(cells)
        except BadEntryError as error:
            if is_in_service:
                raise BadEntryError(f"station {station.id} {error}") from None
            bikes = all_bikes = 0
        free, disabled_bikes, disabled_docks = (
            self._optional_count(cells, role, station.id)
            for role in ("free_docks", "disabled_bikes", "disabled_docks")
        )
        return station._replace(
            bikes=bikes,
            free_docks=free,
            blocked_docks=max(disabled_bikes or 0, all_bikes - bikes) + (disabled_docks or 0),
            is_in_service=is_in_service and (is_renting or bikes == 0),
            is_returning=is_returning,
        )

    def _first(self, cells: Sequence[str], role: str) -> str:
        return _cell(cells, self._columns[role][0]) if role in self._columns else ""

    def _bikes(self, cells: Sequence[str]) -> tuple[int, int]:
        """Return the bikes that can be rented, and all bikes."""
        rentable = next(filter(None, (_cell(cells, at) for at in self._columns.get("bikes", ()))), "")
        total = self._first(cells, "all_bikes")
        written = [rentable or total]
        if not self._columns.keys() & {"bikes", "all_bikes"}:
            written = [_cell(cells, at) or "0" for at in self._columns["bikes_of_a_type"]]
        counts = list(map(_count, written))
        if None in counts:
            cell = written[counts.index(None)]
            raise BadEntryError(f"has {cell[:20]!r} bikes" if cell else "has no number of bikes")
        bikes = sum(filter(None, counts))
        return bikes, _count(total) or bikes

    def _optional_count(self, cells: Sequence[str], role: str, label: str) -> int | None:
        if (count := _count(cell := self._first(cells, role))) is None and cell:
            self.ignored_counts.append(f"station {label} has {cell[:20]!r} {role.replace('_', ' ')}")
        return count

    def _flags(self, cells: Sequence[str], role: str) -> set[bool]:
        """Return what the columns of a role say. A status word says that a station is open or closed."""
        found = set()
        for cell in filter(None, (_cell(cells, at) for at in self._columns.get(role, ()))):
            word = _word(cell)
            if word in VALUES["yes"] or word in VALUES["no"]:
                found.add(word in VALUES["yes"])
            elif word in VALUES["open"] or word in VALUES["closed"]:
                found.add((word in VALUES["open"]) != (role == "is_closed"))
            else:
                self.unknown_words[cell[:30]] += 1
        return found

    def _time(self, cells: Sequence[str]) -> datetime | None:
        for at in self._columns.get("time", ()):
            if time := moment(_cell(cells, at)):
                is_utc = not time.tzinfo and "utc" in known_concepts(self._header[at])
                return time.replace(tzinfo=UTC) if is_utc else time
        return None


def moment(written: str) -> datetime | None:
    """Parse an ISO date and time, or a Unix time in seconds or milliseconds. Return None for anything else."""
    with suppress(ValueError, OverflowError, OSError):
        if re.fullmatch(r"20\d{12}", written):
            return datetime.strptime(written, "%Y%m%d%H%M%S")
        if ":" in written:  # CityBikes may end a time with both an offset and a Z.
            return datetime.fromisoformat(re.sub(r"(?<=[+-]\d\d:\d\d)Z$", "", written.replace(" UTC", "Z")))
        if (seconds := float(written)) > 9e8:
            return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
    return None


def _cell(cells: Sequence[str], at: int) -> str:
    return "" if at >= len(cells) or is_nothing(cells[at].strip()) else cells[at].strip()


def _id(cell: str) -> str | None:
    """Return an id without number formatting. NumPy writes 12 as 1.2e+01."""
    number = whole_number(cell) if re.fullmatch(r"\d\.\d+[eE]\+\d+", cell) else None
    return tidy_id(cell) if number is None else str(number)


@lru_cache(maxsize=_CACHED_CELLS)
def _word(cell: str) -> str:
    return fold(cell) if (number := whole_number(cell)) is None else str(number)


@lru_cache(maxsize=_CACHED_CELLS)
def _count(cell: str) -> int | None:
    count = whole_number(cell) if cell else None
    return count if count is not None and 0 <= count <= _MAX_COUNT else None


def _degrees(cell: str) -> float | None:
    with suppress(ValueError):
        if (
            abs(
                degrees := float(unicodedata.normalize("NFKC", cell).replace(",", ".").replace("\u2212", "-"))
            )
            <= 180
        ):
            return degrees
    return None
