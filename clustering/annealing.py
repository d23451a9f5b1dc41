"""Refine clusters by relocations and swaps between neighbours, on width plus weighted imbalance.

A cluster's cost follows from a few sums over its members, so a move is priced in constant time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.bounds import Bounds
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.moves import change_in_q

# The columns of a node's or a cluster's sums. Positions are summed over placed stations only.
SIZE, NET, PLACED, X, Y, SQUARES = range(6)

# Quantiles of the exponential distribution: how many temperatures uphill a move may go.
UPHILL = -np.log((np.arange(1024) + 0.5) / 1024)

Sums = tuple[float, float, float, float, float, float]


class Nodes(NamedTuple):
    """Stations, or groups of them that move together."""

    sums: Floats
    nearest: NDArray[np.int32]  # Row r holds each node's r-th nearest neighbour.


class Clusters(NamedTuple):
    label: Ints
    sums: Floats
    width: Floats
    bias: Floats  # Added to the net inflow before it is priced, to push a lasting imbalance elsewhere.


class Objective(NamedTuple):
    bounds: Bounds
    is_kmeans: bool = False  # Width is then the sum of squares, and otherwise the radius.
    weight: float = 0.0  # The width that one bike of imbalance is worth.
    softness: float = 0.0  # An imbalance below this many bikes costs its square, so it spreads out.
    widest: float = math.inf  # A radius above this costs extra.
    lone_width: float = 0.0  # For a cluster of under two placed stations, which AD leaves out.
    total_width: float = math.inf  # No move may take the sum of the widths above this.


class Heat(NamedTuple):
    temperature: float
    sweeps: int  # Each sweep proposes one move for every node.
    swap_share: float
    seed: int


class Price(NamedTuple):
    cost: float
    widening: float
    source_width: float
    target_width: float


@inner_kernel
def sums_of(table: Floats, row: int) -> Sums:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@inner_kernel
def combine(a: Sums, sign: float, b: Sums) -> Sums:
    return (
        a[0] + sign * b[0],
        a[1] + sign * b[1],
        a[2] + sign * b[2],
        a[3] + sign * b[3],
        a[4] + sign * b[4],
        a[5] + sign * b[5],
    )


@inner_kernel
def width_of(sums: Sums, objective: Objective) -> float:
    """The radius is proportional to the root mean square distance between two stations, which tracks AD."""
    placed = sums[PLACED]
    if placed < 2:
        return objective.lone_width
    scatter = max(sums[SQUARES] * placed - sums[X] ** 2 - sums[Y] ** 2, 0.0)
    if objective.is_kmeans:
        return scatter / placed
    radius = math.sqrt(scatter / (placed * (placed - 1)))
    return radius + 3 * max(radius - objective.widest, 0.0)


@inner_kernel
def rounding_of(net: float, softness: float) -> float:
    """What turns an absolute value into Huber's function: a parabola within `softness` of zero."""
    inside = max(softness - abs(net), 0.0)
    return inside * inside * (0.5 / (softness + 1e-12))


@inner_kernel
def misfit_of(size: float, bounds: Bounds) -> float:
    return max(bounds.smallest - size, size - bounds.largest, 0.0)


@inner_kernel
def change_in_misfit(clusters: Clusters, source: int, target: int, moved: Sums, bounds: Bounds) -> float:
    from_size, to_size = clusters.sums[source, SIZE], clusters.sums[target, SIZE]
    after = misfit_of(from_size - moved[SIZE], bounds) + misfit_of(to_size + moved[SIZE], bounds)
    return after - misfit_of(from_size, bounds) - misfit_of(to_size, bounds)


@inner_kernel
def change_in_imbalance(clusters: Clusters, source: int, target: int, moved: Sums, softness: float) -> float:
    """MFUA's change in Q, on biased net inflows and with the corner of each Q_c rounded off."""
    from_net = clusters.sums[source, NET] + clusters.bias[source]
    to_net = clusters.sums[target, NET] + clusters.bias[target]
    after = rounding_of(from_net - moved[NET], softness) + rounding_of(to_net + moved[NET], softness)
    before = rounding_of(from_net, softness) + rounding_of(to_net, softness)
    return change_in_q(from_net, to_net, moved[NET]) + after - before


