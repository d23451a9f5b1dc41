"""The problem's input: one period's stations, flows and positions."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints
from bikezones.geo.great_circle import EARTH_RADIUS_KM

Station = TypeVar("Station", bound=Hashable)


@dataclass(frozen=True)
class Network:
    """One period's flows and positions. `origin`, `destination` and `trips` have one entry per flow.

    Stations are numbered from 0. A station is "placed" if it has a position; otherwise its `lat` and `lon`
    are NaN.
    """

    origin: Ints
    destination: Ints
    trips: Floats
    lat: Floats
    lon: Floats

    @property
    def stations(self) -> int:
        return len(self.lat)

    @cached_property
    def net_inflow(self) -> Floats:
        arrivals = np.bincount(self.destination, self.trips, self.stations)
        departures = np.bincount(self.origin, self.trips, self.stations)
        return (arrivals - departures).astype(np.float64)

    @cached_property
    def placed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.lat) & np.isfinite(self.lon)

    @cached_property
    def placed_vectors(self) -> Floats:
        """The placed stations as points on the unit sphere."""
        lat, lon = np.radians(self.lat[self.placed]), np.radians(self.lon[self.placed])
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    @cached_property
    def points_km(self) -> Floats:
        """The stations as kilometres east and north of the system's centre. It also works across the date line."""
        if not self.placed.any():
            return np.full((self.stations, 2), np.nan)
        x, y, z = np.median(self.placed_vectors, axis=0)
        middle_lat, middle_lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
        lon_offset = (np.radians(self.lon) - middle_lon + np.pi) % (2 * np.pi) - np.pi
        points: Floats = np.column_stack([lon_offset * np.cos(middle_lat), np.radians(self.lat) - middle_lat])
        points[~self.placed] = np.nan
        return EARTH_RADIUS_KM * points


def number_stations(
    flows: Iterable[tuple[Station, Station, float]],
    positions: Mapping[Station, tuple[float, float]],
) -> tuple[list[Station], Network]:
    """Validate the input, and return the station ids in the order of their numbers and the network.

    Stations are sorted by their ids as text, so the order of the flows does not affect the result.
    """
    rows = list(flows)
    if not rows:
        raise ValueError("There are no flows to cluster. Give at least one (origin, destination, trips).")
    origins, destinations, trips = zip(*rows, strict=True)
    counts = np.array(trips, dtype=np.float64)
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise ValueError("Every flow needs a finite number of trips, zero or more.")
    stations = sorted({*origins, *destinations}, key=lambda station: (str(station), repr(station)))
    number = {station: index for index, station in enumerate(stations)}
    lat, lon = np.array([positions.get(s, (np.nan, np.nan)) for s in stations], dtype=np.float64).T
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 180).any():
        raise ValueError("Positions must be (latitude, longitude) in degrees.")
    origin = np.array([number[station] for station in origins], dtype=np.int64)
    destination = np.array([number[station] for station in destinations], dtype=np.int64)
    order = np.lexsort((destination, origin))
    return stations, Network(origin[order], destination[order], counts[order], lat.copy(), lon.copy())
