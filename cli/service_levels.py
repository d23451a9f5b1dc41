"""Run the availability flow, and print the service days that a command has built."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from bikezones import sql
from bikezones.cli.outcomes import print_gaps, warehouse_flag
from bikezones.cli.terminal import print_table, say, showing_progress, warn
from bikezones.flows.hosting.server import prefect_server
from bikezones.tasks.availability.backlog import ServiceBacklog
from bikezones.tasks.availability.outcome import IncompleteHistoryError, ServiceOutcome
from bikezones.tasks.availability.problems import describe
from bikezones.tasks.availability.pull import Pulled, pull_history
from bikezones.tasks.availability.replacing import forget_days
from bikezones.tasks.base.dates import date_ranges, days_between
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.upkeep import open_for_writing, tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse


def run(source: str | None, first: date | None, last: date | None, force: bool, settings: Settings) -> None:
    """Read the history before Prefect starts, so that bad input, or nothing to do, gets an answer at once."""
    if not (source := source or settings.status_history):
        raise BikezonesError(
            "Name the history: bikezones availability SOURCE, or the setting status_history."
        )
    if first and last and first > last:
        raise BikezonesError(f"--from {first} is after --to {last}. Swap them.")
    with showing_progress():
        warehouse = open_for_writing(settings)
        if settings.forget_missing:
            Source(source, settings).files()  # A wrong path must not cost stored readings.
            forget_days(first, last, warehouse)
        pulled = pull_history(source, warehouse, settings, settings.stations)
        backlog = ServiceBacklog(Warehouse(settings), settings)
        days = backlog.days(first, last)
        if backlog.has_work(first, last, force=force):
            outcome = _run_flow(pulled.source, first, last, force, settings)
        else:
            outcome = ServiceOutcome(len(days), other_problems=pulled.unopened)
            tidy_up(settings)
    _print_pull(pulled, set(days))
    if not days and (stored := backlog.days()):
        say(f"The history has no readings in that range. Its days run from {stored[0]} to {stored[-1]}.")
    elif not days:
        say("No minute is known yet: a reading counts only if the next one comes within 40 minutes.")
    elif outcome.published or outcome.failed:
        print_service_days(outcome.published, settings)
        say(
            f"\n{len(outcome.published)} day(s) published, {len(outcome.failed)} failed, {outcome.up_to_date} up to date."
        )
    else:
        say(f"Nothing to do: {outcome.up_to_date} day(s) up to date.")
    print_gaps(days_between(days))
    if done := [record.day for record in outcome.published if record.status == "done"]:
        say(f"Try: bikezones report --date {done[-1]}{warehouse_flag(settings)}")
    outcome.raise_on_problems()


def _run_flow(
    source: str, first: date | None, last: date | None, force: bool, settings: Settings
) -> ServiceOutcome:
    with prefect_server("availability"):
        from bikezones.flows.availability import availability

        try:
            return availability(source, first, last, force, settings)
        except IncompleteHistoryError as error:
            return error.outcome


def _print_pull(pulled: Pulled, days: set[date]) -> None:
    """Print what was read, and the problems that belong to none of `days`, whose records have their own."""
    if pulled.files:
        repeats = f", of which {pulled.repeats:,} repeat a station and time" if pulled.repeats else ""
        say(f"Read {pulled.readings:,} readings from {pulled.files:,} file(s){repeats}.")
    if pulled.changes:
        say(
            f"{pulled.changes:,} of them are read as changes, which hold until a station's next row. See --history-rows."
        )
    for warning in describe(problem for problem in pulled.problems if problem.day not in days):
        warn(warning)


def has_work_after_trips(first: date | None, last: date | None, force: bool, settings: Settings) -> bool:
    """Return whether a backfill must start its flow for service days, even if its trips are up to date."""
    warehouse = Warehouse(settings)
    if settings.status_history:
        try:
            pulled = pull_history(settings.status_history, warehouse, settings, None)
        except (BikezonesError, OSError):
            return True  # The flow reports the error, after it has built the trips.
        _print_pull(pulled, set(warehouse.status_history().days))
        if pulled.unopened:
            return True
    return ServiceBacklog.following_trips(warehouse, settings).has_work(first, last, force=force)


def days_to_build(
    first: date | None, last: date | None, force: bool, preview: Warehouse, settings: Settings
) -> list[date]:
    """Return the service days that a backfill would build, apart from those that its own trips make out of date."""
    if settings.status_history:
        pull_history(settings.status_history, preview, settings, None)
    backlog = ServiceBacklog.following_trips(preview, settings)
    return [day for day in backlog.days(first, last) if force or backlog.why_to_run(day)]


def attempts_since(before: Sequence[ServiceRecord], settings: Settings) -> list[ServiceRecord]:
    known = {record.service_id for record in before}
    return [record for record in Warehouse(settings).service_attempts() if record.service_id not in known]


def print_service_days(records: Sequence[ServiceRecord], settings: Settings) -> None:
    """Print the warnings and service levels of these attempts. Those that failed are reported as errors instead."""
    days_of = defaultdict(list)
    for record in (record for record in records if not record.error):
        failed = [f"{check.expectation}: {check.observed}" for check in record.checks if not check.passed]
        for warning in (*record.notes, *failed):
            days_of[warning].append(record.day)
    for warning, days in days_of.items():
        warn(f"{', '.join(date_ranges(days))}: {warning}")
    if done := [record for record in records if record.status == "done"]:
        say()
        with views.open_service(Warehouse(settings), done) as db:
            result = sql.run(db, "availability/day_table")
            print_table([column[0] for column in result.description], result.fetchall())
