"""The JSON records of a warehouse. A field may be added with a default; none may change or go."""

from datetime import date, datetime
from typing import Any, Literal

from bikezones.expectations.rules import Outcome
from bikezones.tasks.warehouse.contents import Contents, Record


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


class StationList(Record):
    key: str
    file: str
    digest: str
    is_among_dumps: bool


class Recipe(Record):
    """Everything that a day's results depend on."""

    source: str
    slices: list[Slice]
    station_lists: list[StationList]
    settings: dict[str, Any]
    algorithm: int


class RunRecord(Record):
    """One attempt at a day. Writing it with the status `done` is what publishes the day."""

    run_id: str
    day: date
    status: Literal["done", "blocked", "failed"]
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


class PlanRecord(Record):
    """Writing it publishes the plan. A day's last one is live."""

    plan_id: str
    day: date
    planned_from: list[date]
    settings: dict[str, Any]
    notes: list[str]
