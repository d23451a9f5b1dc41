"""The commands that build days."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import a_day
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

Source = Annotated[str, Parameter(help="A file, folder or glob of dumps, local or s3://.")]


@with_settings(*BUILDING)
def run(
    source: Source,
    *,
    date: Annotated[datetime.date | None, a_day(help="Default: the latest day with departures.")] = None,
    settings: "Settings",
) -> None:
    """Cluster one day and publish it, replacing its earlier results."""
    from bikezones.cli import launch

    launch.run(source, date, settings)


@with_settings(*BUILDING)
def backfill(
    source: Source,
    *,
    first: Annotated[
        datetime.date | None, a_day(name="--from", help="First day: YYYY-MM-DD, yesterday or today.")
    ] = None,
    last: Annotated[datetime.date | None, a_day(name="--to", help="Last day, included.")] = None,
    force: Annotated[bool, Parameter(help="Also run the days that are up to date.")] = False,
    dry_run: Annotated[bool, Parameter(help="Say what would run and why; write nothing.")] = False,
    settings: "Settings",
) -> None:
    """Run every day in a range that is missing, failed or out of date."""
    from bikezones.cli import launch

    (launch.rehearse if dry_run else launch.backfill)(source, first, last, force, settings)


@with_settings(*BUILDING, Waiting, Fleet, Driving)
def serve(
    source: Source,
    *,
    cron: Annotated[
        str, Parameter(help='When to run, in the city\'s time. Default: "0 5 * * *".')
    ] = "0 5 * * *",
    settings: "Settings",
) -> None:
    """Run yesterday's dump every day, until stopped."""
    from bikezones.cli import launch

    launch.serve(source, cron, settings)


@with_settings(Storage, Clustering, Running, Calendar, Fleet, Driving, hidden=())
def demo(
    *,
    stations: Annotated[int, Parameter(help="Stations in the city.", validator=Number(gte=2))] = 450,
    trips: Annotated[int, Parameter(help="Trips a day.", validator=Number(gte=1))] = 30_000,
    days: Annotated[int, Parameter(help="Days to generate.", validator=Number(gte=1))] = 4,
    settings: "Settings",
) -> None:
    """Run the real job, a replay and a plan on a synthetic city."""
    from bikezones.cli import launch

    launch.demo(stations, trips, days, settings)
