"""The flow that the daily schedule runs."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from bikezones.flows.backfill import backfill
from bikezones.flows.plan import plan
from bikezones.flows.replay import replay
from bikezones.tasks.base.dates import local_now
from bikezones.tasks.base.errors import BikezonesError, NotYetError
from bikezones.tasks.intake.handover import handing_over
from bikezones.tasks.intake.outcome import IncompleteBackfillError
from bikezones.tasks.intake.schedule import can_be_replayed, day_before, days_to_plan
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.steps import daily as steps

_MAX_REPORTS_PER_RUN = 31


def announce(flow: Any, flow_run: Any, state: Any) -> None:
    """Print how a run ended, for the terminal of `bikezones serve`."""
    message = (state.message or "").partition("Error: ")[2] or state.message or ""
    print(f"{flow_run.name}: {state.name}. {message}".strip(), file=sys.stderr, flush=True)


@flow(name="scheduled-daily", persist_result=False, on_completion=[announce], on_failure=[announce])
def scheduled_daily(source: str, day: date | None = None, settings: Settings | None = None) -> None:
    """Wait for yesterday's dump, run it and every earlier day that needs it, then replay, plan and report."""
    settings = settings or load_settings()
    day = day or day_before(flow_run.scheduled_start_time, settings)
    wait_for_dump = steps.wait_for_dump.with_options(
        retries=math.ceil(settings.wait_minutes / settings.retry_minutes),
        retry_delay_seconds=60 * settings.retry_minutes,
    )
    problems: list[str] = []
    delivery, built, planned = None, [], []
    with _collecting_errors(problems, NotYetError):
        delivery = wait_for_dump(source, day, settings)
    with _collecting_errors(problems), handing_over(delivery):
        try:
            outcome = backfill(source, last=day, settings=settings)
        except IncompleteBackfillError as error:
            outcome = error.outcome
        built = sorted({*(run.day for run in outcome.published), *outcome.failed, *outcome.service_days})
        outcome.raise_on_problems()
    if settings.fleet_size and can_be_replayed(day, settings):
        with _collecting_errors(problems):
            replay(day, day, settings=settings)
    for coming_day in days_to_plan(day, local_now(settings.timezone).date(), settings):
        with _collecting_errors(problems):
            planned.append(plan(coming_day, settings).day)
    steps.store_reports(sorted({day, *built[-_MAX_REPORTS_PER_RUN:]}), planned, settings)
    if problems:
        raise BikezonesError("\n".join(problems))


@contextmanager
def _collecting_errors(problems: list[str], kind: type[BikezonesError] = BikezonesError) -> Iterator[None]:
    """Add a step's error to `problems` instead of raising it, so that the later steps still run."""
    try:
        yield
    except kind as error:
        problems.append(str(error))
