"""One colour for each cluster id, for the whole day, as unlike its neighbours' as the palette allows."""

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
    ids = assignments["cluster_id"].unique().sort()
    contact = _contact(assignments, ids)
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE]) * [1.0, 1.3, 0.8]
    likeness = np.exp(-np.linalg.norm(channels[:, None] - channels, axis=2) / 45)
    wears = np.zeros((len(ids), len(PALETTE)))
    for cluster in np.tile(np.argsort(-contact.sum(axis=1), kind="stable"), _PASSES):
        wears[cluster] = 0
        nearby = contact[cluster] @ wears
        # Never a neighbour's own colour if another is left; then little alike and little used.
        cost = 1e4 * (nearby > 0) + 100 * nearby + nearby @ likeness + 15 * wears.sum(axis=0)
        wears[cluster, cost.argmin()] = 1
    return {cluster_id: PALETTE[worn.argmax()] for cluster_id, worn in zip(ids, wears, strict=True)}


def _contact(assignments: pl.DataFrame, ids: pl.Series) -> NDArray[np.float64]:
    """How often, over the day, two clusters have stations next to each other."""
    contact = np.zeros((len(ids), len(ids)))
    for period in assignments.drop_nulls(["lat", "lon"]).partition_by("period_start"):
        lat, lon = period["lat"].to_numpy(), period["lon"].to_numpy()
        points = np.column_stack([lat, lon * np.cos(np.radians(lat[0]))])
        nearest = KDTree(points).query(points, list(range(1, min(_NEIGHBOURS + 1, len(points)) + 1)))[1]
        clusters = ids.search_sorted(period["cluster_id"]).to_numpy()
        np.add.at(contact, (clusters[:, None], clusters[nearest]), 1)
    np.fill_diagonal(contact, 0)
    return contact + contact.T
