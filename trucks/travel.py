"""How far apart stations are, and how long a truck takes between them."""

from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.geo.great_circle import distances_km


@dataclass(frozen=True)
class Travel:
    """Distances and driving times between stations, which are numbered from 0.

    `matrix[i, j]` is the driving time in minutes from station i to station j. Where it is NaN, or if there is
    no matrix, the time is `minutes_a_km` (minutes per kilometre) times the great-circle distance.
    """

    lat: Floats
    lon: Floats
    minutes_a_km: float
    matrix: Floats | None = None

    def km_from(self, lat: Floats, lon: Floats, stations: Ints) -> Floats:
        """Return the distances from the given points (rows) to the stations (columns)."""
        return distances_km(lat[:, None], lon[:, None], self.lat[stations], self.lon[stations])

    def km_of_pairs(self, origins: Ints, destinations: Ints) -> Floats:
        """Return the distance from each origin to the destination at the same index."""
        return distances_km(
            self.lat[origins], self.lon[origins], self.lat[destinations], self.lon[destinations]
        )

    def km(self, origins: Ints, destinations: Ints) -> Floats:
        """Return the distances from every origin (rows) to every destination (columns)."""
        return self.km_from(self.lat[origins], self.lon[origins], destinations)

    def minutes(self, origins: Ints, destinations: Ints) -> Floats:
        """Return the driving times from every origin (rows) to every destination (columns)."""
        straight = self.minutes_a_km * self.km(origins, destinations)
        if self.matrix is None:
            return straight
        known = self.matrix[np.ix_(origins, destinations)]
        return np.where(np.isnan(known), straight, known)

    def minutes_from(self, lat: float, lon: float, stations: Ints) -> Floats:
        """Return the driving times from any point to the stations.

        With a matrix, the route goes through the station nearest to the point, so that the times respect
        obstacles such as rivers.
        """
        km = self.km_from(np.array([lat]), np.array([lon]), np.arange(len(self.lat)))[0]
        if self.matrix is None:
            return self.minutes_a_km * km[stations]  # type: ignore[no-any-return]
        return self.minutes_a_km * km.min() + self.minutes(km.argmin(keepdims=True), stations)[0]  # type: ignore[no-any-return]

    def among(self, stations: Ints) -> "Travel":
        """Return the same data for a subset of the stations, renumbered from 0 in the given order."""
        matrix = None if self.matrix is None else self.matrix[np.ix_(stations, stations)]
        return replace(self, lat=self.lat[stations], lon=self.lon[stations], matrix=matrix)

    def mean_km(self, stations: Ints) -> float | None:
        """Return the mean distance between two of the stations (a zone's AD), or None for fewer than two."""
        pairs = len(stations) * (len(stations) - 1)
        return float(self.km(stations, stations).sum() / pairs) if pairs else None
