"""The `mfua` method: the modified fast unfolding algorithm of Wang et al. (2022), section 4."""

import numpy as np

from bikezones.clustering.bounds import Bounds
from bikezones.clustering.graph import Graph, aggregate, flow_graph, renumber
from bikezones.clustering.kernel import Ints
from bikezones.clustering.moves import move_locally, partition_of
from bikezones.clustering.network import Network
from bikezones.clustering.repair import repair


def mfua(network: Network, bounds: Bounds, random: np.random.Generator) -> Ints:
    stations = flow_graph(network)
    communities = unfold(stations, bounds.largest, random)
    clusters = repair(stations, communities, network.points_km, bounds)
    # Line 24 of Algorithm 1 requires both size bounds for every move. That is possible only after the repair.
    move_locally(stations, clusters, random.permutation(network.stations), bounds.smallest, bounds.largest)
    return clusters.label


def unfold(graph: Graph, largest: int, random: np.random.Generator) -> Ints:
    """Return each station's community: move nodes, merge each community into a node, and repeat until stable."""
    community_of_station = np.arange(len(graph.size))
    while True:
        nodes = len(graph.size)
        partition = partition_of(graph, np.arange(nodes), nodes)
        move_locally(graph, partition, random.permutation(nodes), 0, largest)
        communities = renumber(partition.label)
        community_of_station = partition.label[community_of_station]
        if communities == nodes:
            return community_of_station
        graph = aggregate(graph, partition.label, communities)
