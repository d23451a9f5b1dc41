"""Turn a network into nodes for annealing, with planar coordinates and lists of nearest neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.annealing import Nodes, sum_by
from bikezones.clustering.graph import Graph, aggregate, flow_graph, renumber
from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.clustering.network import Network

_NEIGHBOURS = 40
_JITTER_KM = 1e-4  # Random noise. Without it, stations at the same point would all get the same neighbours.


@dataclass(frozen=True)
class Plane:
    nodes: Nodes
    points_km: Floats
    node_of_station: Ints


def lay_out(network: Network, largest_group: int, random: np.random.Generator) -> Plane:
    """Build the nodes. A station without a position joins the node of a partner, so that they share a
    cluster.

    A partner is a station that it exchanges trips with. A node holds at most `largest_group` stations.
    """
    points, counts_for_width = network.points_km.copy(), network.placed.copy()
    node_of_station = np.arange(network.stations)
    size, net = np.ones(network.stations), network.net_inflow
    if not network.placed.all():
        graph = flow_graph(network)
        graph = aggregate(graph, node_of_station, network.stations)  # Sums the two directions of each link.
        _join_partners(graph, points, node_of_station, largest_group)
        # If its partner's group was full, a station stays a node of its own at the partner's position.
        # It counts for the width, which pulls it towards the partner's cluster.
        counts_for_width = (node_of_station == np.arange(network.stations)) & np.isfinite(points[:, 0])
        points = np.nan_to_num(points)
    spatial_order = _tree(points).indices  # Neighbours get close numbers, which suits the CPU cache.
    numbers = node_of_station[spatial_order]
    count = renumber(numbers)
    node_of_station[spatial_order] = numbers
    columns = [size, net, *(counts_for_width * c for c in (1.0, *points.T, (points**2).sum(axis=1)))]
    sums = sum_by(node_of_station, np.column_stack(columns), count)
    node_points = np.empty((count, 2))
    node_points[node_of_station] = points
    return Plane(Nodes(sums, nearest_neighbours(node_points, random)), node_points, node_of_station)


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # Imported here: it takes 0.25 s, and `dispatch` does not need it.

    return KDTree(points)


def nearest_neighbours(points: Floats, random: np.random.Generator) -> NDArray[np.int32]:
    jittered = points + random.normal(0, _JITTER_KM, points.shape)
    ranks = range(2, min(_NEIGHBOURS + 1, len(points)) + 1) or [1]
    return np.ascontiguousarray(_tree(jittered).query(jittered, list(ranks))[1].T, dtype=np.int32)


@kernel
def _join_partners(graph: Graph, points: Floats, leader: Ints, largest_group: int) -> None:
    """Give each station without a position the position and group of a partner. Changes `points` and
    `leader`.

    `leader[s]` is the station that represents the group of `s`. A station is anchored once it has a position
    or a partner. Groups first grow outward from the placed stations. Then the stations that no chain of trips
    links to a placed station are grouped with each other.
    """
    group_size = np.ones(len(leader), dtype=np.int64)
    is_anchored = np.isfinite(points[:, 0])
    needs_anchored_partner = True
    while True:
        joined = 0
        for station in range(len(leader)):
            if is_anchored[station]:
                continue
            partner = _best_partner(graph, station, group_size, leader, is_anchored, needs_anchored_partner)
            if partner != station:
                if group_size[leader[partner]] < largest_group:
                    leader[station] = leader[partner]
                    group_size[leader[partner]] += 1
                points[station, 0], points[station, 1] = points[partner, 0], points[partner, 1]
                is_anchored[station] = is_anchored[partner] = True
                joined += 1
        if not joined and not needs_anchored_partner:
            return
        needs_anchored_partner = needs_anchored_partner and joined > 0


@kernel
def _best_partner(
    graph: Graph,
    station: int,
    group_size: Ints,
    leader: Ints,
    is_anchored: NDArray[np.bool_],
    needs_anchored: bool,
) -> int:
    """Return the neighbour with the most shared trips per member of its group, or `station` if there is none.

    This favours small groups, which are easier to move between clusters.
    """
    best, best_score = station, 0.0
    for edge in range(graph.first[station], graph.first[station + 1]):
        partner = graph.neighbour[edge]
        score = graph.weight[edge] / group_size[leader[partner]]
        if score > best_score and (is_anchored[partner] or not needs_anchored):
            best, best_score = partner, score
    return best
