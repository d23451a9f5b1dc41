"""The commands for trucks: dispatch gives their next stops, and replay simulates them on past days."""

import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from bikezones.cli.days import day_parameter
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
        str,
        Parameter(
            help="The bikes now at each station: a GBFS station_status file or URL, the URL of gbfs.json, or a table."
        ),
    ],
    at: Annotated[
        str | None,
        Parameter(
            help="The time to dispatch at, such as 2024-05-14T08:00 or 08:00. Default: the time in the status."
        ),
    ] = None,
    fleet: Annotated[
        str | None,
        Parameter(
            help="A table of the trucks, with the columns truck_id, station_id (or lat and lon), "
            "load (bikes on board) and optionally capacity."
        ),
    ] = None,
    zoning: Annotated[
        Literal["shift", "flexible"],
        Parameter(
            help="shift keeps each truck in its zone. flexible also lets it help within --border-metres of the zone. "
            "Default: shift."
        ),
    ] = "shift",
    format: Annotated[
        Literal["table", "csv", "json", "geojson", "html"],
        Parameter(
            help="How to print the stops. html gives a printable sheet for the drivers. Default: table."
        ),
    ] = "table",
    settings: "Settings",
) -> None:
    """Print each truck's next stops, given the current number of bikes at each station."""
    from bikezones.cli.dispatch_output import print_routes
    from bikezones.tasks.dispatch import dispatching

    print_routes(
        dispatching.dispatch(status, _parse_time(at) if at else None, fleet, settings, zoning), format
    )


@with_settings(Storage, Clustering, Driving, Calendar, hidden=(Reading, Running))
def replay(
    *,
    first: Annotated[
        datetime.date | None, day_parameter(name="--from", help="The first day. Default: the same as --to.")
    ] = None,
    last: Annotated[
        datetime.date | None,
        day_parameter(name="--to", help="The last day, inclusive. Default: the latest stored day."),
    ] = None,
    trucks: Annotated[list[int] | None, Parameter(help="A number of trucks to simulate. Repeatable.")] = None,
    zoning: Annotated[
        list[Literal["shift", "flexible", "workload", "geographic", "hourly", "free"]] | None,
        Parameter(
            help="How to divide the stations among the trucks. Repeatable. Default: shift, workload and geographic."
        ),
    ] = None,
    sheets: Annotated[
        bool,
        Parameter(
            help="Also simulate trucks that drive each printed sheet to its end, instead of asking again at every stop. "
            "Their zoning is named as in shift-sheets."
        ),
    ] = False,
    status: Annotated[
        str | None,
        Parameter(
            help="A station status with the bikes at 00:00 on the first day. "
            "Default: the real stock if there is a status history, or else every station is half full."
        ),
    ] = None,
    settings: "Settings",
) -> None:
    """Simulate stored days with dispatched trucks, and count the riders who find no bike or no dock."""
    from bikezones.cli import launch

    launch.replay(first, last, trucks, zoning, sheets, status, settings)


def _parse_time(written: str) -> datetime.datetime | datetime.time:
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
