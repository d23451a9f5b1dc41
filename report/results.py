"""What a report or an export is made from. sql/report/*.sql gives the frames' columns."""

from dataclasses import dataclass, field
from datetime import date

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
