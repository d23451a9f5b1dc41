"""Look at the source first, and start Prefect only if there is work for it."""

import sys
from datetime import date

from bikezones.cli import results
from bikezones.cli.output import print_table, say, showing_progress, warn
from bikezones.flows.server import prefect_server
from bikezones.tasks.errors import BikezonesError, NotYetError
from bikezones.tasks.history import stored_history
from bikezones.tasks.locations import absolute
from bikezones.tasks.settings import Settings
from bikezones.tasks.summary import IncompleteBackfillError, Summary
from bikezones.tasks.survey import Survey
from bikezones.tasks.warehouse.upkeep import tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse


def run(source: str, day: date | None, settings: Settings) -> None:
    with showing_progress():
        survey = Survey(source, settings)
        chosen = survey.choose_day(day)
        with prefect_server():
            from bikezones.flows.daily import daily

            record = daily(survey.source, chosen, settings)
    results.print_other_files(survey)
    results.print_day(record, settings)
    if day is None and survey.undated_refusals():  # The refused file may be the latest day.
        raise BikezonesError("\n".join(survey.undated_refusals()))
    for file in survey.refused:
        warn(file.refusal)


def backfill(source: str, first: date | None, last: date | None, force: bool, settings: Settings) -> None:
    with showing_progress():
        survey = _survey(source, first, last, settings, keep=True)
        if survey.work(first, last, force=force):
            summary = _run_backfill(survey.source, first, last, force, settings)
        else:
            summary = Summary.before_work(survey, first, last, 0)
            tidy_up(settings)
    results.print_other_files(survey)
    results.print_backfill(summary, settings)
    for file in survey.refused:
        if file.refusal not in (*summary.failed.values(), *summary.other_problems):  # Outside the range.
            warn(file.refusal)
    summary.raise_on_problems()


def rehearse(source: str, first: date | None, last: date | None, force: bool, settings: Settings) -> None:
    with showing_progress():
        survey = _survey(source, first, last, settings, keep=False)
    jobs = survey.work(first, last, force=force)
    summary = Summary.before_work(survey, first, last, len(jobs))
    results.print_other_files(survey)
    if jobs:
        print_table(["day", "would run because"], [(job.day, job.reason) for job in jobs])
    say(f"{len(jobs)} day(s) would run, {summary.up_to_date} up to date.")
    results.print_gaps(summary.gaps)
    for file in survey.refused:
        warn(file.refusal)


def serve(source: str, cron: str, settings: Settings) -> None:
    if not settings.timezone:
        warn("without --timezone, the schedule and its days are in UTC.")
    try:
        Survey(source, settings, keep=True)  # A wrong bucket or station list should fail now, not at dawn.
    except NotYetError as error:
        warn(error)
    with prefect_server(lasting=True) as api_url:
        from bikezones.flows import serve as serving

        deployments = serving.deployments(absolute(source), cron, settings.with_absolute_paths())
        say(f"Prefect UI: {serving.ui_address(api_url)}")
        for deployment in deployments:
            say(f"Deployment: {deployment.flow_name}/{deployment.name}")
        say(f'Running at "{cron}" ({settings.timezone or "UTC"}). Ctrl-C stops.')
        sys.stdout.flush()
        serving.serve(deployments)


def plan(day: date, settings: Settings) -> None:
    stored_history(Warehouse(settings), day, settings)  # With none, fail before Prefect starts.
    with showing_progress(), prefect_server():
        from bikezones.flows.plan import plan

        record = plan(day, settings)
    results.print_plan(record, settings)


def demo(stations: int, trips: int, days: int, settings: Settings) -> None:
    from bikezones.tasks.demo import FOLDER, prepare_demo
    from bikezones.tasks.reporting import write_report

    source, settings = prepare_demo(stations, trips, days, settings)
    say(f"A synthetic city: {stations:,} stations, {trips:,} trips a day, {days} day(s), in {source}.")
    with showing_progress():
        summary = _run_backfill(source, None, None, True, settings)
    summary.raise_on_problems()
    results.print_day(summary.published[-1], settings)
    (report,) = write_report(None, FOLDER / "report.html", settings)
    say(f"Open the map: {report.absolute()}")


def _survey(source: str, first: date | None, last: date | None, settings: Settings, *, keep: bool) -> Survey:
    if first and last and first > last:
        raise BikezonesError(f"--from {first} is after --to {last}. Swap them.")
    survey = Survey(source, settings, keep=keep)
    if not any(part.kind in ("trips", "transactions") for part in survey.parts):
        raise survey.no_trips_error()
    return survey


def _run_backfill(
    source: str, first: date | None, last: date | None, force: bool, settings: Settings
) -> Summary:
    with prefect_server():
        from bikezones.flows.backfill import backfill

        try:
            return backfill(source, first, last, force, settings)
        except IncompleteBackfillError as error:
            return error.summary
