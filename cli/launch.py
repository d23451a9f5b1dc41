"""Run the commands that start a flow. Each checks its input first, because Prefect takes seconds to start."""

import sys
from datetime import date
from pathlib import Path

from bikezones.cli import outcomes, service_levels
from bikezones.cli.terminal import print_table, say, showing_progress, warn
from bikezones.flows.hosting.server import prefect_server
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.base.errors import BikezonesError, NotYetError
from bikezones.tasks.base.locations import absolute, shown
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.demand.history import stored_history
from bikezones.tasks.intake.backlog import Backlog, backlog_for, backlog_for_one_day
from bikezones.tasks.intake.handover import handing_over
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.intake.outcome import BackfillOutcome, IncompleteBackfillError
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.trucks import Zoning
from bikezones.tasks.warehouse.upkeep import open_preview, tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse


def run(source: str, day: date | None, settings: Settings) -> None:
    with showing_progress():
        delivery = pull(source, settings)
        backlog, chosen = backlog_for_one_day(delivery, day, Warehouse(settings), settings)
        attempts = Warehouse(settings).service_attempts()
        with prefect_server(), handing_over(delivery):
            from bikezones.flows.daily import daily

            record = daily(delivery.source, chosen, settings)
    outcomes.print_other_files(delivery)
    outcomes.print_day(record, settings)
    service_levels.print_service_days(service_levels.attempts_since(attempts, settings), settings)
    if stale := [other for other in backlog.emptied_days() if other != chosen]:
        warn(
            f"the source has withdrawn all rows of {', '.join(date_ranges(stale))}. Run a backfill to empty those days."
        )
    if day is None and delivery.undated_refusals():  # The refused file may be the latest day.
        raise BikezonesError("\n".join(delivery.undated_refusals()))
    for file in delivery.refused:
        warn(file.refusal)


def backfill(source: str, first: date | None, last: date | None, force: bool, settings: Settings) -> None:
    with showing_progress():
        backlog = _backlog(source, first, last, settings)
        attempts = Warehouse(settings).service_attempts()
        has_service_work = service_levels.has_work_after_trips(first, last, force, settings)
        if has_service_work or backlog.work(first, last, force=force):
            with handing_over(backlog.delivery):
                outcome = _run_backfill(backlog.delivery.source, first, last, force, settings)
        else:
            outcome = BackfillOutcome.before_work(backlog, first, last, 0)
            tidy_up(settings)
    outcomes.print_other_files(backlog.delivery)
    outcomes.print_backfill(outcome, settings)
    service_levels.print_service_days(service_levels.attempts_since(attempts, settings), settings)
    for file in backlog.delivery.refused:
        if file.refusal not in (*outcome.failed.values(), *outcome.other_problems):  # Outside the range.
            warn(file.refusal)
    outcome.raise_on_problems()


def print_dry_run(
    source: str, first: date | None, last: date | None, force: bool, settings: Settings
) -> None:
    with showing_progress(), open_preview(settings) as preview:
        backlog = _backlog(source, first, last, settings, preview)
        service_days = service_levels.days_to_build(first, last, force, preview, settings)
    jobs = backlog.work(first, last, force=force)
    outcome = BackfillOutcome.before_work(backlog, first, last, len(jobs))
    outcomes.print_other_files(backlog.delivery)
    if jobs:
        print_table(["day", "would run because"], [(job.day, job.reason) for job in jobs])
    say(f"{len(jobs)} day(s) would run, {outcome.up_to_date} up to date.")
    if service_days:
        say(f"Service levels would be measured for at least {', '.join(date_ranges(service_days))}.")
    outcomes.print_gaps(outcome.gaps)
    for file in backlog.delivery.refused:
        warn(file.refusal)


def serve(source: str, cron: str, settings: Settings) -> None:
    if not settings.timezone:
        warn("without --timezone, the schedule and its days are in UTC.")
    try:
        # A wrong bucket or station list should fail now, not in the first scheduled run.
        pull(source, settings)
    except NotYetError as error:
        warn(error)
    with prefect_server(lasting=True) as server:
        from bikezones.flows.hosting import serve as serving

        deployments = serving.deployments(absolute(source), cron, settings.with_absolute_paths())
        say(f"Prefect UI: {serving.ui_address(server.api_url)}")
        if signing_in := serving.how_to_sign_in(server):
            say(signing_in)
        for deployment in deployments:
            say(f"Deployment: {deployment.flow_name}/{deployment.name}")
        say(f'Running at "{cron}" ({settings.timezone or "UTC"}). Ctrl-C stops.')
        sys.stdout.flush()
        serving.serve(deployments)


def plan(day: date, settings: Settings) -> None:
    _require_trips(settings)
    stored_history(Warehouse(settings), day, settings)  # Raises if there are no earlier days.
    with showing_progress(), prefect_server("plan"):
        from bikezones.flows.plan import plan

        record = plan(day, settings)
    outcomes.print_plan(record, settings)


def replay(
    first: date | None,
    last: date | None,
    trucks: list[int] | None,
    zonings: list[Zoning] | None,
    sheets: bool,
    status: str | None,
    settings: Settings,
) -> None:
    Warehouse(settings).require()
    _require_trips(settings)
    with showing_progress(), prefect_server("replay"), scratch_folder() as scratch:
        from bikezones.flows.replay import replay

        # Prefect stores a flow's parameters, and a URL's query string may hold an API key. So pass a copy.
        if status and status != shown(status):
            source, status = Source(status, settings, feed="station_status"), str(scratch / "station_status")
            with source.open(source.files()[0]) as feed:
                Path(status).write_bytes(feed.read())
        record = replay(first, last, trucks, zonings, status, settings, sheets)
    outcomes.print_replay(record, settings)


def _require_trips(settings: Settings) -> None:
    from bikezones.tasks.results.trip_days import require_trips

    require_trips(Warehouse(settings), None)


def _backlog(
    source: str, first: date | None, last: date | None, settings: Settings, preview: Warehouse | None = None
) -> Backlog:
    if first and last and first > last:
        raise BikezonesError(f"--from {first} is after --to {last}. Swap them.")
    delivery = pull(source, settings, preview)
    backlog = backlog_for(delivery, first, last, preview or Warehouse(settings), settings)
    withdraws = settings.forget_missing and (backlog.days(first, last) or delivery.ledger.forgotten)
    if not withdraws and not any(part.kind in ("trips", "transactions") for part in delivery.parts):
        raise delivery.no_trips_error()
    if settings.forget_missing and not (first and last):
        warn(
            "without both --from and --to, --forget-missing leaves the days that the source has no file for."
        )
    return backlog


def _run_backfill(
    source: str, first: date | None, last: date | None, force: bool, settings: Settings
) -> BackfillOutcome:
    with prefect_server():
        from bikezones.flows.backfill import backfill

        try:
            return backfill(source, first, last, force, settings)
        except IncompleteBackfillError as error:
            return error.outcome
