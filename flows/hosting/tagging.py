"""Mark the flow runs that may be pruned."""

from typing import Any

from prefect.client.orchestration import get_client

OWN_TAG = "bikezones"
SUBFLOW_TAG = "bikezones-subflow"  # Apart, so that an alert on the first is not called twice for one failure.


def mark_as_ours(flow: Any, flow_run: Any, state: Any) -> None:
    """A hook, since tasks inherit `prefect.tags`, and each tagged task asks the server for a concurrency slot."""
    tag = SUBFLOW_TAG if flow_run.parent_task_run_id else OWN_TAG
    if tag not in flow_run.tags:
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, tags=[*flow_run.tags, tag])
