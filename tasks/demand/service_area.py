"""Build the service area: the stations that trucks can serve, their docks, and the travel times between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median_low

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.travel_times import read_travel_times
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import Station
from bikezones.trucks.travel import Travel

MAX_STATIONS = 10_000  # Drawing zones keeps the travel time of every pair of stations in memory.


@dataclass(frozen=True)
class ServiceArea:
    """The stations that trucks can serve, numbered from 0 in the order of their ids. `notes` are warnings."""

    stations: list[Station]
    docks: Ints
    travel: Travel
    notes: list[str] = field(default_factory=list)

    @cached_property
    def ids(self) -> list[str]:
        return [str(station.id) for station in self.stations]

    @cached_property
    def number_of(self) -> Numbering:
        return Numbering(self.ids)

    def numbers(self, ids: Sequence[str]) -> Ints:
        """Return the number of each station id, or -1 for an id that is not in the area."""
        exact = {station_id: number for number, station_id in enumerate(self.ids)}
        return np.array([exact.get(station_id, -1) for station_id in ids], dtype=np.int64)

    def part(self, stations: Sequence[Station]) -> "ServiceArea":
        """Return the part of the area that `stations` cover, with their capacities where they have any.

        This gives the area as it was known on an earlier day. Travel times stay those of the whole area.
        """
        own = set(self.ids)
        known = sorted(
            (s for s in stations if s.id in own and s.position), key=lambda station: str(station.id)
        )
        numbers = self.numbers([str(station.id) for station in known])
        docks = _docks(known) if any(station.capacity for station in known) else self.docks[numbers]
        return ServiceArea(known, docks, self.travel.among(numbers))


def service_area_of(stations: Sequence[Station], settings: FleetSettings) -> ServiceArea:
    """Return the service area of the stations that have a position. Raises if trucks cannot be planned for it."""
    placed = sorted(
        (station for station in stations if station.position), key=lambda station: str(station.id)
    )
    if not placed:
        raise BikezonesError(
            "No station has a position, so trucks cannot be routed. Backfill with --stations."
        )
    if not any(station.capacity for station in placed):
        raise BikezonesError(
            "No station has a capacity, so full stations cannot be predicted. Give --stations a list with a capacity column."
        )
    if len(placed) > MAX_STATIONS:
        raise BikezonesError(
            f"Trucks are planned for at most {MAX_STATIONS:,} stations. Use one warehouse per district."
        )
    notes = []
    if unplaced := len(stations) - len(placed):
        notes.append(f"{unplaced} station(s) have no position, and no truck goes there")
    if unsized := sum(not station.capacity for station in placed):
        notes.append(f"{unsized} station(s) have no capacity, and are given the median of the others")
    lat, lon = (
        np.array(degrees, dtype=np.float64)
        for degrees in zip(*(s.position or () for s in placed), strict=True)
    )
    matrix = (
        read_travel_times(settings.travel_times, placed, settings, notes) if settings.travel_times else None
    )
    travel = Travel(lat, lon, 60 * settings.detour / settings.speed_kmh, matrix)
    return ServiceArea(placed, _docks(placed), travel, notes)


def _docks(stations: Sequence[Station]) -> Ints:
    usual = median_low(station.capacity for station in stations if station.capacity)
    return np.array([station.capacity or usual for station in stations], dtype=np.int64)
