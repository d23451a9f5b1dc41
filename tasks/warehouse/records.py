"""The JSON records of a warehouse. A field may be added with a default, but never changed or removed."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import Field

from bikezones.expectations.rules import Outcome
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.warehouse.contents import Contents, Record
from bikezones.tasks.warehouse.ledger_records import StagedRows


class SourceRecord(Record):
    """What a source file contained when it was last read, so that an unchanged file is not parsed again."""

    location: str
    stamp: str  # Identifies the version of the file, without reading it.
    read_with: str  # A digest of the reader's version and settings.
    folder: str  # The staging folder with its station lists.
    contents: Contents
    version_id: str | None = None  # Its rows in the ledger. None if it has no trips or transactions.


class Slice(StagedRows):
    """Staged rows as an input of a day, with the file that they come from."""

    file: str  # The name of the table.
    location: str
    stamp: str
    source: str
    file_id: str = ""  # These two are empty in records from before format 3.
    version_id: str = ""
    main_days: tuple[date, date] | None = None
    is_archived: bool = False  # The source no longer has this version of the file.
    overtaken: str | None = None  # Only in format 2, where it marks a slice of which not all rows may count.
    copies: int = 0  # How many of the rows turned out to repeat other rows of the day.


class StationList(Record):
    """A staged station list. `is_among_dumps` means that it came from the source, not from --stations."""

    key: str
    file: str
    digest: str
    is_among_dumps: bool
    location: str = ""
    stamp: str = ""


class NewestLists(Record):
    """The station lists that the latest pull found. The last takes precedence."""

    lists: list[StationList]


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
    partial_note: str | None = None  # Says which hours no file covered. It is also among the notes.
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
