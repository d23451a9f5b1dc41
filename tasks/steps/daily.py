"""The tasks of the daily job, its backfill and its schedule."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from bikezones import sql
from bikezones.clustering.solve import Solution
from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import NotYetError
from bikezones.tasks.day import artifacts, validation
from bikezones.tasks.day.attempt import Day
from bikezones.tasks.day.periods import Period, read_periods, store_results
from bikezones.tasks.intake.backlog import Backlog, DayJob, backlog_for, backlog_for_one_day
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.handover import handed_over
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.intake.schedule import require_dump
from bikezones.tasks.results import stored_reports
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import (
    BacklogSettings,
    PullSettings,
    ReportSettings,
    StorageSettings,
)
from bikezones.tasks.steps.wrapping import task
from bikezones.tasks.warehouse import upkeep
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


@task
def pull_dumps(source: str, settings: Settings) -> Delivery:
    return handed_over() or pull(source, settings.only(PullSettings))


def compare_with_stored(
    delivery: Delivery, first: date | None, last: date | None, settings: Settings
) -> Backlog:
    return backlog_for(delivery, first, last, Warehouse(settings), settings.only(BacklogSettings))


def choose_day(delivery: Delivery, day: date | None, settings: Settings) -> DayJob:
    backlog, day = backlog_for_one_day(delivery, day, Warehouse(settings), settings.only(BacklogSettings))
    return backlog.job(day)


def _is_worth_retrying(task: object, run: object, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), NotYetError)


@prefect.task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_is_worth_retrying)
def wait_for_dump(source: str, day: date, settings: Settings) -> Delivery:
    delivery = pull(source, settings.only(PullSettings))
    require_dump(day, Backlog(delivery, Warehouse(settings).runs(), settings.only(BacklogSettings)))
    return delivery


@task
def load_trips(day: Day) -> None:
    progress.step(f"{day.job.day}: loading trips")
    day.load()


@task
def check_input(day: Day) -> None:
    progress.step(f"{day.job.day}: checking the input")
    validation.check_input(day)


@task
def aggregate_flows(day: Day) -> list[Period]:
    sql.run(day.db, "day/od_flows", period_minutes=day.settings.period_minutes)
    periods = read_periods(day.db, day.job.day)
    progress.step(f"{day.job.day}: clustering {len(periods)} periods")
    return periods


@task
def measure_results(day: Day, periods: Sequence[Period], solutions: Sequence[Solution]) -> None:
    store_results(day.db, periods, solutions, day.settings.period_minutes)
    day.notes += dict.fromkeys(warning for solution in solutions for warning in solution.warnings)


@task
def check_output(day: Day) -> None:
    progress.step(f"{day.job.day}: checking the results")
    validation.check_output(day)


@task
def publish(day: Day) -> RunRecord:
    progress.step(f"{day.job.day}: publishing")
    return day.publish()


@task
def leave_artifacts(day: Day) -> None:
    artifacts.leave_artifacts(day)


@task
def store_reports(days: list[date], planned_days: list[date], settings: Settings) -> None:
    stored_reports.store_reports(days, planned_days, settings.only(ReportSettings))


@task
def tidy_up(settings: Settings) -> None:
    upkeep.tidy_up(settings.only(StorageSettings))
