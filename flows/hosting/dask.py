"""Distribute days over a Dask cluster. The periods of a day still run on the threads of its worker."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from bikezones.flows.daily import build_day
from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.intake.backlog import DayJob
from bikezones.tasks.settings import Settings
from bikezones.tasks.steps.wrapping import task
from bikezones.tasks.warehouse.records import RunRecord

_MIN_BYTES_PER_WORKER = 2 << 30


@task
def build_day_on_worker(job: DayJob, settings: Settings) -> RunRecord | str:
    """Build a day and return its record, or the error message if it fails.

    The error is returned as text, because not every exception can be pickled.
    """
    try:
        return build_day(job, settings)
    except Exception as error:
        return explain(error)


@contextmanager
def days_on_dask(jobs: Sequence[DayJob], settings: Settings) -> Iterator[list[Callable[[], RunRecord]]]:
    """Submit all days to Dask, and yield a list with one function per day that waits for its record."""
    with ExitStack() as stack:
        try:
            runner = stack.enter_context(_runner(len(jobs), settings))
            futures = [
                runner.submit(build_day_on_worker, {"job": job, "settings": settings.with_absolute_paths()})
                for job in jobs
            ]
        except OSError as error:
            raise BikezonesError(
                f"Cannot reach the Dask scheduler ({error}). Check --dask-address."
            ) from None
        yield [partial(_result, future) for future in futures]


def _runner(days: int, settings: Settings) -> Any:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise BikezonesError(
            "--runner dask needs the optional Dask packages. "
            "To install them, run this in a clone of the repository: pip install '.[dask]'"
        ) from None
    if settings.dask_address:
        return DaskTaskRunner(address=settings.dask_address)
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    cluster = local_workers(days, CPU_COUNT, MEMORY_LIMIT) | {"threads_per_worker": 1, "host": "127.0.0.1"}
    return DaskTaskRunner(cluster_kwargs=cluster | {"dashboard_address": None, "silence_logs": logging.ERROR})


def local_workers(days: int, cores: int, memory: int) -> dict[str, int]:
    """Return the number of workers and the memory limit of each, for a local cluster.

    There are as many workers as the days, cores and memory allow. The caller takes `cores` and `memory` from
    Dask, whose values respect a container's limits.
    """
    workers = max(min(days, cores, memory // _MIN_BYTES_PER_WORKER), 1)
    return {"n_workers": workers, "memory_limit": memory // workers}


def _result(future: Any) -> RunRecord:
    outcome: RunRecord | str = future.result()
    if isinstance(outcome, str):
        raise BikezonesError(outcome)
    return outcome
