"""Match the entries of a station status to the warehouse's stations, which may use a different kind of id."""

from collections.abc import Callable, Sequence

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import Status, Stock
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.groups import PullSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse

_NEAR_KM = 30  # A new station's listed position is trusted only this close to the known stations.
_MOVE_KM = 5  # A known station's listed position is trusted only this close to its stored one.


def stock_by_station(
    status: Status, known: Sequence[Station], warehouse: Warehouse, settings: PullSettings, notes: list[str]
) -> list[tuple[Station, Stock]]:
    return join_stock(status, known, station_list_for(status, warehouse, settings))


def station_list_for(status: Status, warehouse: Warehouse, settings: PullSettings) -> list[Station]:
    """Return the station list to match a status with.

    It is the `stations` setting if that is set, or else the list in the status's gbfs.json, or else the lists
    stored with the latest day that has any.
    """
    if location := settings.stations or status.station_list:
        return read_station_list(location, settings)
    recipes = [run.recipe for run in warehouse.live_runs().values() if run.recipe.all_lists]
    lists = recipes[-1].all_lists[::-1] if recipes else []
    return [entry for staged in lists for entry in warehouse.read_station_list(staged)]


def join_stock(
    status: Status, known: Sequence[Station], listed: Sequence[Station]
) -> list[tuple[Station, Stock]]:
    """Pair each entry of the status with its station. Raises if no entry matches a `known` station.

    Five keys are tried, and the one that matches the most known stations is used for all entries: the id in
    the status, the code or the id in the station list, the legacy id, or the listed name. A station that the
    warehouse does not have yet is included, with that key as its id.
    """
    by_id, by_code = Numbering([e.id or "" for e in listed]), Numbering([e.code or "" for e in listed])
    in_list = max(
        (by_id, by_code), key=lambda find: sum(find(stock.id) is not None for stock in status.stations)
    )
    entries = [Station(None) if (n := in_list(stock.id)) is None else listed[n] for stock in status.stations]
    number_of, by_name = Numbering([str(station.id) for station in known]), Directory(known).by_name
    schemes: list[Callable[[Stock, Station], str | None]] = [
        lambda stock, entry: stock.id,
        lambda stock, entry: entry.code,
        lambda stock, entry: entry.id,
        lambda stock, entry: stock.other_id,
        lambda stock, entry: (by_name(entry.name or "") or Station(entry.name)).id,
    ]
    spellings = ([scheme(*pair) for pair in zip(status.stations, entries, strict=True)] for scheme in schemes)
    ids = max(
        spellings, key=lambda ids: sum(number_of(station_id) is not None for station_id in ids if station_id)
    )
    joined, is_any_known = dict[str | None, tuple[Station, Stock]](), False
    sample_positions = [
        position for station in known[:: len(known) // 50 + 1] if (position := station.position)
    ]
    for station_id, stock, entry in zip(ids, status.stations, entries, strict=True):
        if station_id and (number := number_of(station_id)) is not None:
            station, is_any_known = _updated(known[number], entry), True
        else:
            is_near = entry.position and any(
                distance_km(entry.position, spot) < _NEAR_KM for spot in sample_positions
            )
            station = (
                entry._replace(id=station_id or stock.id) if is_near else Station(station_id or stock.id)
            )
        joined.setdefault(station.id, (station, stock))
    if not is_any_known:
        raise BikezonesError(
            f"{status.name}: its ids, such as {status.stations[0].id}, match none of the warehouse's, "
            f"such as {known[0].id}. "
            "Give --stations the station list that belongs to this status, such as GBFS station_information."
        )
    return list(joined.values())


def _updated(station: Station, entry: Station) -> Station:
    """Return the station with the name, capacity and position from its list entry, which is newer.

    A listed position far from the stored one is ignored, because its latitude and longitude may be swapped.
    """
    if entry.position and (not station.position or distance_km(entry.position, station.position) < _MOVE_KM):
        station = station._replace(lat=entry.lat, lon=entry.lon)
    return station._replace(name=entry.name or station.name, capacity=entry.capacity or station.capacity)
