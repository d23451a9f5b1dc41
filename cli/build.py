"""The commands that load and cluster days: run, backfill, serve and demo."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import day_parameter
from bikezones.cli.options import (
    BUILDING,
    Calendar,
    Clustering,
    Driving,
    Fleet,
    Running,
    Storage,
    Waiting,
    with_settings,
)

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

Source = Annotated[
    str,
    Parameter(
        help="The dumps (files of trips or transactions): a file, folder or quoted glob, local or s3://."
    ),
]


@with_settings(*BUILDING)
def run(
    source: Source,
    *,
    date: Annotated[
        datetime.date | None,
        day_parameter(
            help="The day to run: YYYY-MM-DD, yesterday or today. Default: the latest day with departures."
        ),
    ] = None,
    settings: "Settings",
) -> None:
    """Load and cluster one day, and publish the results. They replace that day's earlier results."""
    from bikezones.cli import launch

    launch.run(source, date, settings)


@with_settings(*BUILDING)
def backfill(
    source: Source,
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
    force: Annotated[bool, Parameter(help="Also run the days that are up to date.")] = False,
    dry_run: Annotated[bool, Parameter(help="Only list the days that would run, and why.")] = False,
    settings: "Settings",
) -> None:
    """Run every day in a range that is missing, failed or out of date."""
    from bikezones.cli import launch

    (launch.print_dry_run if dry_run else launch.backfill)(source, first, last, force, settings)


@with_settings(*BUILDING, Waiting, Fleet, Driving)
def serve(
    source: Source,
    *,
    cron: Annotated[
        str,
        Parameter(help='When to run, as a cron expression in the city\'s time zone. Default: "0 5 * * *".'),
    ] = "0 5 * * *",
    settings: "Settings",
) -> None:
    """Start the daily schedule, which loads yesterday's dump and plans tomorrow. It runs until you stop it."""
    from bikezones.cli import launch

    launch.serve(source, cron, settings)


@with_settings(Storage, Clustering, Running, Calendar, Fleet, Driving, hidden=())
def demo(
    *,
    stations: Annotated[
        int, Parameter(help="The number of stations. Default: 450.", validator=Number(gte=2))
    ] = 450,
    trips: Annotated[
        int, Parameter(help="The number of trips per day. Default: 30000.", validator=Number(gte=1))
    ] = 30_000,
    days: Annotated[int, Parameter(help="The number of days. Default: 4.", validator=Number(gte=1))] = 4,
    live: Annotated[
        bool,
        Parameter(
            help="Run the live service on the city instead, at ten times real time, and drive truck 1 from a browser. "
            "It works in a temporary folder, and uses no warehouse of yours."
        ),
    ] = False,
    port: Annotated[
        int | None,
        Parameter(
            help="With --live, the port on 127.0.0.1. Default: any free one.",
            validator=Number(gte=0, lte=65_535),
        ),
    ] = None,
    settings: "Settings",
) -> None:
    """Generate a synthetic city, and run the daily job, a replay and a plan on it."""
    if live:
        from bikezones.cli.live_demo import run_live_demo

        run_live_demo(stations, trips, days, port or 0, settings)
    elif port is not None:
        from bikezones.tasks.base.errors import BikezonesError

        raise BikezonesError("Only the live demo listens on a port. Add --live, or leave out --port.")
    else:
        from bikezones.cli.demo import run_demo

        run_demo(stations, trips, days, settings)
