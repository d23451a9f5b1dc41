"""Great-circle distance, in the three forms that the project needs.

| Function | Takes | For |
|---|---|---|
| `distance_km` | Two positions | Matching stations, in commands that must start without NumPy and numba |
| `distances_km` | Arrays of degrees | Travel times, and the AD of zones |
| `central_angle` | The chord between two unit vectors | The AD of clusters, inside a numba kernel |

Stored results depend on the last bit of these numbers. A change to a radius or to the order of the
arithmetic needs a new `ALGORITHM_VERSION`.
"""

import math
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088  # The mean radius. Every distance in a stored table uses it.
_MATCHING_RADIUS_KM = 6371  # Stored days had their stations matched with this rounded value.

_Number = TypeVar("_Number", float, "NDArray[np.float64]")


def distance_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Return the distance between two (latitude, longitude) positions, for comparing with a threshold.

    It accepts latitudes beyond 90 degrees, which occur when a source has swapped the two axes.
    """
    haversine = _haversine(math, *a, *b)
    return 2 * _MATCHING_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def distances_km(
    lat_a: "NDArray[np.float64]",
    lon_a: "NDArray[np.float64]",
    lat_b: "NDArray[np.float64]",
    lon_b: "NDArray[np.float64]",
) -> "NDArray[np.float64]":
    """Return the distances between positions a and b, given in degrees. The arrays are broadcast together."""
    import numpy as np

    haversine = _haversine(np, lat_a, lon_a, lat_b, lon_b)
    km: NDArray[np.float64] = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))
    return km


def central_angle(squared_chord: float) -> float:
    """Return the angle in radians between two unit vectors, from the squared straight distance between them.

    Times `EARTH_RADIUS_KM`, this is the great-circle distance. Within a city it needs no trigonometry,
    which matters because the search computes it for every pair of stations in a cluster.
    """
    chord = math.sqrt(squared_chord)
    if chord < 0.01:  # Below 64 km, two terms of the series for 2 * asin(chord / 2) give 10 correct digits.
        return chord * (1 + squared_chord / 24)
    return 2 * math.asin(min(chord / 2, 1.0))


def _haversine(
    library: ModuleType, lat_a: _Number, lon_a: _Number, lat_b: _Number, lon_b: _Number
) -> _Number:
    """Return the haversine of the central angle. `library` is `math` for numbers, or `numpy` for arrays."""
    lat_a, lon_a, lat_b, lon_b = map(library.radians, (lat_a, lon_a, lat_b, lon_b))
    east_west = library.cos(lat_a) * library.cos(lat_b) * library.sin((lon_a - lon_b) / 2) ** 2
    haversine: _Number = library.sin((lat_a - lat_b) / 2) ** 2 + east_west
    return haversine
