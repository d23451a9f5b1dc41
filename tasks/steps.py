"""The Prefect tasks: thin wrappers that name each step of the job in the UI and in the progress bar."""

import os
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, ParamSpec, TypeVar

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from bikezones import sql
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.solve import Baseline, Solution
from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import NotYetError
from bikezones.tasks.day import artifacts, validation
from bikezones.tasks.day.attempt import Day
from bikezones.tasks.day.periods import Period, cluster, read_periods, store_results
from bikezones.tasks.intake.backlog import Backlog
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.handover import handed_over
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.intake.schedule import require_dump
from bikezones.tasks.planning import plans
from bikezones.tasks.planning.forecast import Forecast
from bikezones.tasks.results import reporting
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import (
    BacklogSettings,
    PlanSettings,
    PullSettings,
    ReportSettings,
    StorageSettings,
)
from bikezones.tasks.warehouse import upkeep
from bikezones.tasks.warehouse.records import PlanRecord, RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

P = ParamSpec("P")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# Hashing these arguments would cost more than the tasks do, and results belong in the warehouse.
task = prefect.task(cache_policy=NO_CACHE, persist_result=False)


def named_task(run_name: str) -> Callable[[Callable[P, R]], prefect.Task[P, R]]:
    return prefect.task(cache_policy=NO_CACHE, persist_result=False, task_run_name=run_name)


def one_thread_a_core() -> TaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=CORES)


@task
def pull_dumps(source: str, settings: Settings) -> Delivery:
    return handed_over() or pull(source, settings.only(PullSettings))


def compare_with_stored(delivery: Delivery, settings: Settings) -> Backlog:
    return Backlog(delivery, Warehouse(settings).runs(), settings.only(BacklogSettings))


def _may_pass(task: object, run: object, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), NotYetError)


@prefect.task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_may_pass)
def wait_for_dump(source: str, day: date, settings: Settings) -> Delivery:
    delivery = pull(source, settings.only(PullSettings))
    require_dump(day, compare_with_stored(delivery, settings))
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


@named_task("cluster {period.start:%H:%M}")
def cluster_period(period: Period, parameters: Parameters, baseline: Baseline | None = None) -> Solution:
    return cluster(period, parameters, baseline)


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
def expect_flows(day: date, settings: Settings) -> Forecast:
    progress.step(f"{day}: planning")
    return plans.expect_flows(day, settings.only(PlanSettings))


@task
def publish_plan(expected: Forecast, solutions: Sequence[Solution], settings: Settings) -> PlanRecord:
    return plans.publish_plan(expected, solutions, settings.only(PlanSettings))


@task
def store_report(day: date, settings: Settings) -> str | None:
    return reporting.store_report(day, settings.only(ReportSettings))


@task
def tidy_up(settings: Settings) -> None:
    upkeep.tidy_up(settings.only(StorageSettings))
