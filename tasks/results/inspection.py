"""Read a dump exactly as `run` would, but into a temporary warehouse that is deleted afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from bikezones import sql
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.day.loading import Loaded, load_trips, read_station_lists
from bikezones.tasks.intake.delivery import station_lists_of
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import LoadingSettings, StationSettings
from bikezones.tasks.stations.identity import Directory, Mention, identify
from bikezones.tasks.stations.positions import place
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.contents import Part
from bikezones.tasks.warehouse.warehouse import Warehouse


@dataclass(frozen=True)
class Inspection:
    parts: list[Part]
    loaded: Loaded
    db: sql.Connection  # Holds `trips`, `stations` and `rejects`.

    @property
    def main_part(self) -> Part:
        """The table whose columns are shown. Trips are preferred, then transactions, then a station list."""
        return min(
            self.parts, key=lambda part: ["trips", "transactions", "stations", "skipped"].index(part.kind)
        )


@contextmanager
def inspect_dump(location: str, settings: Settings) -> Iterator[Inspection]:
    with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit="500MB") as db:
        settings = settings.model_copy(update={"warehouse": str(scratch / "warehouse")})
        delivery = pull(location, settings)
        if delivery.refused:
            raise BikezonesError("\n".join(str(file.refusal) for file in delivery.refused))
        if all(part.kind == "skipped" for part in delivery.parts):
            raise delivery.no_trips_error()
        warehouse = Warehouse(settings)
        slices = [
            piece.as_slice() for pieces in delivery.ledger.counting("auto").values() for piece in pieces
        ]
        fetch = partial(warehouse.store.local_copy, scratch=scratch)
        loaded = load_trips(
            db, slices, delivery.station_lists, [], None, fetch, warehouse.seen_stations(), settings
        )
        if all(part.kind in ("stations", "skipped") for part in delivery.parts):
            own_lists = station_lists_of(delivery.files, is_among_dumps=True)
            loaded = _summarise_station_list(read_station_lists(own_lists, fetch), settings)
        loaded.notes.extend(
            f"{pair} may hold the same rides, and both count" for pair in loaded.doubtful_overlaps
        )
        yield Inspection(delivery.parts, loaded, db)


def _summarise_station_list(entries: list[Station], settings: LoadingSettings) -> Loaded:
    """Count the stations of a station list that is inspected without trips, and those with a usable position."""
    mentions = [Mention(entry.id or entry.code, entry.name, None, None, 1) for entry in entries]
    stations, notes = place(
        identify(mentions, entries, [], Directory(), StationSettings()), settings.timezone
    )
    placed = sum(station.lat is not None for station in stations)
    return Loaded([], notes, rows=len(entries), stations=len(stations), placed_stations=placed)
