"""Turn the communities that unfolding leaves into the wanted number of clusters, all within bounds.

The largest communities become the clusters' cores. Every other one joins a core whole if it can,
and station by station if not. No step may leave fewer loose stations than the small cores still
need, so the bounds always hold at the end.
"""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.bounds import Bounds
from bikezones.clustering.graph import Graph, group
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.moves import UNASSIGNED, Partition, change_in_q, move, partition_of


class Cores(NamedTuple):
    partition: Partition
    bounds: Bounds
    points_km: Floats
    centres_km: Floats


def repair(stations: Graph, communities: Ints, points_km: Floats, bounds: Bounds) -> Partition:
    sizes = np.bincount(communities)
    rank = np.argsort(np.argsort(-sizes, kind="stable"))[communities]
    partition = partition_of(stations, np.where(rank < bounds.clusters, rank, UNASSIGNED), bounds.clusters)
    cores = Cores(partition, bounds, points_km, _centres(points_km, partition.label, bounds.clusters))
    most_balanced_first = np.argsort(np.abs(stations.net), kind="stable")

    spare = release_stations(stations, cores, most_balanced_first)
    first, members = group(rank, len(sizes))
    spare = attach(stations, cores, first[bounds.clusters :], members, spare)
    attach(stations, cores, np.arange(len(rank) + 1), most_balanced_first[::-1].copy(), spare)
    return partition


def _centres(points_km: Floats, labels: Ints, count: int) -> Floats:
    known = (labels != UNASSIGNED) & np.isfinite(points_km[:, 0])
    sums = [np.bincount(labels[known], axis, count) for axis in points_km[known].T]
    with np.errstate(invalid="ignore"):
        return np.column_stack(sums) / np.bincount(labels[known], minlength=count)[:, None]


@kernel
def release_stations(stations: Graph, cores: Cores, order: Ints) -> int:
    """Loosen stations of large cores until the small ones can be filled; return how many are to spare."""
    partition, smallest = cores.partition, cores.bounds.smallest
    spare = len(order)
    for size in partition.size:
        spare -= max(size, smallest)
    for station in order:
        core = partition.label[station]
        if spare < 0 and core != UNASSIGNED and partition.size[core] > smallest:
            move(stations, partition, station, UNASSIGNED)
            spare += 1
    return spare


@kernel
def attach(stations: Graph, cores: Cores, first: Ints, members: Ints, spare: int) -> int:
    """Give each loose group a core: along its flows if it can, else the nearest with room."""
    for index in range(len(first) - 1):
        loose = members[first[index] : first[index + 1]]
        if cores.partition.label[loose[0]] != UNASSIGNED:
            continue
        core = linked_core(stations, cores, loose, spare)
        if core == UNASSIGNED:
            core = nearest_core(stations, cores, loose, spare)
        if core != UNASSIGNED:
            spare -= surplus(cores, core, len(loose))
            for station in loose:
                move(stations, cores.partition, station, core)
    return spare


@inner_kernel
def surplus(cores: Cores, core: int, joining: int) -> int:
    """How many of the joining stations the core does not need to reach the lower bound."""
    needed = max(cores.bounds.smallest - cores.partition.size[core], 0)
    return int(max(joining - needed, 0))


@inner_kernel
def has_room(cores: Cores, core: int, joining: int, spare: int) -> bool:
    fits = cores.partition.size[core] + joining <= cores.bounds.largest
    return bool(fits and surplus(cores, core, joining) <= spare)


@inner_kernel
def net_of(stations: Graph, members: Ints) -> float:
    net = 0.0
    for station in members:
        net += stations.net[station]
    return net


@kernel
def linked_core(stations: Graph, cores: Cores, loose: Ints, spare: int) -> int:
    net = net_of(stations, loose)
    best, best_change = UNASSIGNED, np.inf
    for station in loose:
        for edge in range(stations.first[station], stations.first[station + 1]):
            core = cores.partition.label[stations.neighbour[edge]]
            if core != UNASSIGNED and has_room(cores, core, len(loose), spare):
                change = change_in_q(net, cores.partition.net[core], net)
                if change < best_change:
                    best, best_change = core, change
    return best


@kernel
def nearest_core(stations: Graph, cores: Cores, loose: Ints, spare: int) -> int:
    """Where positions do not tell, the core that lowers Q most."""
    net = net_of(stations, loose)
    x, y = cores.points_km[loose[0], 0], cores.points_km[loose[0], 1]
    best, best_distance, best_change = UNASSIGNED, np.inf, np.inf
    for core in range(cores.bounds.clusters):
        if not has_room(cores, core, len(loose), spare):
            continue
        distance = (x - cores.centres_km[core, 0]) ** 2 + (y - cores.centres_km[core, 1]) ** 2
        if np.isnan(distance):
            distance = np.inf
        change = change_in_q(net, cores.partition.net[core], net)
        if distance < best_distance or (distance == best_distance and change < best_change):
            best, best_distance, best_change = core, distance, change
    return best
