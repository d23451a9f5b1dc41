"""The inputs of reports and exports. The queries in sql/report define the columns of the data frames."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from bikezones.report.formats import percent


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
    assignments: pl.DataFrame = field(default_factory=pl.DataFrame)
    periods: pl.DataFrame = field(default_factory=pl.DataFrame)
    similarity: pl.DataFrame = field(default_factory=pl.DataFrame)
    quality: Quality | None = None
    partial_note: str | None = None  # Says which hours of the day no file covered when it was built.
    planned_from: list[date] = field(default_factory=list)  # The days that a plan is based on.
    is_synthetic: bool = False
    trucks: "Trucks | None" = None
    service: "Service | None" = None
    live_stops: "LiveStops | None" = None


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
    real_shares: "RealShares | None" = None
    baseline: str | None = None  # The zoning that the case is compared with.
    # The name that the case has in `cases` if it was also driven from printed sheets.
    on_sheets: str | None = None


@dataclass(frozen=True)
class RealShares:
    """The empty and full shares that really happened, and those of a replay on the same days and hours."""

    days: list[date]  # The replayed days on which some station is known to have been open in these hours.
    replayed_days: int
    first_hour: int
    end_hour: int
    observed_pct: float
    empty_pct: float
    full_pct: float | None
    cases: list[dict[str, Any]]

    @property
    def scope(self) -> str:
        """Which time the shares are measured on."""
        some = f" on the {len(self.days)} of {self.replayed_days} replayed days that have a history"
        return (
            f"The share of station time from {self.first_hour:02}:00 to {self.end_hour:02}:00"
            f"{some if len(self.days) < self.replayed_days else ''}."
        )

    @property
    def caveat(self) -> str:
        return (
            "The real and the replayed shares are not like for like: the real city had its own trucks, closed "
            "stations, and riders whom the trips do not show. "
            f"The real status is known for {percent(self.observed_pct)} of that time."
        )


@dataclass(frozen=True)
class ServiceLevels:
    """The figures of the published service days."""

    total: dict[str, Any]
    days: dict[date, dict[str, Any]]
    hours: list[dict[str, Any]]  # By the hour of the day, over all days.
    stations: list[dict[str, Any]]
    rules: list[dict[str, Any]]
    breaches: list[dict[str, Any]]  # Only those that cost the most.


@dataclass(frozen=True)
class Service:
    """What the status history says about a day or a range of days."""

    levels: ServiceLevels | None  # None if no day was published.
    errors: dict[date, str]  # Why a day's latest attempt was not published.
    notes: dict[str, list[str]]  # The ranges of days that each note is about.
    # By expectation and severity: what was observed.
    failed_checks: dict[tuple[str, str], list[tuple[date, str]]]


@dataclass(frozen=True)
class LiveStops:
    """What became of the stops that the live service gave, on a day or in a range of days."""

    total: dict[str, Any]
    days: dict[date, dict[str, Any]]
    trucks: list[dict[str, Any]]
    stations: list[dict[str, Any]]  # Only those that were most often skipped or short.


@dataclass(frozen=True)
class Span:
    """The figures for the report on a range of days."""

    first: date
    last: date
    days: list[dict[str, Any]]
    case: tuple[str, int] | None  # The replayed zoning and fleet size that are shown. None without a replay.
    short_stations: list[dict[str, Any]]  # Stations that ran out of bikes or docks on several days.
    is_synthetic: bool
    service: Service | None = None
    real_shares: RealShares | None = None  # Of the first of `replays`.
    live_stops: LiveStops | None = None
    baseline: str | None = None  # The zoning that the first of `replays` is compared with.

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
