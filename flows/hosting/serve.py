"""Register the flows as deployments and run them."""

import os
import re
import sys
from pathlib import PurePosixPath
from typing import Any

import prefect
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from bikezones.flows.backfill import backfill
from bikezones.flows.hosting.server import PASSWORD_VARIABLE, Server
from bikezones.flows.hosting.tagging import OWN_TAG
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
    os.environ.update(settings.secret_variables())
    shared: dict[str, Any] = {
        "parameters": {"source": source, "settings": settings.model_dump(mode="json")},
        "tags": [OWN_TAG],
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    return [
        scheduled_daily.to_deployment(f"daily-{system}", schedule=schedule, **shared),
        backfill.to_deployment(f"backfill-{system}", **shared),
    ]


def ui_address(api_url: str) -> str:
    address = get_current_settings().ui_url or api_url.removesuffix("/api")
    return re.sub(r"//[^/]*@", "//", address)


def how_to_sign_in(server: Server) -> str | None:
    """A password made up for our own server is shown only on a terminal, so that no log holds it."""
    if not server.own_password or os.environ.get(PASSWORD_VARIABLE):
        return None
    if sys.stdout.isatty():
        return f"Its password: {server.own_password}"
    return f"To sign in there, start with {PASSWORD_VARIABLE} set to a user:password of your choice."


def serve(registered: list[Any]) -> None:
    """Two at a time, so that a run waiting for its dump does not hold up a backfill."""
    prefect.serve(*registered, limit=2, print_starting_message=False)
