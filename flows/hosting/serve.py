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
    """Return the scheduled daily deployment, and a backfill deployment that has no schedule."""
    try:
        schedule = Cron(cron, timezone=settings.timezone or "UTC")
    except ValueError:
        raise BikezonesError(
            f'--cron {cron!r} is not a cron expression. For 05:00 daily, write "0 5 * * *".'
        ) from None
    # Several bike-share systems may share one Prefect server, so each name includes the warehouse.
    system = f"{PurePosixPath(settings.warehouse).name}-{digest(settings.warehouse)[:6]}"
    system = re.sub(r"[^\w.-]", "-", system)
    # The server stores parameters, so URLs that contain a key reach the runs through the environment.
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
    """Return the address of the Prefect UI, without any user name and password in it."""
    address = get_current_settings().ui_url or api_url.removesuffix("/api")
    return re.sub(r"//[^/]*@", "//", address)


def how_to_sign_in(server: Server) -> str | None:
    """Return a message about the generated password of the local server, or None if there is none.

    The password itself is shown only on a terminal, to keep it out of log files.
    """
    if not server.own_password or os.environ.get(PASSWORD_VARIABLE):
        return None
    if sys.stdout.isatty():
        return f"Password for the UI: {server.own_password}"
    return f"To sign in to the UI, start with {PASSWORD_VARIABLE} set to a user:password of your choice."


def serve(registered: list[Any]) -> None:
    """Run the deployments until the process is stopped.

    Two runs may be active at once, so that a run that waits for its dump does not delay a backfill.
    """
    prefect.serve(*registered, limit=2, print_starting_message=False)
