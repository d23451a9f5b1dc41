"""Models that describe what a source file contains. They are stored as part of the warehouse format."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """The base class of the immutable models that are stored as JSON."""

    model_config = ConfigDict(frozen=True, serialize_by_alias=True)


class DayRows(Record):
    """A summary of the rows that one part has for one day, computed by read/describe_days.sql."""

    rows: int
    departures: int
    digest: str  # A hash of the rows that does not depend on their order.
    last_at: datetime | None = None  # The latest start time.
    sketch: list[int] = []  # A MinHash sample of the rides, which recognizes them under another date.


class Part(Record):
    """One table of a source file: the file itself, a member of an archive or a sheet of a workbook."""

    name: str
    kind: Literal["trips", "transactions", "stations", "skipped"]
    notes: list[str] = []
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    columns: dict[str, int | str] = {}
    ignored: list[int | str] = []
    date_format: str | None = None
    origin_by_name: bool = False
    destination_by_name: bool = False
    digest: str = ""
    days: dict[date, DayRows] = {}
    entries: int = 0  # The number of stations, if the part is a station list.


class Contents(Record):
    """The parts of one source file, or the reason why it was refused.

    A refused file has no parts. `refused_days` are the days that it is known to have rows for.
    """

    parts: list[Part] = []
    refusal: str | None = None
    refused_days: list[date] = []
