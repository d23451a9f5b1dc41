"""Models that describe what a source file contains. They are stored as part of the warehouse format."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from bikezones.tasks.base.digest import digest


class Record(BaseModel):
    """The base class of the immutable models that are stored as JSON."""

    model_config = ConfigDict(frozen=True, serialize_by_alias=True)


class DayRows(Record):
    """A summary of the rows that one part has for one day, computed by read/describe_days.sql."""

    rows: int
    departures: int = 0
    digest: str  # A hash of the rows that does not depend on their order.
    first_at: datetime | None = None  # The first and last departure.
    last_at: datetime | None = None
    hours: dict[int, int] = {}  # The departures in each hour of the day.
    has_trip_ids: bool = False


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

    def with_days(self, days: dict[date, DayRows]) -> "Part":
        """Return the part with these rows, and with the digest of all of them."""
        return self.model_copy(
            update={"days": days, "digest": digest([rows.digest for rows in days.values()])}
        )


class Contents(Record):
    """The parts of one source file, or the reason why it was refused.

    A refused file has no parts. `refused_days` are the days that it is known to have rows for.
    """

    parts: list[Part] = []
    refusal: str | None = None
    refused_days: list[date] = []

    @property
    def has_rows(self) -> bool:
        """Whether the file has any trips or transactions."""
        return any(part.days for part in self.parts)
