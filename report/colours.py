"""Give each cluster id one colour for the whole day, so that neighbouring clusters look different."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

PALETTE = (
    *("#2563eb", "#dc2626", "#16a34a", "#f59e0b", "#9333ea", "#06b6d4", "#ec4899", "#84cc16"),
    *("#92400e", "#1e3a8a", "#f97316", "#0f766e", "#a78bfa", "#9f1239", "#60a5fa", "#a3a300"),
    *("#581c87", "#34d399", "#fb7185", "#3f6212", "#d946ef", "#475569", "#c49a6c", "#0e7490"),
)
_NEIGHBOURS = 6
_PASSES = 5


def choose_colours(assignments: pl.DataFrame) -> dict[int, str]:
    """Return the colour of each cluster id, by greedy graph colouring that is repeated a few times."""
    ids = assignments["cluster_id"].unique().sort()
    adjacency = _adjacency(assignments, ids)
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE]) * [1.0, 1.3, 0.8]
    colour_similarity = np.exp(-np.linalg.norm(channels[:, None] - channels, axis=2) / 45)
    has_colour = np.zeros((len(ids), len(PALETTE)))
    for cluster in np.tile(np.argsort(-adjacency.sum(axis=1), kind="stable"), _PASSES):
        has_colour[cluster] = 0
        nearby = adjacency[cluster] @ has_colour
        # Above all, avoid a neighbour's colour. Then prefer a colour that looks different and is rarely used.
        cost = 1e4 * (nearby > 0) + 100 * nearby + nearby @ colour_similarity + 15 * has_colour.sum(axis=0)
        has_colour[cluster, cost.argmin()] = 1
    return {cluster_id: PALETTE[row.argmax()] for cluster_id, row in zip(ids, has_colour, strict=True)}


def _adjacency(assignments: pl.DataFrame, ids: pl.Series) -> NDArray[np.float64]:
    """Count, for each pair of clusters, how often their stations are near neighbours during the day."""
    adjacency = np.zeros((len(ids), len(ids)))
    for period in assignments.drop_nulls(["lat", "lon"]).partition_by("period_start"):
        lat, lon = period["lat"].to_numpy(), period["lon"].to_numpy()
        points = np.column_stack([lat, lon * np.cos(np.radians(lat[0]))])
        nearest = KDTree(points).query(points, list(range(1, min(_NEIGHBOURS + 1, len(points)) + 1)))[1]
        clusters = ids.search_sorted(period["cluster_id"]).to_numpy()
        np.add.at(adjacency, (clusters[:, None], clusters[nearest]), 1)
    np.fill_diagonal(adjacency, 0)
    return adjacency + adjacency.T
