"""The command that measures empty and full stations."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.days import day_parameter
from bikezones.cli.options import Calendar, History, Reading, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, Reading, History, Calendar)
def availability(
    source: Annotated[
        str | None,
        Parameter(
            help="The history (snapshots of a status feed, or tables of time, station, bikes and docks): "
            "a file, folder or quoted glob, local or s3://. Default: the setting status_history."
        ),
    ] = None,
    *,
    first: Annotated[
        datetime.date | None,
        day_parameter(
            name="--from", help="The first day: YYYY-MM-DD, yesterday or today. Default: no limit."
        ),
    ] = None,
    last: Annotated[
        datetime.date | None, day_parameter(name="--to", help="The last day, inclusive. Default: no limit.")
    ] = None,
    force: Annotated[bool, Parameter(help="Also build the days that are up to date.")] = False,
    settings: "Settings",
) -> None:
    """Measure how long stations were empty or full, and find the breaches of service rules. It needs no trips."""
    from bikezones.cli import service_levels

    service_levels.run(source, first, last, force, settings)
