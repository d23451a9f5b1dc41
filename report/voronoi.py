"""Each station's Voronoi cell: the area nearer to it than to any other station, limited to a short walk."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

NO_NEIGHBOUR = -1
_KM_PER_DEGREE = 111.195
_DISC_SIDES = 10


class Corner(NamedTuple):
    lat: float
    lon: float
    neighbour: int  # The row of the station across the edge from this corner to the next, or NO_NEIGHBOUR.


def voronoi_cells(lat_lon: NDArray[np.float64]) -> list[list[Corner]]:
    """Return the corners of each row's cell, anticlockwise.

    A station without a position gets an empty cell. If several stations share a position, only the first gets a cell.
    """
    # Shapely raises an error on two points that differ only in their last bits. Rounding to 1 cm merges them.
    lat_lon = lat_lon.round(7)
    cells: list[list[Corner]] = [[] for _ in lat_lon]
    placed = np.flatnonzero(np.isfinite(lat_lon).all(axis=1))
    rows = np.sort(placed[np.unique(lat_lon[placed], axis=0, return_index=True)[1]])
    if not len(rows):
        return cells
    km_per_degree = _KM_PER_DEGREE * np.array([1, math.cos(math.radians(np.median(lat_lon[rows, 0])))])
    tree = KDTree(lat_lon[rows] * km_per_degree)
    for row, polygon in zip(rows.tolist(), _clipped_cells(tree), strict=True):
        ring = shapely.get_coordinates(polygon)
        # Two cells share an edge if its midpoint is equally far from both stations.
        distances, nearest = tree.query((ring[:-1] + ring[1:]) / 2, 2)
        for (lat, lon), (first, second), pair in zip(
            ring[:-1] / km_per_degree, distances, nearest, strict=True
        ):
            neighbour = int(rows[pair].sum()) - row if second - first < 1e-9 else NO_NEIGHBOUR
            cells[row].append(Corner(float(lat), float(lon), neighbour))
    return cells


def _clipped_cells(tree: KDTree) -> Any:
    """Return the Voronoi polygons of the tree's (north, east) points in km, each clipped to a disc around its point."""
    radius_km = np.clip(1.6 * np.median(tree.query(tree.data, [2])[0]), 0.15, 0.8)
    angles = 2 * np.pi * np.arange(_DISC_SIDES) / _DISC_SIDES
    polygons = shapely.polygons(
        tree.data[:, None] + radius_km * np.column_stack([np.sin(angles), np.cos(angles)])
    )
    if len(polygons) > 1:
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(tree.data), extend_to=shapely.multipolygons(polygons), ordered=True
        )
        polygons = shapely.intersection(polygons, shapely.get_parts(diagram))
    # With north first, this is anticlockwise on a map.
    return shapely.orient_polygons(polygons, exterior_cw=True)


def packed_cells(lat_lon: NDArray[np.float64]) -> list[list[int]]:
    """Return the cells in the compact form that voronoi.js reads.

    Each corner is three integers: its offsets north and east of the station in 1e-5 degrees, and its neighbour.
    """
    lat_lon = lat_lon.astype(np.float64)
    return [
        [
            part
            for corner in cell
            for part in (round(1e5 * (corner.lat - lat)), round(1e5 * (corner.lon - lon)), corner.neighbour)
        ]
        for cell, (lat, lon) in zip(voronoi_cells(lat_lon), lat_lon.tolist(), strict=True)
    ]
