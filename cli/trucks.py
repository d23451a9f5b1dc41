"""The commands that send trucks out, today or through days gone by."""

import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from bikezones.cli.days import a_day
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


@with_settings(Storage, Reading, Fleet, Driving, Calendar)
def dispatch(
    *,
    status: Annotated[
        str, Parameter(help="The stock now: GBFS station_status, gbfs.json's URL, or a table.")
    ],
    at: Annotated[
        str | None, Parameter(help="As 2024-05-14T08:00 or 08:00. Default: the feed's own time.")
    ] = None,
    fleet: Annotated[
        str | None, Parameter(help="A table of truck_id, station_id or lat and lon, and load.")
    ] = None,
    format: Annotated[
        Literal["table", "csv", "json", "geojson", "html"],
        Parameter(help="How to print the stops. html is a sheet for drivers."),
    ] = "table",
    settings: "Settings",
) -> None:
    """Each truck's next stops, from the stations' stock now."""
    from bikezones.cli.dispatch_output import print_routes
    from bikezones.tasks.dispatch import dispatching

    print_routes(dispatching.dispatch(status, _moment(at) if at else None, fleet, settings), format)


@with_settings(Storage, Clustering, Driving, Calendar, hidden=(Reading, Running))
def replay(
    *,
    first: Annotated[datetime.date | None, a_day(name="--from", help="First day. Default: the last.")] = None,
    last: Annotated[
        datetime.date | None, a_day(name="--to", help="Last day. Default: the latest stored.")
    ] = None,
    trucks: Annotated[list[int] | None, Parameter(help="A fleet size. Repeatable.")] = None,
    zoning: Annotated[
        list[Literal["shift", "geographic", "hourly", "free"]] | None,
        Parameter(help="Repeatable. Default: shift and geographic."),
    ] = None,
    status: Annotated[
        str | None, Parameter(help="The stock at the first midnight. Default: half full.")
    ] = None,
    settings: "Settings",
) -> None:
    """Play stored days against the dispatcher, and count the riders who find no bike or no dock."""
    from bikezones.cli import launch

    launch.replay(first, last, trucks, zoning, status, settings)


def _moment(written: str) -> datetime.datetime | datetime.time:
    from bikezones.tasks.base.errors import BikezonesError

    try:
        if ":" not in written:
            raise ValueError
        if written.index(":") <= 2:
            return datetime.time.fromisoformat(written.zfill(5))
        return datetime.datetime.fromisoformat(written)
    except ValueError:
        raise BikezonesError(
            f"--at {written!r} is not a time. Write it as 2024-05-14T08:00, or 08:00."
        ) from None
