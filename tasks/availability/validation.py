"""Validate a service day with the Great Expectations suites, and stop it if a blocking expectation fails."""

import pandas as pd

from bikezones import sql
from bikezones.expectations import suites
from bikezones.expectations.validator import Batch, validate
from bikezones.tasks.availability.attempt import ServiceDay
from bikezones.tasks.base.errors import BlockedDayError
from bikezones.tasks.day.attempt import DATA_DOCS


def check_history(day: ServiceDay) -> None:
    rules = day.settings.rules()
    observed = f"the status is known for {day.observed_pct:.1f}% of the stations' minutes"
    if _has_mostly_gaps(day):
        observed += ". Gaps of over 40 minutes are unknown. If the history lists only changes, pass --history-rows changes"
    coverage = Batch(
        "coverage",
        pd.DataFrame({"observed": [day.observed_pct / 100]}),
        suites.coverage_suite(rules["history_covers_day"].tolerance),
        lambda _: observed,
        is_one_figure=True,
    )
    capacities = _batch_from_sql(day, "capacities", suites.capacity_suite())
    hours = _batch_from_sql(day, "hours", suites.frozen_feed_suite())
    day.checks += validate([coverage, capacities, hours], rules, day.output / DATA_DOCS)
    if blocking := [outcome for outcome in day.checks if outcome.severity == "block" and not outcome.passed]:
        causes = "; ".join(f"{outcome.expectation}: {outcome.observed}" for outcome in blocking)
        raise BlockedDayError(
            f"Blocked by {causes}. Earlier service levels of {day.job.day} are untouched. Correct the history, or "
            f"set a higher tolerance under [checks.{blocking[0].expectation}] in bikezones.toml."
        )


def _batch_from_sql(day: ServiceDay, name: str, checks: list[suites.Check]) -> Batch:
    """Make a batch from sql/availability/NAME_to_check.sql, whose column `example` names a row in messages."""
    frame = sql.select(day.db, f"availability/{name}_to_check", **day.values).df()
    return Batch(name, frame, checks, lambda positions: ", ".join(frame["example"].iloc[positions]))


def _has_mostly_gaps(day: ServiceDay) -> bool:
    """Return whether most of the time between the day's first and last reading is unknown.

    A table of changes looks so if it is read as snapshots. A recording that is merely short does not.
    """
    staged, window = day.job.staged, day.job.window
    known_seconds = day.observed_pct / 100 * (window.day_end - window.day_start)
    return not window.has_changes and 2 * known_seconds < (staged.last_at or 0) - (staged.first_at or 0)
