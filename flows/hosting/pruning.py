"""Delete this job's old flow runs from the local Prefect server, through Prefect's client."""

# Prefect's vacuum service cannot do this. It has no filter by flow or tag, so in the default database it
# would also delete the user's other flow runs. A separate database for this job would not have the alert
# automations that users keep in the default one (see docs/operations.md). The service also does not
# delete flow runs on a temporary server, which is what every command except `serve` starts.

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound

from bikezones.flows.hosting.tagging import OWN_TAG, SUBFLOW_TAG
from bikezones.tasks.base.progress import log

RETENTION = timedelta(days=30)
# A run needs both one of these names and one of our tags, because a user's flow may have either.
OWN_FLOWS = ("availability", "backfill", "daily", "plan", "replay", "scheduled-daily")
_TIME_LIMIT_SECONDS = 5.0


def prune(api_url: str, password: str) -> None:
    """Delete our flow runs that have not changed for `RETENTION`, with their task runs, logs and artifacts.

    A command waits for this, so it stops after a few seconds and leaves the rest to the next call. A
    failure is only a warning. Old events need no pruning, as Prefect deletes them by default.
    """
    deadline = time.monotonic() + _TIME_LIMIT_SECONDS
    try:
        with SyncPrefectClient(api_url, auth_string=password) as client:
            for run_id in _expired_runs(client):
                # Prefect does not delete artifacts with their run. They go first, so none is orphaned.
                for artifact_id in _artifacts_of(client, run_id):
                    client.delete_artifact(artifact_id)
                    if time.monotonic() > deadline:
                        return
                client.delete_flow_run(run_id)
                if time.monotonic() > deadline:
                    return
    except ObjectNotFound:
        pass  # Another command is pruning the same database, and will do the rest.
    except httpx.HTTPError as error:
        log.warning(
            f"Warning: old Prefect flow runs were not deleted ({type(error).__name__}). This is retried later."
        )


@contextmanager
def pruning_regularly(api_url: str, password: str, every_seconds: float = 3600) -> Iterator[None]:
    """Call `prune` at intervals on a background thread, until the block ends."""
    stopped = threading.Event()

    def repeat() -> None:
        while not stopped.wait(every_seconds):
            prune(api_url, password)

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def _expired_runs(client: SyncPrefectClient) -> list[UUID]:
    """Return the oldest expired runs, as many as the server gives in one page (200 by default)."""
    cutoff = datetime.now(UTC) - RETENTION
    runs = client.read_flow_runs(
        flow_filter=filters.FlowFilter(name=filters.FlowFilterName(any_=list(OWN_FLOWS))),
        flow_run_filter=filters.FlowRunFilter(
            tags=filters.FlowRunFilterTags(any_=[OWN_TAG, SUBFLOW_TAG]),
            expected_start_time=filters.FlowRunFilterExpectedStartTime.model_validate({"before_": cutoff}),
        ),
        sort=FlowRunSort.EXPECTED_START_TIME_ASC,
    )
    # The API cannot filter by the time of the last change. An old run may have been retried recently.
    return [run.id for run in runs if run.updated and run.updated < cutoff]


def _artifacts_of(client: SyncPrefectClient, run_id: UUID) -> Iterator[UUID]:
    """Yield a run's artifacts until it has none. The caller must delete each one that it receives."""
    of_run = filters.ArtifactFilter(flow_run_id=filters.ArtifactFilterFlowRunId(any_=[run_id]))
    while page := client.read_artifacts(artifact_filter=of_run):
        yield from (artifact.id for artifact in page)
