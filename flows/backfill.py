"""Bring a range of days up to date."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from functools import partial

from prefect import flow

from bikezones.flows.availability import follow_trips
from bikezones.flows.daily import build_day
from bikezones.flows.hosting.dask import days_on_dask
from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.intake.backlog import DayJob
from bikezones.tasks.intake.outcome import BackfillOutcome
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.steps import daily as steps
from bikezones.tasks.steps.wrapping import one_thread_per_core
from bikezones.tasks.warehouse.records import RunRecord


@flow(name="backfill", task_runner=one_thread_per_core(), persist_result=False, on_running=[mark_as_ours])
def backfill(
    source: str,
    first: date | None = None,
    last: date | None = None,
    force: bool = False,
    settings: Settings | None = None,
) -> BackfillOutcome:
    """Build every day in the range that is missing, failed or out of date. A failed day does not stop the others."""
    settings = settings or load_settings()
    delivery = steps.pull_dumps(source, settings)
    backlog = steps.compare_with_stored(delivery, first, last, settings)
    jobs = backlog.work(first, last, force=force)
    outcome = BackfillOutcome.before_work(backlog, first, last, len(jobs))
    with _builders(jobs, settings) as builders:
        for done, (job, build) in enumerate(zip(jobs, builders, strict=True)):
            progress.step(f"{job.day}: starting ({job.reason})", done, len(jobs), is_logged=True)
            try:
                outcome.published.append(build())
            except Exception as error:
                outcome.failed[job.day] = explain(error)
    service = follow_trips(first, last, force, settings)
    outcome.service_days = [*(record.day for record in service.published), *service.failed]
    outcome.other_problems += service.problems()
    try:
        steps.tidy_up(settings)
    except (OSError, BikezonesError) as error:
        outcome.other_problems.append(explain(error))
    outcome.raise_on_problems()
    return outcome


def _builders(
    jobs: list[DayJob], settings: Settings
) -> AbstractContextManager[list[Callable[[], RunRecord]]]:
    """For each job, a function that builds its day here, or waits for Dask to build it."""
    if jobs and settings.runner == "dask":
        return days_on_dask(jobs, settings)
    return nullcontext([partial(build_day, job, settings) for job in jobs])
