"""The availability job: read a history of statuses, then build and publish the service levels of its days."""

from datetime import date, timedelta

from prefect import flow

from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.availability.attempt import service_attempt
from bikezones.tasks.availability.backlog import ServiceBacklog, ServiceJob
from bikezones.tasks.availability.outcome import ServiceOutcome
from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.steps import availability as steps
from bikezones.tasks.steps.daily import tidy_up
from bikezones.tasks.steps.wrapping import named_task
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


@flow(name="availability", persist_result=False, on_running=[mark_as_ours])
def availability(
    source: str,
    first: date | None = None,
    last: date | None = None,
    force: bool = False,
    settings: Settings | None = None,
) -> ServiceOutcome:
    """Build every service day in the range that is missing, failed or out of date. It needs no trips."""
    settings = settings or load_settings()
    pulled = steps.pull_statuses(source, settings, with_list=True)
    outcome = _build_days(ServiceBacklog(Warehouse(settings), settings), first, last, force)
    outcome.other_problems += pulled.unopened
    tidy_up(settings)
    outcome.raise_on_problems()
    return outcome


def follow_trips(first: date | None, last: date | None, force: bool, settings: Settings) -> ServiceOutcome:
    """Bring service days up to date, from within a flow that has just built their trips.

    With the setting `status_history`, that is read first. Without it, the readings that are already stored are used,
    so that a restated day still gets new estimates.
    """
    problems = []
    if settings.status_history:
        try:
            problems = steps.pull_statuses(settings.status_history, settings, with_list=False).unopened
        except (BikezonesError, OSError) as error:
            problems = [explain(error)]
    backlog = ServiceBacklog.following_trips(Warehouse(settings), settings)
    outcome = _build_days(backlog, first, last, force)
    outcome.other_problems += problems
    return outcome


def follow_day(day: date, settings: Settings) -> ServiceOutcome:
    """Like `follow_trips`, for one day. The day before is included if it is published: its night ends on this one."""
    before = day - timedelta(1)
    return follow_trips(
        before if before in Warehouse(settings).live_service_days() else day, day, False, settings
    )


def _build_days(
    backlog: ServiceBacklog, first: date | None, last: date | None, force: bool
) -> ServiceOutcome:
    outcome, days = ServiceOutcome(), backlog.days(first, last)
    for done, day in enumerate(days):
        if not (reason := backlog.why_to_run(day) or (force and "forced")):
            outcome.up_to_date += 1
            continue
        progress.step(f"{day}: service levels ({reason})", done, len(days), is_logged=True)
        try:
            outcome.published.append(build_service_day(backlog.job(day)))
            backlog.note(outcome.published[-1])
        except Exception as error:
            outcome.failed[day] = explain(error)
    return outcome


@named_task("service {job.day}")
def build_service_day(job: ServiceJob) -> ServiceRecord:
    """Measure, check and publish a day. If a step fails, the day's stored results stay as they were."""
    with service_attempt(job) as day:
        if job.is_withdrawal:
            return day.withdraw()
        steps.measure_outages(day)
        steps.find_breaches(day)
        steps.check_history(day)
        steps.estimate_hidden_riders(day)
        return steps.publish_service_day(day)
