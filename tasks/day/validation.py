"""Validate a day with the Great Expectations suites, and stop it if a blocking expectation fails."""

from collections import defaultdict
from typing import Any

import pandas as pd

from bikezones import sql
from bikezones.expectations import suites
from bikezones.expectations.validator import Batch, validate
from bikezones.tasks.base.errors import BlockedDayError
from bikezones.tasks.day.attempt import DATA_DOCS, Day


def check_input(day: Day) -> None:
    """Validate the loaded rows and stations, overlaps between files, and the number of departures."""
    if not day.loaded.rows:
        return
    values = {"damage": list(suites.DAMAGE), "has_list": bool(day.job.recipe.all_lists)}
    rows = sql.select(day.db, "day/rows_to_check", **values).df()
    batches = [
        Batch(
            "rows",
            rows,
            suites.row_suite(day.settings.max_ride_hours),
            lambda at: _row_numbers(day, rows, at),
        ),
        _batch_from_sql(day, "stations", suites.station_suite()),
    ]
    if pairs := day.loaded.doubtful_overlaps:
        frame = pd.DataFrame({"is_doubtful": [1] * len(pairs)})
        batches.append(
            Batch("overlaps", frame, suites.overlap_suite(), lambda at: "; ".join(pairs[n] for n in at))
        )
    if typical := day.job.typical_departures:
        ratio = day.loaded.departures / typical
        volume = pd.DataFrame({"ratio": [ratio]})
        observed = f"{day.loaded.departures:,} departures, {ratio:.0%} of the {typical:,.0f} of like days"
        checks = suites.volume_suite(day.settings.rules()["volume_typical"].tolerance)
        batches.append(Batch("volume", volume, checks, lambda _: observed, is_one_figure=True))
    _validate_or_block(day, batches)


def check_output(day: Day) -> None:
    """Validate the clustering's results before they are published."""
    sizes = {"min_size": day.settings.min_size, "max_size": day.settings.max_size}
    batches = [
        _batch_from_sql(day, "assignments", suites.assignment_suite()),
        _batch_from_sql(day, "clusters", suites.cluster_suite(**sizes), **sizes),
        _batch_from_sql(day, "periods", suites.period_suite()),
    ]
    _validate_or_block(day, batches)


def _batch_from_sql(day: Day, name: str, checks: list[suites.Check], **values: int) -> Batch:
    """Make a batch from sql/day/NAME_to_check.sql, whose column `example` names a row in messages."""
    frame = sql.select(day.db, f"day/{name}_to_check", **values).df()
    return Batch(name, frame, checks, lambda positions: ", ".join(frame["example"].iloc[positions]))


def _row_numbers(day: Day, rows: Any, positions: list[int]) -> str:
    """Describe where these rows are in the source, such as "a.csv row 22, 23; b.csv row 5"."""
    numbers = defaultdict(list)
    for index, number in rows[["slice", "row_number"]].iloc[positions].itertuples(index=False):
        numbers[day.job.recipe.slices[index].file].append(str(number))
    return "; ".join(f"{file} row {', '.join(found)}" for file, found in numbers.items())


def _validate_or_block(day: Day, batches: list[Batch]) -> None:
    outcomes = validate(batches, day.settings.rules(), day.output / DATA_DOCS)
    day.checks += outcomes
    if blocking := [outcome for outcome in outcomes if outcome.severity == "block" and not outcome.passed]:
        causes = "; ".join(f"{outcome.expectation}: {outcome.observed}" for outcome in blocking)
        raise BlockedDayError(
            f"Blocked by {causes}. Earlier results for {day.job.day} are untouched. Correct the dump, or set a "
            f"higher tolerance under [checks.{blocking[0].expectation}] in bikezones.toml. "
            f"`bikezones report --date {day.job.day}` shows the details.{_archived_hint(day)}"
        )


def _archived_hint(day: Day) -> str:
    """Deleting a wrong file is not enough, because its rows stay in the ledger."""
    gone = sorted(
        {piece.file for piece in day.job.recipe.slices if piece.is_archived and piece.day == day.job.day}
    )
    if not gone:
        return ""
    return (
        f" The day has rows of {', '.join(gone)} that are no longer in the source. If they are the cause, "
        f"withdraw them with a backfill and --forget-missing --from {day.job.day} --to {day.job.day}."
    )
