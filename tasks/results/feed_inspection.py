"""Show how a status, a fleet or a matrix of travel times is understood."""

from collections.abc import Sequence

from bikezones.tasks.feeds.description import FeedDescription
from bikezones.tasks.feeds.fleet_file import describe_fleet
from bikezones.tasks.feeds.placeholders import without_placeholders
from bikezones.tasks.feeds.status_feed import NotAStatusError, read_status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.feeds.travel_times import describe_travel_times
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import Station


def describe_feed(location: str, settings: FleetSettings) -> FeedDescription | None:
    """Return None if the file is none of the three. Positions and capacities come from `--stations`, if it is given."""
    listed = read_station_list(settings.stations, settings) if settings.stations else []
    return (
        _describe_status(location, listed, settings)
        or describe_fleet(location, settings)
        or describe_travel_times(
            location, [entry for entry in listed if entry.id and entry.position], settings
        )
    )


def _describe_status(
    location: str, listed: Sequence[Station], settings: FleetSettings
) -> FeedDescription | None:
    try:
        status = read_status(location, settings, is_expected=False)
    except NotAStatusError:
        return None
    notes, number_of = list(status.notes), Numbering([entry.id or "" for entry in listed])

    def station_of(stock: Stock) -> Station:
        return Station(stock.id) if (number := number_of(stock.id)) is None else listed[number]

    stocks = [
        stock for _, stock in without_placeholders([(station_of(s), s) for s in status.stations], notes)
    ]
    usable = [stock for stock in stocks if stock.is_open]
    facts: dict[str, object] = {
        "time": status.time and status.time.isoformat(),
        "open_stations": len(usable),
        "closed_stations": len(stocks) - len(usable),
        "empty_stations": sum(stock.bikes == 0 for stock in usable),
        "full_stations": sum(stock.free_docks == 0 for stock in usable),
        "bikes": sum(stock.bikes for stock in usable),
    }
    columns = {role: status.header[positions[0]] for role, positions in status.columns.items()}
    return FeedDescription(
        status.name, "status", status.layout, status.entries, len(stocks), columns, facts, notes
    )
