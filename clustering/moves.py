"""MFUA's move: take one node out of its cluster and put it into another."""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.graph import Graph
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel

# Expected flows are fractions, and a change in Q below this is their rounding error.
NEGLIGIBLE = 1e-9
UNASSIGNED = -1


class Partition(NamedTuple):
    """Each node's cluster, and each cluster's stations and net inflow."""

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
    """Eq. 25, with each cluster's Q taken from its net inflow as in eq. 19."""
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
    """The neighbouring cluster with room that lowers Q most; of equals, that of the heaviest link."""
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
    """Move nodes, in turn, until no move within the sizes lowers Q (Algorithm 1, lines 11 to 32)."""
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
