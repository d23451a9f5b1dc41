"""How far apart stations are, and how long a truck takes between them."""

from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.network import EARTH_RADIUS_KM


@dataclass(frozen=True)
class Travel:
    """Stations are numbered from 0. `matrix` has minutes from row to column, and NaN where they are not known."""

    lat: Floats
    lon: Floats
    minutes_a_km: float
    matrix: Floats | None = None

    def km_from(self, lat: Floats, lon: Floats, stations: Ints) -> Floats:
        """With a row for each of the given points."""
        return _great_circle_km(lat[:, None], lon[:, None], self.lat[stations], self.lon[stations])

    def km_of_pairs(self, origins: Ints, destinations: Ints) -> Floats:
        return _great_circle_km(
            self.lat[origins], self.lon[origins], self.lat[destinations], self.lon[destinations]
        )

    def km(self, origins: Ints, destinations: Ints) -> Floats:
        return self.km_from(self.lat[origins], self.lon[origins], destinations)

    def minutes(self, origins: Ints, destinations: Ints) -> Floats:
        straight = self.minutes_a_km * self.km(origins, destinations)
        if self.matrix is None:
            return straight
        known = self.matrix[np.ix_(origins, destinations)]
        return np.where(np.isnan(known), straight, known)

    def minutes_from(self, lat: float, lon: float, stations: Ints) -> Floats:
        """With a matrix, by way of the nearest station, so that a truck does not swim."""
        km = self.km_from(np.array([lat]), np.array([lon]), np.arange(len(self.lat)))[0]
        if self.matrix is None:
            return self.minutes_a_km * km[stations]  # type: ignore[no-any-return]
        return self.minutes_a_km * km.min() + self.minutes(km.argmin(keepdims=True), stations)[0]  # type: ignore[no-any-return]

    def among(self, stations: Ints) -> "Travel":
        matrix = None if self.matrix is None else self.matrix[np.ix_(stations, stations)]
        return replace(self, lat=self.lat[stations], lon=self.lon[stations], matrix=matrix)

    def mean_km(self, stations: Ints) -> float | None:
        """A zone's AD: the mean distance between two of its stations."""
        pairs = len(stations) * (len(stations) - 1)
        return float(self.km(stations, stations).sum() / pairs) if pairs else None


def _great_circle_km(*degrees: Floats) -> Floats:
    lat_a, lon_a, lat_b, lon_b = map(np.radians, degrees)
    half = np.sin((lat_a - lat_b) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))
    return km
