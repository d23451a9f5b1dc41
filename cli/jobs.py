"""The commands that build days."""

import datetime
from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.options import (
    Calendar,
    Clustering,
    Reading,
    Running,
    Storage,
    UnusedReading,
    Waiting,
    settings_from,
)

Source = Annotated[str, Parameter(help="A file, folder or glob of dumps, local or s3://.")]


def run(
    source: Source,
    *,
    date: Annotated[datetime.date | None, Parameter(help="Default: the latest day with departures.")] = None,
    storage: Storage | None = None,
    reading: Reading | None = None,
    clustering: Clustering | None = None,
    running: Running | None = None,
    calendar: Calendar | None = None,
) -> None:
    """Cluster one day and publish it, replacing its earlier results."""
    from bikezones.cli import launch

    launch.run(source, date, settings_from(storage, reading, clustering, running, calendar))


def backfill(
    source: Source,
    *,
    first: Annotated[datetime.date | None, Parameter(name="--from", help="First day, as YYYY-MM-DD.")] = None,
    last: Annotated[datetime.date | None, Parameter(name="--to", help="Last day, included.")] = None,
    force: Annotated[bool, Parameter(help="Also run the days that are up to date.")] = False,
    dry_run: Annotated[bool, Parameter(help="Say what would run and why; write nothing.")] = False,
    storage: Storage | None = None,
    reading: Reading | None = None,
    clustering: Clustering | None = None,
    running: Running | None = None,
    calendar: Calendar | None = None,
) -> None:
    """Run every day in a range that is missing, failed or out of date."""
    from bikezones.cli import launch

    settings = settings_from(storage, reading, clustering, running, calendar)
    (launch.rehearse if dry_run else launch.backfill)(source, first, last, force, settings)


def serve(
    source: Source,
    *,
    cron: Annotated[
        str, Parameter(help='When to run, in the city\'s time. Default: "0 5 * * *".')
    ] = "0 5 * * *",
    storage: Storage | None = None,
    reading: Reading | None = None,
    clustering: Clustering | None = None,
    running: Running | None = None,
    calendar: Calendar | None = None,
    waiting: Waiting | None = None,
) -> None:
    """Run yesterday's dump every day, until stopped."""
    from bikezones.cli import launch

    launch.serve(source, cron, settings_from(storage, reading, clustering, running, calendar, waiting))


def plan(
    *,
    date: Annotated[datetime.date, Parameter(help="The day to plan, as YYYY-MM-DD.")],
    storage: Storage | None = None,
    clustering: Clustering | None = None,
    running: Annotated[Running | None, Parameter(show=False)] = None,
    calendar: Calendar | None = None,
    reading: UnusedReading = None,
) -> None:
    """Cluster a day still to come, from the like days before it."""
    from bikezones.cli import launch

    launch.plan(date, settings_from(storage, reading, clustering, running, calendar))


def demo(
    *,
    stations: Annotated[int, Parameter(help="Stations in the city.", validator=Number(gte=2))] = 450,
    trips: Annotated[int, Parameter(help="Trips a day.", validator=Number(gte=1))] = 30_000,
    days: Annotated[int, Parameter(help="Days to generate.", validator=Number(gte=1))] = 2,
    storage: Storage | None = None,
    clustering: Clustering | None = None,
    running: Running | None = None,
    calendar: Calendar | None = None,
) -> None:
    """Run the real job on a synthetic city."""
    from bikezones.cli import launch

    launch.demo(stations, trips, days, settings_from(storage, clustering, running, calendar))
