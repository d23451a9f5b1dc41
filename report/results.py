"""The inputs of reports and exports. The queries in sql/report define the columns of the data frames."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Quality:
    """The data quality of one attempt at a day."""

    rows: int
    rejected: dict[str, int]
    checks: list[tuple[str, str, bool, str]]  # Expectation, severity, passed, observed.
    notes: list[str]
    error: str | None  # Why the attempt was not published. None if it was published.


@dataclass(frozen=True)
class Results:
    """A day's clusters, or the clusters planned for it. The frames are empty if the day was never published."""

    day: date
    assignments: pl.DataFrame
    periods: pl.DataFrame
    similarity: pl.DataFrame = field(default_factory=pl.DataFrame)
    quality: Quality | None = None
    partial_note: str | None = None  # Says which hours of the day no file covered when it was built.
    planned_from: list[date] = field(default_factory=list)  # The days that a plan is based on.
    is_synthetic: bool = False
    trucks: "Trucks | None" = None


@dataclass(frozen=True)
class Trucks:
    """A day's zones, from a plan or a replay. Only a replay also has `case`, `stops`, `hours` and `cases`."""

    zones: pl.DataFrame  # One row per shift and station.
    stations: pl.DataFrame
    workloads: pl.DataFrame  # One row per shift and truck.
    case: tuple[str, int] | None = None  # The zoning and the fleet size that are shown.
    stops: pl.DataFrame = field(default_factory=pl.DataFrame)
    hours: pl.DataFrame = field(default_factory=pl.DataFrame)  # Failures by hour.
    cases: pl.DataFrame = field(default_factory=pl.DataFrame)  # Every replayed zoning and fleet size.


@dataclass(frozen=True)
class Span:
    """The figures for the report on a range of days."""

    first: date
    last: date
    days: list[dict[str, Any]]
    case: tuple[str, int] | None  # The replayed zoning and fleet size that are shown. None without a replay.
    short_stations: list[dict[str, Any]]  # Stations that ran out of bikes or docks on several days.
    is_synthetic: bool

    @property
    def replays(self) -> list[list[dict[str, Any]]]:
        """The replayed days, grouped by the day on which their replay began. The longest, then latest, is first.

        Each replay starts with fresh stock, so the failures of different groups must not be added up.
        """
        starts = sorted({day["replayed_from"] for day in self.days} - {None}, reverse=True)
        groups = ([day for day in self.days if day["replayed_from"] == start] for start in starts)
        return sorted(groups, key=len, reverse=True)


@dataclass(frozen=True)
class Tiles:
    """A tile server for the street map, and the credit that it requires."""

    url: str
    attribution: str
