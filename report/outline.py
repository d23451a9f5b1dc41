"""A cluster's outline: the convex hull of its stations."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray


def outline(lon_lat: NDArray[np.float64]) -> dict[str, Any] | None:
    """Return the convex hull as a GeoJSON geometry, or None if no station has a position.

    It is an anticlockwise Polygon, a LineString if the stations are in a line, or a Point if they share one position.
    """
    hull = shapely.MultiPoint(lon_lat[np.isfinite(lon_lat).all(axis=1)]).convex_hull
    return None if hull.is_empty else dict(shapely.geometry.mapping(shapely.orient_polygons(hull)))
