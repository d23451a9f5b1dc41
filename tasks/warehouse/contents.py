"""What reading a source file found. These are stored, so they are part of the warehouse format."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, serialize_by_alias=True)


class DayRows(Record):
    rows: int
    departures: int
    digest: str
    last_at: datetime | None = None
    sketch: list[int] = []


class Part(Record):
    """One file, member or sheet."""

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
    entries: int = 0


class Contents(Record):
    """A refused file has no parts. `refused_days` are those it is known to have rows for."""

    parts: list[Part] = []
    refusal: str | None = None
    refused_days: list[date] = []
