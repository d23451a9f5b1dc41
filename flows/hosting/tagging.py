"""Tag this job's flow runs, so that pruning and the user's alerts can select them."""

from typing import Any

from prefect.client.orchestration import get_client

OWN_TAG = "bikezones"
# Subflows have a different tag, so that an alert on OWN_TAG fires only once for one failure.
SUBFLOW_TAG = "bikezones-subflow"


def mark_as_ours(flow: Any, flow_run: Any, state: Any) -> None:
    """Add our tag to a flow run. Use it as a flow's `on_running` hook.

    `prefect.tags` is not used because tasks inherit those tags, and every tagged task makes an extra
    request to the server for a concurrency slot.
    """
    tag = SUBFLOW_TAG if flow_run.parent_task_run_id else OWN_TAG
    if tag not in flow_run.tags:
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, tags=[*flow_run.tags, tag])
