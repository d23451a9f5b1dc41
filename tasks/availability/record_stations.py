"""Keep a feed's station list beside its recording, as a GBFS station_information file."""

import json
from typing import Any

from bikezones.tasks.availability.record_files import RecordingFolder
from bikezones.tasks.availability.record_keys import Keys
from bikezones.tasks.stations.station import Station

STATIONS_FILE = "station_information.json"
_AUTHOR = "bikezones record"


def keep_station_list(folder: RecordingFolder, stations: list[Station], keys: Keys) -> bool:
    """Write the list if it has changed. Return False, and write nothing, if someone else's file has its name.

    Stations that have left the list stay in the file, because earlier readings still name them.
    """
    old = folder.read_if_there(STATIONS_FILE)
    earlier = [] if old is None else _own_entries(old)
    if earlier is None:
        return False
    entries = [_entry(station, keys) for station in stations]
    listed = set(map(_identity, entries))
    entries += [entry for entry in earlier if _identity(entry) not in listed]
    document = {"written_by": _AUTHOR, "data": {"stations": sorted(entries, key=_identity)}}
    if (new := json.dumps(document, ensure_ascii=False).encode()) != old:
        folder.store.write(STATIONS_FILE, new)
    return True


def _own_entries(file: bytes) -> list[dict[str, Any]] | None:
    try:
        document = json.loads(file)
        return list(document["data"]["stations"]) if document["written_by"] == _AUTHOR else None
    except (ValueError, LookupError, TypeError):
        return None


def _entry(station: Station, keys: Keys) -> dict[str, Any]:
    entry = {
        "station_id": keys.out_of_data(station.id),
        "name": keys.out_of_data(station.name),
        "short_name": keys.out_of_data(station.code),
        "lat": station.lat,
        "lon": station.lon,
        "capacity": station.capacity,
    }
    return {field: value for field, value in entry.items() if value is not None}


def _identity(entry: dict[str, Any]) -> str:
    return str(entry.get("station_id") or entry.get("short_name") or entry.get("name"))
