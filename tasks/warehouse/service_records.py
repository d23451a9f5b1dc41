"""The JSON records of the status history, and of the service days that are built from it."""

from datetime import date, datetime
from typing import Any, Literal, NamedTuple

from pydantic import field_validator

from bikezones.expectations.rules import Outcome
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.records import StationList


class DayReadings(Record):
    """All staged readings of one local day. Times are seconds since 1970."""

    timezone: str | None  # Without one, local times are stored as if they were UTC.
    key: str = ""  # The keys are empty if the day was forgotten.
    stations_key: str = ""  # What the history says about the day's stations.
    stations_digest: str = ""
    readings: int = 0
    first_at: int | None = None
    last_at: int | None = None
    has_changes: bool = False  # A table that lists only changes covers the day, even if it has no row in it.
    last_change_at: int | None = None
    hours: dict[int, str] = {}  # A digest of the readings in each hour, by the hour's start.


class FileRead(NamedTuple):
    """One file of a history. It is a tuple to keep records small, as a day may have thousands of files."""

    stamp: str  # A digest of the file's stamp.
    read_with: str  # A digest of the reader's version and settings.
    first_at: int | None  # Its first and last reading, in seconds since 1970.
    last_at: int | None
    batch: int  # The number of the batch that staged them.


class Problem(Record):
    """Something in a file of a history that could not be used, or that the user should know of."""

    kind: Literal["damaged", "bad_rows", "skipped", "note"]
    day: date | None
    text: str
    rows: int = 0

    @field_validator("text", mode="before")
    @classmethod
    def _is_unicode(cls, text: str) -> str:
        return text.encode(errors="replace").decode()  # A file's name need not be.


class Findings(Record):
    """What files have shown about a history. It also holds for later files, which may be too small to show it."""

    docks_are_free: dict[str, bool] = {}  # By a digest of the header, like `lists_changes`.
    lists_changes: dict[str, bool] = {}
    namesakes: list[str] = []


class HistoryBatch(Record):
    """Files that were read together. Writing this record makes its days replace those of earlier batches."""

    batch_id: str
    follows: str | None  # The batch whose days it was merged with. If another follows that first, it is void.
    source: str
    settings: dict[str, Any]
    files: dict[str, FileRead] = {}  # By a digest of the location, like `problems`.
    problems: dict[str, list[Problem]] = {}
    days: dict[date, DayReadings] = {}
    findings: Findings | None = None
    given_list: StationList | None = None  # From --stations.
    found_list: StationList | None = None  # From among the history's files.


class ServiceRecipe(Record):
    """Digests of everything that a service day depends on."""

    readings: str
    trips: (
        str  # The runs that give the station ids, and the earlier days that hidden riders are estimated from.
    )
    settings: str
    algorithm: int


class ServiceRecord(Record):
    """One attempt to build a service day. Writing this record with the status `done` publishes the day.

    The status `withdrawn` removes a day that has no readings any more.
    """

    service_id: str
    day: date
    status: Literal["done", "blocked", "failed", "withdrawn"]
    started_at: datetime
    version: str
    recipe: ServiceRecipe
    settings: dict[str, Any]
    error: str | None = None
    checks: list[Outcome] = []
    notes: list[str] = []
    observed_minutes: float = 0
    observed_pct: float | None = None
    lists: str = ""  # A digest of the station lists that it could choose from.
    unplaced: list[str] = []  # The history's ids of the stations without a position.
