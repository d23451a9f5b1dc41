"""Turn the communities from `unfold` into the required number of clusters, all within the size bounds.

The largest communities become the cores of the clusters. Every other community joins a core as a whole if it
fits, and station by station if not. `spare` counts the unassigned stations beyond those that the small cores
need to reach the lower bound. No assignment may make it negative, so the bounds always hold at the end.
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
    """Unassign stations of large cores until there are enough to fill the small cores. Return `spare`."""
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
    """Assign each unassigned group to a core with room, and return the new `spare`.

    Group `g` is `members[first[g]:first[g + 1]]`. It joins a core that it exchanges trips with if possible,
    and otherwise the nearest core.
    """
    for index in range(len(first) - 1):
        unassigned = members[first[index] : first[index + 1]]
        if cores.partition.label[unassigned[0]] != UNASSIGNED:
            continue
        core = linked_core(stations, cores, unassigned, spare)
        if core == UNASSIGNED:
            core = nearest_core(stations, cores, unassigned, spare)
        if core != UNASSIGNED:
            spare -= surplus(cores, core, len(unassigned))
            for station in unassigned:
                move(stations, cores.partition, station, core)
    return spare


@inner_kernel
def surplus(cores: Cores, core: int, joining: int) -> int:
    """Return how many of the joining stations the core does not need to reach the lower bound."""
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
def linked_core(stations: Graph, cores: Cores, unassigned: Ints, spare: int) -> int:
    """Of the cores with room that exchange trips with the group, return the best for Q, or UNASSIGNED."""
    net = net_of(stations, unassigned)
    best, best_change = UNASSIGNED, np.inf
    for station in unassigned:
        for edge in range(stations.first[station], stations.first[station + 1]):
            core = cores.partition.label[stations.neighbour[edge]]
            if core != UNASSIGNED and has_room(cores, core, len(unassigned), spare):
                change = change_in_q(net, cores.partition.net[core], net)
                if change < best_change:
                    best, best_change = core, change
    return best


@kernel
def nearest_core(stations: Graph, cores: Cores, unassigned: Ints, spare: int) -> int:
    """Return the nearest core with room, or UNASSIGNED. On a tie or without positions, the best for Q wins."""
    net = net_of(stations, unassigned)
    x, y = cores.points_km[unassigned[0], 0], cores.points_km[unassigned[0], 1]
    best, best_distance, best_change = UNASSIGNED, np.inf, np.inf
    for core in range(cores.bounds.clusters):
        if not has_room(cores, core, len(unassigned), spare):
            continue
        distance = (x - cores.centres_km[core, 0]) ** 2 + (y - cores.centres_km[core, 1]) ** 2
        if np.isnan(distance):
            distance = np.inf
        change = change_in_q(net, cores.partition.net[core], net)
        if distance < best_distance or (distance == best_distance and change < best_change):
            best, best_distance, best_change = core, distance, change
    return best
