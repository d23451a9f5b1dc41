"""What a report or an export is made from. sql/report/*.sql gives the frames' columns."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Quality:
    rows: int
    rejected: dict[str, int]
    checks: list[tuple[str, str, bool, str]]  # Expectation, severity, passed, observed.
    notes: list[str]
    error: str | None  # Why the latest attempt did not publish, if it did not.


@dataclass(frozen=True)
class Results:
    """A day's clusters, or those planned for it. The frames are empty if it was never published."""

    day: date
    assignments: pl.DataFrame
    periods: pl.DataFrame
    similarity: pl.DataFrame = field(default_factory=pl.DataFrame)
    quality: Quality | None = None
    planned_from: list[date] = field(default_factory=list)
    is_synthetic: bool = False
    trucks: "Trucks | None" = None


@dataclass(frozen=True)
class Trucks:
    """A day's zones. If they are a replay's, also what became of them."""

    zones: pl.DataFrame  # By shift and station.
    stations: pl.DataFrame
    workloads: pl.DataFrame  # By shift and truck.
    case: tuple[str, int] | None = None  # The replayed zoning and fleet size.
    stops: pl.DataFrame = field(default_factory=pl.DataFrame)
    hours: pl.DataFrame = field(default_factory=pl.DataFrame)
    cases: pl.DataFrame = field(default_factory=pl.DataFrame)  # All that were replayed for the day.


@dataclass(frozen=True)
class Span:
    """A range of days."""

    first: date
    last: date
    days: list[dict[str, Any]]
    case: tuple[str, int] | None
    short_stations: list[dict[str, Any]]
    is_synthetic: bool


@dataclass(frozen=True)
class Tiles:
    url: str
    attribution: str
