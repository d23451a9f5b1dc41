"""Register the flows as deployments and run them."""

import re
from pathlib import PurePosixPath
from typing import Any

import prefect
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from bikezones.flows.backfill import backfill
from bikezones.flows.scheduled import scheduled_daily
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings import Settings


def deployments(source: str, cron: str, settings: Settings) -> list[Any]:
    try:
        schedule = Cron(cron, timezone=settings.timezone or "UTC")
    except ValueError:
        raise BikezonesError(
            f'--cron {cron!r} is not a cron expression. For 05:00 daily, write "0 5 * * *".'
        ) from None
    # Several systems may share one Prefect server, so the names carry the warehouse's.
    system = f"{PurePosixPath(settings.warehouse).name}-{digest(settings.warehouse)[:6]}"
    system = re.sub(r"[^\w.-]", "-", system)
    shared: dict[str, Any] = {
        "parameters": {"source": source, "settings": settings.model_dump(mode="json")},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    return [
        scheduled_daily.to_deployment(f"daily-{system}", schedule=schedule, **shared),
        backfill.to_deployment(f"backfill-{system}", **shared),
    ]


def ui_address(api_url: str) -> str:
    address = get_current_settings().ui_url or api_url.removesuffix("/api")
    return re.sub(r"//[^/]*@", "//", address)


def serve(registered: list[Any]) -> None:
    """Two at a time, so that a run waiting for its dump does not hold up a backfill."""
    prefect.serve(*registered, limit=2, print_starting_message=False)
