"""Put a network on the plane as nodes for annealing, including the stations that have no position."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.annealing import Nodes, sum_by
from bikezones.clustering.graph import Graph, aggregate, flow_graph, renumber
from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.clustering.network import Network

_NEIGHBOURS = 40
_JITTER_KM = 1e-4  # Stations at one point would otherwise all have the same neighbours.


@dataclass(frozen=True)
class Plane:
    nodes: Nodes
    points_km: Floats
    node_of_station: Ints


def lay_out(network: Network, largest_group: int, random: np.random.Generator) -> Plane:
    """Aggregate each unplaced station with one it exchanges trips with, so that they share a cluster."""
    points, counts_for_width = network.points_km.copy(), network.placed.copy()
    node_of_station = np.arange(network.stations)
    size, net = np.ones(network.stations), network.net_inflow
    if not network.placed.all():
        graph = flow_graph(network)
        graph = aggregate(graph, node_of_station, network.stations)  # Sums the two directions of each link.
        _join_partners(graph, points, node_of_station, largest_group)
        # One that found no room still stands at its partner, and is drawn to its cluster by the width.
        counts_for_width = (node_of_station == np.arange(network.stations)) & np.isfinite(points[:, 0])
        points = np.nan_to_num(points)
    by_place = _tree(points).indices  # Neighbours get close numbers, and so stay in the processor's cache.
    numbers = node_of_station[by_place]
    count = renumber(numbers)
    node_of_station[by_place] = numbers
    columns = [size, net, *(counts_for_width * c for c in (1.0, *points.T, (points**2).sum(axis=1)))]
    sums = sum_by(node_of_station, np.column_stack(columns), count)
    node_points = np.empty((count, 2))
    node_points[node_of_station] = points
    return Plane(Nodes(sums, nearest_neighbours(node_points, random)), node_points, node_of_station)


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # A quarter of a second that a dispatch need not wait for.

    return KDTree(points)


def nearest_neighbours(points: Floats, random: np.random.Generator) -> NDArray[np.int32]:
    apart = points + random.normal(0, _JITTER_KM, points.shape)
    ranks = range(2, min(_NEIGHBOURS + 1, len(points)) + 1) or [1]
    return np.ascontiguousarray(_tree(apart).query(apart, list(ranks))[1].T, dtype=np.int32)


@kernel
def _join_partners(graph: Graph, points: Floats, leader: Ints, largest_group: int) -> None:
    """Spread outward from the placed stations. Those that no trips link to one then join each other."""
    group_size = np.ones(len(leader), dtype=np.int64)
    is_settled = np.isfinite(points[:, 0])
    needs_settled_partner = True
    while True:
        joined = 0
        for station in range(len(leader)):
            if is_settled[station]:
                continue
            partner = _best_partner(graph, station, group_size, leader, is_settled, needs_settled_partner)
            if partner != station:
                if group_size[leader[partner]] < largest_group:
                    leader[station] = leader[partner]
                    group_size[leader[partner]] += 1
                points[station, 0], points[station, 1] = points[partner, 0], points[partner, 1]
                is_settled[station] = is_settled[partner] = True
                joined += 1
        if not joined and not needs_settled_partner:
            return
        needs_settled_partner = needs_settled_partner and joined > 0


@kernel
def _best_partner(
    graph: Graph,
    station: int,
    group_size: Ints,
    leader: Ints,
    is_settled: NDArray[np.bool_],
    needs_settled: bool,
) -> int:
    """The one with most trips for the size of its group, as small groups move more freely."""
    best, best_appeal = station, 0.0
    for edge in range(graph.first[station], graph.first[station + 1]):
        partner = graph.neighbour[edge]
        appeal = graph.weight[edge] / group_size[leader[partner]]
        if appeal > best_appeal and (is_settled[partner] or not needs_settled):
            best, best_appeal = partner, appeal
    return best