@inner_kernel
def price(clusters: Clusters, objective: Objective, source: int, target: int, moved: Sums) -> Price:
    """What taking `moved` from one cluster to another would do. A swap moves the difference of two nodes."""
    source_width = width_of(combine(sums_of(clusters.sums, source), -1.0, moved), objective)
    target_width = width_of(combine(sums_of(clusters.sums, target), 1.0, moved), objective)
    widening = source_width + target_width - clusters.width[source] - clusters.width[target]
    imbalance = change_in_imbalance(clusters, source, target, moved, objective.softness)
    return Price(widening + objective.weight * imbalance, widening, source_width, target_width)


@inner_kernel
def transfer(clusters: Clusters, source: int, target: int, moved: Sums, priced: Price) -> None:
    for column in range(len(moved)):
        clusters.sums[source, column] -= moved[column]
        clusters.sums[target, column] += moved[column]
    clusters.width[source], clusters.width[target] = priced.source_width, priced.target_width


@inner_kernel
def next_random(state: int) -> int:
    """Marsaglia's xorshift. A generator of our own repeats whatever else the thread has drawn."""
    state ^= state << 13
    state ^= (state >> 7) & 0x01FF_FFFF_FFFF_FFFF
    return state ^ (state << 17)


@inner_kernel
def find_boundary(neighbours: NDArray[np.int32], labels: Ints, boundary: Ints) -> int:
    """List the nodes whose given neighbour is in another cluster, and return how many there are."""
    found = 0
    for node in range(len(labels)):
        boundary[found] = node
        found += labels[node] != labels[neighbours[node]]  # Without a branch, which could not be predicted.
    return found


@inner_kernel
def measure_widths(clusters: Clusters, objective: Objective) -> float:
    total = 0.0
    for cluster in range(len(clusters.width)):
        clusters.width[cluster] = width_of(sums_of(clusters.sums, cluster), objective)
        total += clusters.width[cluster]
    return total


@kernel
def anneal(nodes: Nodes, clusters: Clusters, objective: Objective, heat: Heat) -> None:
    """Sizes never get further from their bounds, and a move that brings them nearer is always made."""
    room = objective.total_width - measure_widths(clusters, objective)
    boundary = np.empty(len(clusters.label), dtype=np.int64)
    state = heat.seed
    for _ in range(heat.sweeps):
        # One rank for the whole sweep reads memory in order. The lesser of two draws favours near ones.
        state = next_random(state)
        neighbours = nodes.nearest[(min(state & 1023, (state >> 10) & 1023) * len(nodes.nearest)) >> 10]
        for index in range(find_boundary(neighbours, clusters.label, boundary)):
            node = boundary[index]
            neighbour = neighbours[node]
            source, target = clusters.label[node], clusters.label[neighbour]
            state = next_random(state)
            is_swap = ((state >> 10) & 1023) < 1024 * heat.swap_share
            moved = combine(sums_of(nodes.sums, node), -1.0 * is_swap, sums_of(nodes.sums, neighbour))
            misfit = change_in_misfit(clusters, source, target, moved, objective.bounds)
            if source == target or misfit > 0:
                continue
            priced = price(clusters, objective, source, target, moved)
            is_affordable = priced.cost <= heat.temperature * UPHILL[state & 1023]
            if misfit < 0 or (is_affordable and priced.widening <= max(room, 0.0)):
                transfer(clusters, source, target, moved, priced)
                clusters.label[node] = target
                clusters.label[neighbour] = source if is_swap else target
                room -= priced.widening


def clusters_of(nodes: Nodes, labels: Ints, count: int) -> Clusters:
    return Clusters(labels.copy(), sum_by(labels, nodes.sums, count), np.zeros(count), np.zeros(count))


def sum_by(labels: Ints, sums: Floats, count: int) -> Floats:
    return np.column_stack([np.bincount(labels, column, count) for column in sums.T]).astype(np.float64)


def draw_seed(random: np.random.Generator) -> int:
    return int(draw_seeds(random, 1)[0])


def draw_seeds(random: np.random.Generator, count: int) -> Ints:
    return random.integers(1, 2**63, count)
