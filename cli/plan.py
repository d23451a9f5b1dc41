"""The commands for days to come."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import (
    Calendar,
    Clustering,
    Driving,
    Fleet,
    Reading,
    Running,
    Storage,
    with_settings,
)

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, Clustering, Calendar, Fleet, Driving, hidden=(Reading, Running))
def plan(
    *,
    date: Annotated[datetime.date, Parameter(help="The day to plan, as YYYY-MM-DD.")],
    settings: "Settings",
) -> None:
    """Cluster a day still to come from the like days before it. With --trucks, also draw its zones."""
    from bikezones.cli import launch

    launch.plan(date, settings)
