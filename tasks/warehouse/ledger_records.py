"""The JSON records of the ledger. A field may be added with a default, but never changed or removed."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from bikezones.tasks.base.digest import digest
from bikezones.tasks.warehouse.contents import Contents, DayRows, Record

# Fewer rows can be equal in two files by chance, as when a group ride is split between them.
MIN_ROWS_TO_DETECT_A_COPY = 20
_MIN_SHARE_OF_A_MAIN_DAY = 0.1
_STRAYS_AT_AN_EDGE = 3


class StagedRows(DayRows):
    """One staged Parquet file, which holds the rows that a table has for one day, or some of them."""

    key: str  # Its path within the warehouse.
    day: date
    kind: str
    table_digest: str  # Of the whole table that it was staged from, with all its days.
    origin_by_name: bool
    destination_by_name: bool


class Version(Record):
    """One version of a source file, as it was read."""

    id: str
    file_id: str  # The id of the file's first version. It stays the same when the file is renamed.
    follows: str | None  # The previous version at this location.
    location: str
    name: str
    stamp: str
    source: str
    read_at: datetime | None
    tables: list[tuple[str, list[str]]]  # Each table's name, and the keys of its staged rows.
    digest: str  # Of all its rows.
    first_at: datetime | None  # Its first and last departure.
    last_at: datetime | None
    covers: tuple[datetime, datetime] | None  # The starts of its first and last hour, without strays.
    main_days: tuple[date, date] | None  # Its first and last day that is not minor.
    minor_days: list[date]  # Days with under a tenth of its busiest day's rows, or without departures.


class Change(Record):
    """What an entry does to earlier staged rows. Those that are neither kept nor dropped are gone for good."""

    day: date
    file_id: str
    key: str
    kept: StagedRows | None = None
    dropped: StagedRows | None = None  # The new version lacks these. They count only if deliveries append.
    is_withdrawal: bool = False  # No rows take their place.


class LedgerEntry(Record):
    """A new version and its effect on earlier rows. An entry without a version records --forget-missing."""

    version: Version | None = None
    staged: list[StagedRows] = []  # Those of the version's rows that no earlier entry has stored.
    changes: list[Change] = []

    def remainders(self) -> list[StagedRows]:
        """Return the parts into which the changes split earlier rows. Each has a staged file of its own."""
        return [rows for c in self.changes for rows in (c.kept, c.dropped) if rows and rows.key != c.key]


def rows_key(folder: str, number: int, day: date) -> str:
    return f"{folder}/{number}-{day}.parquet"


def staged_rows_of(contents: Contents, folder: str) -> list[tuple[str, StagedRows]]:
    """Return the staged rows of a file that was read into `folder`, each with the name of its table."""
    return [
        (
            part.name,
            StagedRows(
                **vars(rows),
                key=rows_key(folder, number, day),
                day=day,
                kind=part.kind,
                table_digest=part.digest,
                origin_by_name=part.origin_by_name,
                destination_by_name=part.destination_by_name,
            ),
        )
        for number, part in enumerate(contents.parts)
        for day, rows in part.days.items()
    ]


def describe_version(tables: Sequence[tuple[str, StagedRows]]) -> dict[str, Any]:
    """Return the fields of a `Version` that follow from its rows."""
    keys: dict[str, list[str]] = {}
    by_day, by_hour = Counter[date](), Counter[datetime]()
    for name, rows in tables:
        keys.setdefault(name, []).append(rows.key)
        by_day[rows.day] += rows.rows
        by_hour.update({datetime.combine(rows.day, time(hour)): n for hour, n in rows.hours.items()})
    with_departures = {hour.date() for hour in by_hour}
    fewest = _MIN_SHARE_OF_A_MAIN_DAY * max(by_day.values())
    main = {day for day in with_departures if by_day[day] >= fewest}
    return {
        "tables": list(keys.items()),
        "digest": digest(sorted(f"{rows.day} {rows.digest}" for _, rows in tables)),
        "first_at": min((rows.first_at for _, rows in tables if rows.first_at), default=None),
        "last_at": max((rows.last_at for _, rows in tables if rows.last_at), default=None),
        "covers": _covered_hours(by_hour, main) if main else None,
        "main_days": (min(main), max(main)) if main else None,
        "minor_days": sorted(by_day.keys() - main),
    }


def _covered_hours(departures: Counter[datetime], main_days: set[date]) -> tuple[datetime, datetime]:
    """Leave out minor days that no run of days joins to the main ones, and the first and last few rides."""
    days, first, last = {hour.date() for hour in departures}, min(main_days), max(main_days)
    while first - timedelta(1) in days:
        first -= timedelta(1)
    while last + timedelta(1) in days:
        last += timedelta(1)
    hours = sorted(hour for hour in departures if first <= hour.date() <= last)
    rides = [hour for hour in hours for _ in range(min(departures[hour], _STRAYS_AT_AN_EDGE + 1))]
    strays = min(_STRAYS_AT_AN_EDGE, departures.total() // 10, (len(rides) - 1) // 2)
    return rides[strays], rides[-1 - strays]
