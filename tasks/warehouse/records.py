"""The JSON records of a warehouse. A field may be added with a default; none may change or go."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal

from pydantic import Field

from bikezones.expectations.rules import Outcome
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.warehouse.contents import Contents, DayRows, Record

_SPILL_SHARE = 0.1


class SourceRecord(Record):
    """What a source file held when it was last read."""

    location: str
    stamp: str
    read_with: str  # A digest of the reader's version and settings.
    folder: str
    contents: Contents


class Slice(Record):
    """The rows that one table of one file has for one day."""

    key: str
    file: str
    location: str
    stamp: str
    source: str
    day: date
    kind: str
    rows: int
    digest: str
    table_digest: str
    is_main: bool  # The file is about this day, and does not merely spill into it.
    origin_by_name: bool
    destination_by_name: bool
    is_archived: bool = False
    sketch: list[int] = []  # See read/describe_days.sql.
    ends_at: datetime | None = None  # The last departure in the whole file.
    main_days: tuple[date, date] | None = None  # The first and the last that the file is about.
    # A file that ends later has come: in this one's place, from another source, or under another name.
    overtaken: Literal["in place", "from elsewhere", "by another file"] | None = None

    def ends_after(self, other: "Slice") -> bool:
        return bool(self.ends_at and other.ends_at and self.ends_at > other.ends_at)


def is_main(rows: DayRows, busiest: int) -> bool:
    return rows.departures > 0 and rows.rows >= _SPILL_SHARE * busiest


def extent_of(days: Sequence[tuple[date, DayRows]]) -> dict[str, Any]:
    """A slice's `main_days` and `ends_at`, from all days of its file. A stray date far ahead is not the file's end."""
    busiest = max((rows.rows for _, rows in days), default=0)
    if not (main := [day for day, rows in days if is_main(rows, busiest)]):
        return {}
    near = (rows.last_at for day, rows in days if rows.last_at and day <= max(main) + timedelta(1))
    return {"main_days": (min(main), max(main)), "ends_at": max(near, default=None)}


class StationList(Record):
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
    station_lists: list[StationList]  # Those that the day was first built with.
    filling_lists: list[StationList] = []  # Later ones, which only fill what it lacked.
    settings: dict[str, Any]
    algorithm: int

    @property
    def all_lists(self) -> list[StationList]:
        return self.station_lists + self.filling_lists


class RunRecord(Record):
    """One attempt at a day. Writing it with the status `done` is what publishes the day."""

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
    missing_facts: MissingFacts = Field(default=MissingFacts(), alias="gaps")  # Its name in stored records.
    lost_trips: int = 0  # Against the results that it replaced, if that is a large share.


class PlanRecord(Record):
    """Writing it publishes the plan. A day's last one is live."""

    plan_id: str
    day: date
    planned_from: list[date]
    settings: dict[str, Any]
    notes: list[str]


class ReplayRecord(Record):
    """Writing it publishes the replay. For each day, zoning and fleet size, the last one is live."""

    replay_id: str
    days: list[date]
    cases: list[tuple[str, int]]
    settings: dict[str, Any]
    notes: list[str]
