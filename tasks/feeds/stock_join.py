"""Match the entries of a station status to the warehouse's stations, which may use a different kind of id."""

from collections.abc import Sequence

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.feeds.id_schemes import choose_scheme
from bikezones.tasks.feeds.placeholders import without_placeholders
from bikezones.tasks.feeds.status_feed import Status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.groups import StationSettings
from bikezones.tasks.settings.trucks import StatusIds, StatusSettings
from bikezones.tasks.stations.scope import is_left_out, left_out_note
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse

_NEAR_KM = 30  # A new station's listed position is trusted only this close to the known stations.
_MOVE_KM = 5  # A known station's listed position is trusted only this close to its stored one.


def stock_by_station(
    status: Status, known: Sequence[Station], warehouse: Warehouse, settings: StatusSettings, notes: list[str]
) -> list[tuple[Station, Stock]]:
    """Pair each usable entry of the status with its station. Warnings are added to `notes`."""
    notes += status.notes
    listed = station_list_for(status, warehouse, settings)
    joined = join_stock(status, known, listed, settings.status_ids)
    return without_placeholders(within_scope(joined, known, settings, notes), notes)


def within_scope(
    joined: Sequence[tuple[Station, Stock]],
    known: Sequence[Station],
    settings: StationSettings,
    notes: list[str],
) -> list[tuple[Station, Stock]]:
    """Return the pairs whose station the user has not left out. Warn if most of them are new to the warehouse."""
    kept = [
        (station, stock)
        for station, stock in joined
        if not is_left_out(station.id, [station.name, stock.id], settings)
    ]
    if left_out := len(joined) - len(kept):
        notes.append(left_out_note(left_out))
    known_ids = {station.id for station in known}
    if 2 * (new := sum(station.id not in known_ids for station, _ in kept)) > len(kept):
        notes.append(
            f"{new} of the {len(kept)} stations in the status have no stored trips. "
            "If the feed covers more than your trucks do, set only_stations"
        )
    return kept


def station_list_for(status: Status, warehouse: Warehouse, settings: StatusSettings) -> list[Station]:
    """Return the `stations` setting's list, or else that of the status's gbfs.json, or else the newest stored one."""
    if location := settings.stations or status.station_list:
        return read_station_list(location, settings)
    return [
        entry
        for staged in warehouse.newest_station_lists()[::-1]
        for entry in warehouse.read_station_list(staged)
    ]


def join_stock(
    status: Status, known: Sequence[Station], listed: Sequence[Station], status_ids: StatusIds = "auto"
) -> list[tuple[Station, Stock]]:
    """Pair each entry of the status with its station. A station that the warehouse does not have yet is included."""
    scheme = choose_scheme(status, known, listed, status_ids)
    sample_positions = [
        position for station in known[:: len(known) // 50 + 1] if (position := station.position)
    ]
    joined, taken_ids = [], {station.id for station in known}
    for stock, entry, key, number in zip(
        status.stations, scheme.entries, scheme.keys, scheme.numbers, strict=True
    ):
        if number is not None:
            joined.append((_updated(known[number], entry), stock))
        elif (new_id := key or stock.id) not in taken_ids:
            taken_ids.add(new_id)
            is_near = entry.position and any(
                distance_km(entry.position, spot) < _NEAR_KM for spot in sample_positions
            )
            joined.append((entry._replace(id=new_id) if is_near else Station(new_id), stock))
    return joined


def _updated(station: Station, entry: Station) -> Station:
    """Return the station with the name, capacity and position from its list entry, which is newer.

    A listed position far from the stored one is ignored, because its latitude and longitude may be swapped.
    """
    if entry.position and (not station.position or distance_km(entry.position, station.position) < _MOVE_KM):
        station = station._replace(lat=entry.lat, lon=entry.lon)
    return station._replace(name=entry.name or station.name, capacity=entry.capacity or station.capacity)
