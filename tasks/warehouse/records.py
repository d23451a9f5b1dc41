"""The JSON records of a warehouse. A field may be added with a default, but never changed or removed."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal

from pydantic import Field

from bikezones.expectations.rules import Outcome
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.warehouse.contents import Contents, DayRows, Record

_MIN_SHARE_OF_A_MAIN_DAY = 0.1


class SourceRecord(Record):
    """What a source file contained when it was last read, so that an unchanged file is not parsed again."""

    location: str
    stamp: str  # Identifies the version of the file, without reading it.
    read_with: str  # A digest of the reader's version and settings.
    folder: str  # The staging folder with its parsed rows.
    contents: Contents


class Slice(Record):
    """The staged rows that one table of one source file has for one day."""

    key: str  # The path of the staged Parquet file within the warehouse.
    file: str
    location: str
    stamp: str
    source: str
    day: date
    kind: str
    rows: int
    digest: str  # Of this day's rows.
    table_digest: str  # Of the whole table, with all its days.
    is_main: bool  # Whether this is a main day of the file: see the function `is_main`.
    origin_by_name: bool
    destination_by_name: bool
    is_archived: bool = False  # These rows are no longer in the source, and are kept from an earlier run.
    sketch: list[int] = []  # See read/describe_days.sql.
    ends_at: datetime | None = None  # The last departure in the whole file.
    main_days: tuple[date, date] | None = None  # The first and last main day of the file.
    # Set when a file with later departures has arrived for this day. It says where that file is: at this
    # file's location, in another source, or in the same source under another name.
    overtaken: Literal["in place", "from elsewhere", "by another file"] | None = None

    def ends_after(self, other: "Slice") -> bool:
        """Return whether this slice's file has a later last departure than the other's file."""
        return bool(self.ends_at and other.ends_at and self.ends_at > other.ends_at)


def is_main(rows: DayRows, busiest: int) -> bool:
    """Return whether this is a main day of its file, and not just a few rows that spill over into it.

    `busiest` is the number of rows on the file's busiest day.
    """
    return rows.departures > 0 and rows.rows >= _MIN_SHARE_OF_A_MAIN_DAY * busiest


def extent_of(days: Sequence[tuple[date, DayRows]]) -> dict[str, Any]:
    """Return the fields `main_days` and `ends_at` of a slice, computed from all days of its file.

    `ends_at` ignores rows more than one day after the last main day, as their dates are probably wrong.
    """
    busiest = max((rows.rows for _, rows in days), default=0)
    if not (main := [day for day, rows in days if is_main(rows, busiest)]):
        return {}
    near = (rows.last_at for day, rows in days if rows.last_at and day <= max(main) + timedelta(1))
    return {"main_days": (min(main), max(main)), "ends_at": max(near, default=None)}


class StationList(Record):
    """A staged station list. `is_among_dumps` means that it came from the source, not from --stations."""

    key: str
    file: str
    digest: str
    is_among_dumps: bool
    location: str = ""
    stamp: str = ""


class Recipe(Record):
    """Everything that a day's results depend on."""

    source: str
    slices: list[Slice]
    station_lists: list[StationList]  # The lists that the day was first built with.
    filling_lists: list[StationList] = []  # Later lists, which only fill in missing station facts.
    settings: dict[str, Any]
    algorithm: int

    @property
    def all_lists(self) -> list[StationList]:
        return self.station_lists + self.filling_lists


class RunRecord(Record):
    """One attempt to build a day. Writing this record with the status `done` publishes the day."""

    run_id: str
    day: date
    status: Literal["done", "blocked", "failed", "unfinished"]
    started_at: datetime
    version: str
    recipe: Recipe
    settings: dict[str, Any]
    error: str | None = None
    checks: list[Outcome] = []
    notes: list[str] = []
    rows: int = 0
    departures: int = 0
    trips: int = 0
    rejected: dict[str, int] = {}
    missing_facts: MissingFacts = Field(default=MissingFacts(), alias="gaps")  # Stored as "gaps".
    lost_trips: int = 0  # How many fewer trips than the results it replaced. 0 unless the loss is large.


class PlanRecord(Record):
    """One plan. Writing this record publishes it, and the last plan of each day is the live one."""

    plan_id: str
    day: date
    planned_from: list[date]
    settings: dict[str, Any]
    notes: list[str]


class ReplayRecord(Record):
    """One replay. Writing this record publishes it.

    For each day, zoning and fleet size, the last replay is the live one.
    """

    replay_id: str
    days: list[date]
    cases: list[tuple[str, int]]  # (zoning, number of trucks)
    settings: dict[str, Any]
    notes: list[str]
