"""MFUA's move: take one node out of its cluster and put it into another."""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.graph import Graph
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel

# Forecast flows are not whole numbers. A change in Q below this is floating-point error.
NEGLIGIBLE = 1e-9
UNASSIGNED = -1


class Partition(NamedTuple):
    """The cluster of each node, and the number of stations and the net inflow of each cluster."""

    label: Ints
    size: Ints
    net: Floats


@kernel
def partition_of(graph: Graph, labels: Ints, count: int) -> Partition:
    size = np.zeros(count, dtype=np.int64)
    net = np.zeros(count)
    for node in range(len(labels)):
        if labels[node] != UNASSIGNED:
            size[labels[node]] += graph.size[node]
            net[labels[node]] += graph.net[node]
    return Partition(labels, size, net)


@inner_kernel
def change_in_q(source_net: float, target_net: float, moved_net: float) -> float:
    """Return the change in Q when a node moves (eq. 25). A cluster's Q is its absolute net inflow (eq. 19)."""
    return abs(target_net + moved_net) - abs(target_net) + abs(source_net - moved_net) - abs(source_net)


@inner_kernel
def move(graph: Graph, partition: Partition, node: int, target: int) -> None:
    source = partition.label[node]
    if source != UNASSIGNED:
        partition.size[source] -= graph.size[node]
        partition.net[source] -= graph.net[node]
    partition.label[node] = target
    if target != UNASSIGNED:
        partition.size[target] += graph.size[node]
        partition.net[target] += graph.net[node]


@inner_kernel
def best_target(graph: Graph, partition: Partition, node: int, largest: int) -> int:
    """Return the neighbouring cluster with room where the node lowers Q most, or else the node's own cluster.

    A tie goes to the cluster at the end of the edge with the most trips.
    """
    source = best = partition.label[node]
    best_change, best_weight = -NEGLIGIBLE, np.inf
    for edge in range(graph.first[node], graph.first[node + 1]):
        target = partition.label[graph.neighbour[edge]]
        if target == source or partition.size[target] + graph.size[node] > largest:
            continue
        change = change_in_q(partition.net[source], partition.net[target], graph.net[node])
        if change < best_change or (change == best_change and graph.weight[edge] > best_weight):
            best, best_change, best_weight = target, change, graph.weight[edge]
    return int(best)


@kernel
def move_locally(graph: Graph, partition: Partition, order: Ints, smallest: int, largest: int) -> None:
    """Move nodes in `order` until no move within the size bounds lowers Q (Algorithm 1, lines 11 to 32)."""
    improved = True
    while improved:
        improved = False
        for node in order:
            source = partition.label[node]
            # Only a node that adds to its cluster's imbalance can lower Q by leaving.
            if (
                graph.net[node] * partition.net[source] <= 0
                or partition.size[source] - graph.size[node] < smallest
            ):
                continue
            target = best_target(graph, partition, node, largest)
            if target != source:
                move(graph, partition, node, target)
                improved = True
