"""The command that dispatches trucks all day, through a page for each driver and a board for the dispatcher."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.options import Calendar, Driving, Fleet, Reading, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, Reading, Fleet, Driving, Calendar)
def live(
    *,
    status: Annotated[
        str, Parameter(help="The URL of a feed: gbfs.json, GBFS station_status, or another station status.")
    ],
    host: Annotated[
        str,
        Parameter(help="The address to listen on. Default: 127.0.0.1, which only this machine can reach."),
    ] = "127.0.0.1",
    port: Annotated[
        int, Parameter(help="The port to listen on. Default: 8400.", validator=Number(gte=0, lte=65_535))
    ] = 8400,
    public_url: Annotated[
        str | None,
        Parameter(
            help="The address at which phones reach the service through a proxy, such as https://trucks.example."
        ),
    ] = None,
    state: Annotated[
        Path | None,
        Parameter(
            help="The local folder for the trucks' loads and stops. Default: the warehouse's name plus -live."
        ),
    ] = None,
    fleet: Annotated[
        str | None,
        Parameter(
            help="A table of the trucks, as for dispatch. It gives their capacities, and how they first start."
        ),
    ] = None,
    zoning: Annotated[
        Literal["flexible", "shift"],
        Parameter(
            help="Whether trucks help across the borders of their zones. Default: flexible, in which they do."
        ),
    ] = "flexible",
    every: Annotated[
        float,
        Parameter(
            help="The seconds between polls, or the feed's ttl if that is longer. Default: 15.",
            validator=Number(gt=0, lte=600),
        ),
    ] = 15,
    clock: Annotated[
        Literal["wall", "feed"],
        Parameter(
            help="feed takes the time from the feed, and fetches it for every answer, as a simulation needs."
        ),
    ] = "wall",
    tiles: Annotated[
        bool, Parameter(help="Show a street map on the board. Its tiles come from another host.")
    ] = False,
    settings: "Settings",
) -> None:
    """Give each truck its next stop until stopped, through a page for each driver and a board for the dispatcher."""
    from bikezones.cli.live_server import Address, serve_live
    from bikezones.tasks.live.options import LiveOptions

    options = LiveOptions(status, state, fleet, zoning, clock, poll_seconds=every)
    serve_live(options, Address(host, port, public_url), settings, with_tiles=tiles)
