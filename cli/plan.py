"""The command that plans a future day."""

import datetime
from typing import TYPE_CHECKING, Annotated

from bikezones.cli.days import day_parameter, today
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
    date: Annotated[datetime.date | None, day_parameter(help="The day to plan. Default: tomorrow.")] = None,
    settings: "Settings",
) -> None:
    """Plan a future day's clusters from earlier working days or weekend days. With --trucks, also plan its zones."""
    from bikezones.cli import launch

    launch.plan(date or today(settings) + datetime.timedelta(1), settings)
