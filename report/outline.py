"""A cluster's outline: the convex hull of its stations."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError


def outline(lon_lat: NDArray[np.float64]) -> list[int]:
    """The rows at the corners, anticlockwise. Stations in a line give its two ends, and one spot gives one."""
    placed = np.flatnonzero(np.isfinite(lon_lat).all(axis=1))
    distinct = placed[np.unique(lon_lat[placed], axis=0, return_index=True)[1]]
    if len(distinct) < 3:
        return list(map(int, distinct))
    try:
        return list(map(int, distinct[ConvexHull(lon_lat[distinct] - lon_lat[distinct[0]]).vertices]))
    except QhullError:
        return [int(distinct[0]), int(distinct[-1])]
