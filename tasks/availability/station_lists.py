"""Keep the station lists that belong to a history: the one given with it, and those among its files."""

import csv
import json
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path

from bikezones.tasks.base import progress
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_columns import find_columns
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.service import HistorySettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.records import StationList
from bikezones.tasks.warehouse.warehouse import Warehouse


class FoundLists:
    """Collects the lists among a history's files. A collector may save one with each snapshot.

    Of several entries for one station, the last one counts.
    """

    def __init__(self) -> None:
        self._name = ""
        self._entries: dict[tuple[str, ...], dict[str, str]] = {}

    def add(self, name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        columns, self._name = find_columns(header, {}), name
        keys = [header[at] for at in columns.get("id", [])[:1]] or header
        for cells in rows:
            entry = dict(zip(header, cells, strict=False))
            self._entries[tuple(entry.get(key, "") for key in keys)] = entry

    def stage(
        self, known: StationList | None, warehouse: Warehouse, settings: HistorySettings, scratch: Path
    ) -> StationList | None:
        """Stage the collected entries, with the known stations that they lack. Return None if nothing is new."""
        entries, self._entries = list(self._entries.values()), {}
        if not entries:
            return None
        with (path := scratch / "stations.csv").open(
            "w", encoding="utf-8", errors="replace", newline=""
        ) as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(title for entry in entries for title in entry)))
            writer.writeheader()
            writer.writerows(entries)
        as_written = settings.model_copy(update={"encoding": None, "separator": None, "quote": None})
        try:
            stations = read_station_list(str(path), as_written)
        except BikezonesError:
            progress.log.warning(
                f"Warning: {self._name} has positions, but is neither a status nor a station list."
            )
            return None
        current = {station.id or station.name for station in stations}
        earlier = warehouse.read_station_list(known) if known else []
        stations += [station for station in earlier if (station.id or station.name) not in current]
        return stage_list(self._name, stations, known, warehouse)


def stage_list(
    name: str, stations: list[Station], known: StationList | None, warehouse: Warehouse
) -> StationList | None:
    """Stage a station list, unless it is the known one."""
    if known and known.digest == digest(stations):
        return None
    key = f"staged/{secrets.token_hex(8)}/0-stations.json"
    warehouse.store.write(key, json.dumps(stations).encode())
    return StationList(
        key=key, file=name.encode(errors="replace").decode(), digest=digest(stations), is_among_dumps=False
    )
