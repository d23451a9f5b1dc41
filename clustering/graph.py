"""The graph of trips that MFUA works on. Its nodes are stations at first, and whole communities later."""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.clustering.network import Network


class Graph(NamedTuple):
    """An undirected weighted graph in compressed sparse row (CSR) form.

    Node `i` exchanges `weight[e]` trips with `neighbour[e]`, for `e` in `range(first[i], first[i + 1])`. The
    direction of trips is not needed: by eq. 19, Q depends only on the net inflows.
    """

    first: Ints
    neighbour: Ints
    weight: Floats
    size: Ints  # The number of stations in each node.
    net: Floats  # The net inflow of each node.


def flow_graph(network: Network) -> Graph:
    sizes = np.ones(network.stations, dtype=np.int64)
    return link(network.origin, network.destination, network.trips, sizes, network.net_inflow)


@kernel
def link(tails: Ints, heads: Ints, weights: Floats, size: Ints, net: Floats) -> Graph:
    """Build a graph from arcs. Each arc is stored at both of its nodes, and self-loops are dropped."""
    first = np.zeros(len(size) + 1, dtype=np.int64)
    for arc in range(len(tails)):
        if tails[arc] != heads[arc]:
            first[tails[arc] + 1] += 1
            first[heads[arc] + 1] += 1
    for node in range(len(size)):
        first[node + 1] += first[node]
    free = first.copy()
    neighbour = np.empty(first[-1], dtype=np.int64)
    weight = np.empty(first[-1])
    for arc in range(len(tails)):
        if tails[arc] != heads[arc]:
            for near, far in ((tails[arc], heads[arc]), (heads[arc], tails[arc])):
                neighbour[free[near]] = far
                weight[free[near]] = weights[arc]
                free[near] += 1
    return Graph(first, neighbour, weight, size, net)


@kernel
def group(labels: Ints, count: int) -> tuple[Ints, Ints]:
    """Group nodes by label. Return `first` and `members`: label `c` has `members[first[c]:first[c + 1]]`."""
    first = np.zeros(count + 1, dtype=np.int64)
    for label in labels:
        first[label + 1] += 1
    for label in range(count):
        first[label + 1] += first[label]
    free = first.copy()
    members = np.empty(len(labels), dtype=np.int64)
    for node in range(len(labels)):
        members[free[labels[node]]] = node
        free[labels[node]] += 1
    return first, members


@kernel
def aggregate(graph: Graph, labels: Ints, count: int) -> Graph:
    """Make each community one node, and sum the trips between communities (Algorithm 1, lines 38 to 42)."""
    first_member, members = group(labels, count)
    first = np.zeros(count + 1, dtype=np.int64)
    neighbour = np.empty(len(graph.neighbour), dtype=np.int64)
    weight = np.zeros(len(graph.neighbour))
    size = np.zeros(count, dtype=np.int64)
    net = np.zeros(count)
    edge_to = np.full(count, -1, dtype=np.int64)
    edges = 0
    for community in range(count):
        for node in members[first_member[community] : first_member[community + 1]]:
            size[community] += graph.size[node]
            net[community] += graph.net[node]
            for edge in range(graph.first[node], graph.first[node + 1]):
                other = labels[graph.neighbour[edge]]
                if other == community:
                    continue
                if edge_to[other] < first[community]:
                    edge_to[other] = edges
                    neighbour[edges] = other
                    edges += 1
                weight[edge_to[other]] += graph.weight[edge]
        first[community + 1] = edges
    return Graph(first, neighbour[:edges], weight[:edges], size, net)


@kernel
def renumber(labels: Ints) -> int:
    """Number the labels from 0 in order of appearance, in place, and return how many there are."""
    numbers = np.full(len(labels), -1, dtype=np.int64)
    count = 0
    for node in range(len(labels)):
        if numbers[labels[node]] < 0:
            numbers[labels[node]] = count
            count += 1
        labels[node] = numbers[labels[node]]
    return count
