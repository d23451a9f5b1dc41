"""How plain functions become Prefect tasks."""

import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

P = ParamSpec("P")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# Hashing these arguments would cost more than the tasks do, and results belong in the warehouse.
task = prefect.task(cache_policy=NO_CACHE, persist_result=False)


def named_task(run_name: str) -> Callable[[Callable[P, R]], prefect.Task[P, R]]:
    return prefect.task(cache_policy=NO_CACHE, persist_result=False, task_run_name=run_name)


def one_thread_a_core() -> TaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=CORES)


def as_is(argument: R) -> R:
    """Keeps Prefect from looking through every row of a large argument for futures."""
    return cast(R, quote(argument))
