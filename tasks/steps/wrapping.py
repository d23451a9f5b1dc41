"""Decorators and helpers that turn plain functions into Prefect tasks."""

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

# Prefect's cache is off, because hashing the large arguments would take longer than running the tasks.
# Prefect does not persist results either, because they are stored in the warehouse.
task = prefect.task(cache_policy=NO_CACHE, persist_result=False)


def named_task(run_name: str) -> Callable[[Callable[P, R]], prefect.Task[P, R]]:
    """Return a decorator like `task` that names each run. `run_name` is a template over the arguments."""
    return prefect.task(cache_policy=NO_CACHE, persist_result=False, task_run_name=run_name)


def one_thread_per_core() -> TaskRunner[Any]:
    """Return a task runner with one thread for each CPU core that this process may use."""
    return ThreadPoolTaskRunner(max_workers=CORES)


def as_is(argument: R) -> R:
    """Wrap a large task argument, so that Prefect passes it on without searching each row for futures."""
    return cast(R, quote(argument))
