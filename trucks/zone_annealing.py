"""MFUA's move between neighbours, for zones: on their loads, their width in travel time, and yesterday's zones.

Each node keeps its summed travel time to every zone, so a move is priced in constant time whatever the matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.annealing import UPHILL, find_boundary, next_random
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel

NO_ZONE = -1


class Nodes(NamedTuple):
    """Stations, or groups of them that stay together."""

    size: Floats
    loads: Floats  # By [node, kind]. A zone pays the square of its sum of each kind.
    minutes: Floats  # Summed over the pairs of stations in two nodes; symmetric.
    nearest: NDArray[np.int32]  # Row r holds each node's r-th nearest neighbour.
    is_pinned: NDArray[np.bool_]
    home: Ints  # Its earlier zone, or NO_ZONE.


class Zones(NamedTuple):
    label: Ints
    size: Floats
    loads: Floats
    minutes: Floats  # Summed over its ordered pairs of stations.
    minutes_to: Floats  # By [zone, node].


class Prices(NamedTuple):
    width: float  # A minute of a zone's mean travel time between two stations.
    sprawl: float  # The same for each of its stations, which keeps large zones compact too.
    leaving_home: float
    temperature: float


def zones_of(nodes: Nodes, labels: Ints, count: int) -> Zones:
    members = [labels == zone for zone in range(count)]
    minutes_to = np.array([nodes.minutes[inside].sum(axis=0) for inside in members])
    inner = np.array([row[inside].sum() for row, inside in zip(minutes_to, members, strict=True)])
    loads = np.array([nodes.loads[inside].sum(axis=0) for inside in members])
    return Zones(
        labels.copy(), np.bincount(labels, nodes.size, count).astype(np.float64), loads, inner, minutes_to
    )


def mean_width(zones: Zones) -> float:
    pairs = zones.size * (zones.size - 1)
    return float((zones.minutes[pairs > 0] / pairs[pairs > 0]).mean()) if pairs.any() else 0.0


@inner_kernel
def _cost_of_width(minutes: float, size: float, prices: Prices) -> float:
    return (prices.width + prices.sprawl * size) * minutes / max(size * (size - 1), 1.0)


@inner_kernel
def price(nodes: Nodes, zones: Zones, prices: Prices, node: int, target: int) -> float:
    source, size, own = zones.label[node], nodes.size[node], nodes.minutes[node, node]
    without = zones.minutes[source] - 2 * zones.minutes_to[source, node] + own
    within = zones.minutes[target] + 2 * zones.minutes_to[target, node] + own
    cost = _cost_of_width(without, zones.size[source] - size, prices) + _cost_of_width(
        within, zones.size[target] + size, prices
    )
    cost -= _cost_of_width(zones.minutes[source], zones.size[source], prices)
    cost -= _cost_of_width(zones.minutes[target], zones.size[target], prices)
    for kind in range(nodes.loads.shape[1]):
        load = nodes.loads[node, kind]
        cost += 2 * load * (zones.loads[target, kind] - zones.loads[source, kind] + load)
    return float(
        cost
        + prices.leaving_home * size * (int(nodes.home[node] == source) - int(nodes.home[node] == target))
    )


@inner_kernel
def move(nodes: Nodes, zones: Zones, node: int, target: int) -> None:
    source, own = zones.label[node], nodes.minutes[node, node]
    zones.minutes[source] += own - 2 * zones.minutes_to[source, node]
    zones.minutes[target] += own + 2 * zones.minutes_to[target, node]
    zones.size[source] -= nodes.size[node]
    zones.size[target] += nodes.size[node]
    for kind in range(nodes.loads.shape[1]):
        zones.loads[source, kind] -= nodes.loads[node, kind]
        zones.loads[target, kind] += nodes.loads[node, kind]
    for other in range(len(zones.label)):
        zones.minutes_to[source, other] -= nodes.minutes[node, other]
    for other in range(len(zones.label)):
        zones.minutes_to[target, other] += nodes.minutes[node, other]
    zones.label[node] = target


@kernel
def anneal(nodes: Nodes, zones: Zones, prices: Prices, smallest: float, sweeps: int, state: int) -> None:
    boundary = np.empty(len(zones.label), dtype=np.int64)
    for _ in range(sweeps):
        state = next_random(state)
        neighbours = nodes.nearest[(min(state & 1023, (state >> 10) & 1023) * len(nodes.nearest)) >> 10]
        for index in range(find_boundary(neighbours, zones.label, boundary)):
            node = boundary[index]
            source, target = zones.label[node], zones.label[neighbours[node]]
            state = next_random(state)
            may_leave = (
                source != target
                and not nodes.is_pinned[node]
                and zones.size[source] - nodes.size[node] >= smallest
            )
            if (
                may_leave
                and price(nodes, zones, prices, node, target) <= prices.temperature * UPHILL[state & 1023]
            ):
                move(nodes, zones, node, target)
