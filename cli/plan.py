"""The commands for days to come."""

import datetime
from typing import TYPE_CHECKING, Annotated

from bikezones.cli.days import a_day, today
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
    date: Annotated[datetime.date | None, a_day(help="The day to plan. Default: tomorrow.")] = None,
    settings: "Settings",
) -> None:
    """Cluster a day still to come from the like days before it. With --trucks, also draw its zones."""
    from bikezones.cli import launch

    launch.plan(date or today(settings) + datetime.timedelta(1), settings)
