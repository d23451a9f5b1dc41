"""The `kmeans` method: minimise the sum of squared distances to the cluster centres, within the size bounds.

It ignores the balance of flows. It is the geographic baseline, and the starting point of `mfua-compact`.
"""

from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.annealing import (
    NET,
    SIZE,
    Heat,
    Objective,
    anneal,
    clusters_of,
    draw_seed,
    measure_widths,
)
from bikezones.clustering.bounds import Bounds
from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.network import Network
from bikezones.clustering.plane import Plane, lay_out

_SWEEPS = 600
# In units of a station's mean squared distance to its centre.
_TEMPERATURES = (*np.geomspace(3, 0.1, 19), 0.0)
_SWAP_SHARE = 0.2
# A network with fewer stations gets as many moves as one of this size, which is still fast.
_SMALL_NETWORK = 300


@dataclass(frozen=True)
class GeographicClusters:
    """The result of `kmeans`, with the data that `mfua-compact` needs to continue from it."""

    network: Network
    bounds: Bounds
    effort: float
    plane: Plane
    node_labels: Ints

    @property
    def labels(self) -> Ints:
        return self.node_labels[self.plane.node_of_station]

    def with_flows(self, network: Network) -> "GeographicClusters":
        """Return the same clusters with the net inflows of `network`, which must have the same stations."""
        sums = self.plane.nodes.sums.copy()
        sums[:, NET] = np.bincount(self.plane.node_of_station, network.net_inflow, len(sums))
        return replace(
            self, network=network, plane=replace(self.plane, nodes=self.plane.nodes._replace(sums=sums))
        )


def kmeans(
    network: Network, bounds: Bounds, effort: float, random: np.random.Generator
) -> GeographicClusters:
    """Cluster by position: bisect the stations repeatedly, then improve the result by annealing.

    A station without a position is grouped with one that it exchanges trips with. If such groups make it
    impossible to meet the size bounds, the method tries again with smaller groups.
    """
    effort *= max(_SMALL_NETWORK / network.stations, 1)
    for largest_group in (bounds.largest, max(bounds.smallest // 2, 2), 2, 1):
        plane = lay_out(network, min(largest_group, bounds.largest), random)
        if len(plane.points_km) < bounds.clusters:
            continue
        clusters = clusters_of(plane.nodes, _bisect(plane, bounds), bounds.clusters)
        objective = Objective(bounds, is_kmeans=True)
        measure_widths(clusters, objective)
        unit = float(np.median(clusters.width / clusters.sums[:, SIZE]))
        sweeps = max(round(effort * _SWEEPS / len(_TEMPERATURES)), 1)
        for temperature in _TEMPERATURES:
            anneal(
                plane.nodes,
                clusters,
                objective,
                Heat(temperature * unit, sweeps, _SWAP_SHARE, draw_seed(random)),
            )
        sizes = clusters.sums[:, SIZE]
        if bounds.smallest <= sizes.min() and sizes.max() <= bounds.largest:
            break
    return GeographicClusters(network, bounds, effort, plane, clusters.label)


def _bisect(plane: Plane, bounds: Bounds) -> Ints:
    """Cut the system in two across its long axis, and each part again, until there are enough clusters."""
    labels = np.zeros(len(plane.points_km), dtype=np.int64)
    parts = [(np.arange(len(labels)), 0, bounds.clusters)]
    while parts:
        members, first_label, count = parts.pop()
        if count == 1:
            labels[members] = first_label
            continue
        along = _along_long_axis(plane.points_km[members])
        order = np.argsort(along, kind="stable")
        cut, left = _best_cut(
            along[order], plane.nodes.sums[members[order], SIZE], bounds._replace(clusters=count)
        )
        parts += [
            (members[order[:cut]], first_label, left),
            (members[order[cut:]], first_label + left, count - left),
        ]
    return labels


def _along_long_axis(points: Floats) -> Floats:
    """Return each point's coordinate along the first principal axis of the points."""
    x, y = (points - points.mean(axis=0)).T
    angle = np.arctan2(2 * (x * y).sum(), (x * x - y * y).sum()) / 2
    along: Floats = x * np.cos(angle) + y * np.sin(angle)
    return along


def _best_cut(along: Floats, sizes: Floats, bounds: Bounds) -> tuple[int, int]:
    """Cut the sorted nodes in two. Return the numbers of nodes and of clusters to the left of the cut.

    Of the cuts that violate the size bounds least, it takes the one that separates the two sides most, such
    as the cut between two towns.
    """
    nodes = np.arange(1, len(along))
    stations, total = np.cumsum(sizes)[:-1], sizes.sum()
    left = np.clip(np.round(bounds.clusters * stations / total), 1, bounds.clusters - 1)
    left = np.clip(left, bounds.clusters - (len(along) - nodes), nodes)

    def size_violation(stations: Floats, clusters: Floats) -> Floats:
        return np.maximum(
            np.maximum(clusters * bounds.smallest - stations, stations - clusters * bounds.largest), 0
        )

    violations = size_violation(stations, left) + size_violation(total - stations, bounds.clusters - left)
    separation = np.cumsum(along)[:-1] ** 2 / (nodes * (len(along) - nodes))
    best = int(np.argmax(np.where(violations == violations.min(), separation, -1)))
    return best + 1, int(left[best])
