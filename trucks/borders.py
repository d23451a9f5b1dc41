"""Find the stations that lie just across the border of each zone."""

from collections.abc import Iterator

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.trucks.reach import NOBODY
from bikezones.trucks.travel import Travel

_ROWS_AT_ONCE = 256  # Keeps the memory small in a large city.
_PACE_ORIGINS, _PACE_NEIGHBOURS = 256, 8


def across_borders(truck_of: Ints, travel: Travel, km: float) -> dict[int, Ints]:
    """Return, for each truck, the stations of other zones that are within `km` of one of its own.

    With a matrix, `km` stands for the minutes that this distance usually takes.
    """
    minutes, across = km * usual_minutes_a_km(travel), {}
    for truck in np.unique(truck_of[truck_of > NOBODY]).tolist():
        others = np.flatnonzero((truck_of != truck) & (truck_of > NOBODY))
        across[truck] = others[minutes_apart(np.flatnonzero(truck_of == truck), others, travel) < minutes]
    return across


def trucks_by_distance(stations: Ints, truck_of: Ints, travel: Travel) -> list[int]:
    """Return all trucks, ordered by how near their zones come to the stations."""
    served = np.flatnonzero(truck_of > NOBODY)
    nearest_first = served[np.argsort(minutes_apart(stations, served, travel), kind="stable")]
    return list(dict.fromkeys(truck_of[nearest_first].tolist()))


def minutes_apart(stations: Ints, others: Ints, travel: Travel) -> Floats:
    """Return the driving time between each of `others` and the nearest of `stations`, as the mean of both ways."""
    least = np.full(len(others), np.inf)
    for part in _parts(stations):
        minutes = travel.minutes(part, others)
        if travel.matrix is not None:
            minutes = (minutes + travel.minutes(others, part).T) / 2
        least = np.minimum(least, minutes.min(axis=0))
    return least


def usual_minutes_a_km(travel: Travel) -> float:
    """Return the median driving time per straight kilometre between neighbouring stations.

    Long drives are left out, because they use faster roads.
    """
    if travel.matrix is None:
        return travel.minutes_a_km
    everyone = np.arange(len(travel.lat))
    origins = everyone[:: -(-len(everyone) // _PACE_ORIGINS)]
    km = travel.km(origins, everyone)
    km[(km == 0) | np.isnan(travel.matrix[origins])] = np.inf
    nearest = np.argsort(km, axis=1, kind="stable")[:, :_PACE_NEIGHBOURS]
    km, minutes = (np.take_along_axis(table, nearest, axis=1) for table in (km, travel.matrix[origins]))
    is_known = np.isfinite(km)
    return float(np.median(minutes[is_known] / km[is_known])) if is_known.any() else travel.minutes_a_km


def _parts(stations: Ints) -> Iterator[Ints]:
    return (stations[first : first + _ROWS_AT_ONCE] for first in range(0, len(stations), _ROWS_AT_ONCE))
