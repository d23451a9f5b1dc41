"""The ground that each station covers: all that is nearer to it than to any other, within a short walk."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

OPEN = -1
_KM_A_DEGREE = 111.195
_SIDES, _NEIGHBOURS = 10, 20


class Corner(NamedTuple):
    lat: float
    lon: float
    neighbour: int  # Across the edge to the next corner: a station's row, or OPEN.


def voronoi_cells(lat_lon: NDArray[np.float64]) -> list[list[Corner]]:
    """Each row's cell, anticlockwise. It is empty without a position, and for the second station at one spot."""
    cells: list[list[Corner]] = [[] for _ in lat_lon]
    placed = np.flatnonzero(np.isfinite(lat_lon).all(axis=1))
    rows = np.sort(placed[np.unique(lat_lon[placed], axis=0, return_index=True)[1]])
    if not len(rows):
        return cells
    scale = _KM_A_DEGREE * np.array([1, math.cos(math.radians(np.median(lat_lon[rows, 0])))])
    points = lat_lon[rows] * scale
    distances, nearest = KDTree(points).query(points, list(range(2, _NEIGHBOURS + 2)))
    reach = float(np.clip(1.6 * np.median(distances[:, 0]), 0.15, 0.8))
    angles = 2 * np.pi * np.arange(_SIDES) / _SIDES
    whole = [(reach * math.sin(angle), reach * math.cos(angle), OPEN) for angle in angles]
    for row, point, others, apart in zip(rows.tolist(), points, nearest, distances, strict=True):
        cell, near = whole, others[apart < 2 * reach]
        for other, (north, east) in zip(rows[near].tolist(), (points[near] - point).tolist(), strict=True):
            cell = _nearer_half(cell, north, east, other)
        lat, lon = lat_lon[row].tolist()
        cells[row] = [
            Corner(lat + north / scale[0], lon + east / scale[1], other) for north, east, other in cell
        ]
    return cells


def _nearer_half(
    cell: list[tuple[float, float, int]], north: float, east: float, other: int
) -> list[tuple[float, float, int]]:
    """Cut off what is nearer to the station at that offset (Sutherland and Hodgman)."""
    half = (north * north + east * east) / 2
    beyond = [y * north + x * east - half for y, x, _ in cell]
    if max(beyond) <= 0:
        return cell
    kept = []
    for (y, x, neighbour), (next_y, next_x, _), here, there in zip(
        cell, cell[1:] + cell[:1], beyond, beyond[1:] + beyond[:1], strict=True
    ):
        if here <= 0:
            kept.append((y, x, neighbour))
        if (here <= 0) != (there <= 0):
            share = here / (here - there)
            kept.append(
                (y + share * (next_y - y), x + share * (next_x - x), other if here <= 0 else neighbour)
            )
    return kept


def packed_cells(lat_lon: NDArray[np.float64]) -> list[list[int]]:
    """For a page: each corner as its offset in 100,000ths of a degree, and its neighbour."""
    lat_lon = lat_lon.astype(np.float64)
    return [
        [
            part
            for corner in cell
            for part in (round(1e5 * (corner.lat - lat)), round(1e5 * (corner.lon - lon)), corner.neighbour)
        ]
        for cell, (lat, lon) in zip(voronoi_cells(lat_lon), lat_lon.tolist(), strict=True)
    ]
