"""Improve zones by simulated annealing. As in MFUA, a move takes a node to the zone of one of its neighbours.

The cost covers the zones' balance, their width in travel time, and changes from an earlier day's zones.
docs/trucks.md states it as a formula. The summed travel time from each node to each zone is kept up to date,
so a move is priced in constant time for any matrix of travel times.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.annealing import UPHILL, find_boundary, next_random
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel

NO_ZONE = -1


class Nodes(NamedTuple):
    """The units that move between zones: single stations, or groups of stations that must stay together."""

    size: Floats  # The number of stations.
    balance_terms: Floats  # By [node, kind]. For each kind, a zone costs the square of its nodes' sum.
    minutes: Floats  # By [node, node]: travel time, summed over all pairs of their stations. Symmetric.
    nearest: NDArray[np.int32]  # Row r holds each node's r-th nearest neighbour.
    is_pinned: NDArray[np.bool_]
    previous_zone: Ints  # The node's zone on the earlier day, or NO_ZONE.


class Zones(NamedTuple):
    """The current assignment of nodes to zones, and each zone's running totals."""

    label: Ints  # Each node's zone.
    size: Floats
    balance_terms: Floats
    minutes: Floats  # Travel time, summed over each zone's ordered pairs of stations.
    minutes_to: Floats  # By [zone, node]: travel time, summed over all pairs of their stations.


class Prices(NamedTuple):
    width: float  # For each minute of a zone's width: the mean travel time between two of its stations.
    width_per_station: (
        float  # Added to `width` for each of the zone's stations, to keep large zones compact too.
    )
    change_of_zone: float  # For each station that is not in its previous zone.
    temperature: float


def zones_of(nodes: Nodes, labels: Ints, count: int) -> Zones:
    members = [labels == zone for zone in range(count)]
    minutes_to = np.array([nodes.minutes[inside].sum(axis=0) for inside in members])
    inner = np.array([row[inside].sum() for row, inside in zip(minutes_to, members, strict=True)])
    balance_terms = np.array([nodes.balance_terms[inside].sum(axis=0) for inside in members])
    return Zones(
        labels.copy(),
        np.bincount(labels, nodes.size, count).astype(np.float64),
        balance_terms,
        inner,
        minutes_to,
    )


def mean_width(zones: Zones) -> float:
    pairs = zones.size * (zones.size - 1)
    return float((zones.minutes[pairs > 0] / pairs[pairs > 0]).mean()) if pairs.any() else 0.0


def cost_of_shape(zones: Zones, prices: Prices) -> float:
    """Return the cost of the zones' width and imbalance, without the part that even zones would have too."""
    widths = (
        _cost_of_width(minutes, size, prices) for minutes, size in zip(zones.minutes, zones.size, strict=True)
    )
    uneven = zones.balance_terms - zones.balance_terms.mean(axis=0)
    return float((uneven**2).sum() + sum(widths))


@inner_kernel
def _cost_of_width(minutes: float, size: float, prices: Prices) -> float:
    return (prices.width + prices.width_per_station * size) * minutes / max(size * (size - 1), 1.0)


@inner_kernel
def price(nodes: Nodes, zones: Zones, prices: Prices, node: int, target: int) -> float:
    """Return the change in cost if `node` moved to the zone `target`."""
    source, size, own = zones.label[node], nodes.size[node], nodes.minutes[node, node]
    without = zones.minutes[source] - 2 * zones.minutes_to[source, node] + own
    within = zones.minutes[target] + 2 * zones.minutes_to[target, node] + own
    cost = _cost_of_width(without, zones.size[source] - size, prices) + _cost_of_width(
        within, zones.size[target] + size, prices
    )
    cost -= _cost_of_width(zones.minutes[source], zones.size[source], prices)
    cost -= _cost_of_width(zones.minutes[target], zones.size[target], prices)
    for kind in range(nodes.balance_terms.shape[1]):
        term = nodes.balance_terms[node, kind]
        cost += 2 * term * (zones.balance_terms[target, kind] - zones.balance_terms[source, kind] + term)
    return float(
        cost
        + prices.change_of_zone
        * size
        * (int(nodes.previous_zone[node] == source) - int(nodes.previous_zone[node] == target))
    )


@inner_kernel
def move(nodes: Nodes, zones: Zones, node: int, target: int) -> None:
    source, own = zones.label[node], nodes.minutes[node, node]
    zones.minutes[source] += own - 2 * zones.minutes_to[source, node]
    zones.minutes[target] += own + 2 * zones.minutes_to[target, node]
    zones.size[source] -= nodes.size[node]
    zones.size[target] += nodes.size[node]
    for kind in range(nodes.balance_terms.shape[1]):
        zones.balance_terms[source, kind] -= nodes.balance_terms[node, kind]
        zones.balance_terms[target, kind] += nodes.balance_terms[node, kind]
    for other in range(len(zones.label)):
        zones.minutes_to[source, other] -= nodes.minutes[node, other]
    for other in range(len(zones.label)):
        zones.minutes_to[target, other] += nodes.minutes[node, other]
    zones.label[node] = target


@kernel
def move_all(nodes: Nodes, zones: Zones, prices: Prices, moving: Ints, target: int) -> float:
    """Move nodes of other zones to `target`, and return the change in cost."""
    cost = 0.0
    for node in moving:
        cost += price(nodes, zones, prices, node, target)
        move(nodes, zones, node, target)
    return cost


@kernel
def anneal(nodes: Nodes, zones: Zones, prices: Prices, smallest: float, sweeps: int, state: int) -> None:
    """Run `sweeps` passes over the nodes at one temperature, changing `zones` in place.

    No move shrinks a zone below `smallest` stations. `state` seeds the random generator.
    """
    boundary = np.empty(len(zones.label), dtype=np.int64)
    for _ in range(sweeps):
        state = next_random(state)
        # The smaller of two random ranks, so that near neighbours are tried more often than far ones.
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
