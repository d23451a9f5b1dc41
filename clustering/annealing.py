"""Improve clusters by simulated annealing. A move relocates one node, or swaps two neighbouring nodes.

A cluster costs its width plus a weight times its imbalance; docs/method.md has the formulas. Both follow from
a few sums over its members, so the cost of a move takes constant time to compute.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.bounds import Bounds
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.moves import change_in_q

# The columns of a node's or a cluster's sums: the number of stations, their net inflow, the number that
# have a position, and for those the sums of x, of y and of x^2 + y^2, with x and y in kilometres.
SIZE, NET, PLACED, X, Y, SQUARES = range(6)

# 1024 quantiles of the exponential distribution. A move is accepted if its cost is at most the temperature
# times a random one of them. This is the Metropolis rule, without a call of exp() for every move.
UPHILL = -np.log((np.arange(1024) + 0.5) / 1024)

Sums = tuple[float, float, float, float, float, float]


class Nodes(NamedTuple):
    """The units that move between clusters. A node is one station, or a group that must stay together."""

    sums: Floats
    nearest: NDArray[np.int32]  # nearest[r, node] is the node's neighbour of rank r, where 0 is the nearest.


class Clusters(NamedTuple):
    """The current state of the search. The kernels change these arrays in place."""

    label: Ints  # The cluster of each node. The other arrays have one row per cluster.
    sums: Floats
    width: Floats  # See `width_of`.
    bias: Floats  # Added to the net inflow in the cost, so that an imbalance that persists costs more.


class Objective(NamedTuple):
    """The cost function that annealing minimises, and its constraints."""

    bounds: Bounds
    is_kmeans: bool = False  # Chooses the definition of width: see `width_of`.
    weight: float = 0.0  # The cost of one bike of imbalance, in units of width.
    softness: float = 0.0  # In bikes. A smaller imbalance has a quadratic cost (the Huber loss).
    radius_limit: float = math.inf  # The part of a radius above this counts four times.
    fallback_width: float = 0.0  # For a cluster with fewer than two placed stations, which AD ignores.
    max_total_width: float = math.inf  # No move may raise the sum of the widths above this.


class Heat(NamedTuple):
    """The settings of one call of `anneal`, which runs at a constant temperature."""

    temperature: float
    sweeps: int  # Each sweep proposes one move for every node.
    swap_share: float  # The share of proposed moves that are swaps. The others are relocations.
    seed: int


class MoveCost(NamedTuple):
    cost: float
    widening: float  # The change in the sum of the widths.
    source_width: float  # After the move, like `target_width`.
    target_width: float


@inner_kernel
def sums_of(table: Floats, row: int) -> Sums:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@inner_kernel
def combine(a: Sums, sign: float, b: Sums) -> Sums:
    """Return a + sign * b, element by element."""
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
    """Return the geographic part of a cluster's cost.

    For k-means, this is the sum of the squared distances to the centre. Otherwise it is the radius, plus a
    penalty above `radius_limit`. The radius is proportional to the root mean square distance between two
    stations, so it is a cheap approximation of the cluster's part in AD.
    """
    placed = sums[PLACED]
    if placed < 2:
        return objective.fallback_width
    scatter = max(sums[SQUARES] * placed - sums[X] ** 2 - sums[Y] ** 2, 0.0)
    if objective.is_kmeans:
        return scatter / placed
    radius = math.sqrt(scatter / (placed * (placed - 1)))
    return radius + 3 * max(radius - objective.radius_limit, 0.0)


@inner_kernel
def huber_correction(net: float, softness: float) -> float:
    """Return the term that, added to abs(net), gives the Huber loss: a parabola within `softness` of zero."""
    inside = max(softness - abs(net), 0.0)
    return inside * inside * (0.5 / (softness + 1e-12))


@inner_kernel
def size_violation(size: float, bounds: Bounds) -> float:
    """Return by how many stations a cluster of this size is too small or too large."""
    return max(bounds.smallest - size, size - bounds.largest, 0.0)


@inner_kernel
def change_in_size_violation(
    clusters: Clusters, source: int, target: int, moved: Sums, bounds: Bounds
) -> float:
    from_size, to_size = clusters.sums[source, SIZE], clusters.sums[target, SIZE]
    after = size_violation(from_size - moved[SIZE], bounds) + size_violation(to_size + moved[SIZE], bounds)
    return after - size_violation(from_size, bounds) - size_violation(to_size, bounds)


@inner_kernel
def change_in_imbalance(clusters: Clusters, source: int, target: int, moved: Sums, softness: float) -> float:
    """Return MFUA's change in Q, with the bias added to each net inflow and the Huber loss in place of abs()."""
    from_net = clusters.sums[source, NET] + clusters.bias[source]
    to_net = clusters.sums[target, NET] + clusters.bias[target]
    after = huber_correction(from_net - moved[NET], softness) + huber_correction(
        to_net + moved[NET], softness
    )
    before = huber_correction(from_net, softness) + huber_correction(to_net, softness)
    return change_in_q(from_net, to_net, moved[NET]) + after - before


@inner_kernel
def cost_of_move(clusters: Clusters, objective: Objective, source: int, target: int, moved: Sums) -> MoveCost:
    """Return how the objective would change if `moved` went from the source cluster to the target.

    For a relocation, `moved` is the sums of one node. For a swap, it is the difference of two nodes' sums.
    """
    source_width = width_of(combine(sums_of(clusters.sums, source), -1.0, moved), objective)
    target_width = width_of(combine(sums_of(clusters.sums, target), 1.0, moved), objective)
    widening = source_width + target_width - clusters.width[source] - clusters.width[target]
    imbalance = change_in_imbalance(clusters, source, target, moved, objective.softness)
    return MoveCost(widening + objective.weight * imbalance, widening, source_width, target_width)


@inner_kernel
def apply_move(clusters: Clusters, source: int, target: int, moved: Sums, move_cost: MoveCost) -> None:
    """Update the sums and widths of both clusters. The caller updates the labels."""
    for column in range(len(moved)):
        clusters.sums[source, column] -= moved[column]
        clusters.sums[target, column] += moved[column]
    clusters.width[source], clusters.width[target] = move_cost.source_width, move_cost.target_width


@inner_kernel
def next_random(state: int) -> int:
    """Return the next state of Marsaglia's xorshift generator.

    The state is passed explicitly, so results do not depend on other random numbers drawn in the same thread.
    """
    state ^= state << 13
    state ^= (state >> 7) & 0x01FF_FFFF_FFFF_FFFF
    return state ^ (state << 17)


@inner_kernel
def find_boundary(neighbours: NDArray[np.int32], labels: Ints, boundary: Ints) -> int:
    """Fill `boundary` with the nodes whose given neighbour is in another cluster, and return their number."""
    found = 0
    for node in range(len(labels)):
        boundary[found] = node
        found += labels[node] != labels[neighbours[node]]  # An `if` is slower: the CPU cannot predict it.
    return found


@inner_kernel
def measure_widths(clusters: Clusters, objective: Objective) -> float:
    """Recompute `clusters.width`, and return its sum."""
    total = 0.0
    for cluster in range(len(clusters.width)):
        clusters.width[cluster] = width_of(sums_of(clusters.sums, cluster), objective)
        total += clusters.width[cluster]
    return total


@kernel
def anneal(nodes: Nodes, clusters: Clusters, objective: Objective, heat: Heat) -> None:
    """Run `heat.sweeps` sweeps of random moves, changing `clusters` in place.

    A move that takes the sizes further from their bounds is never made. One that brings them closer is always
    made.
    """
    spare_width = objective.max_total_width - measure_widths(clusters, objective)
    boundary = np.empty(len(clusters.label), dtype=np.int64)
    state = heat.seed
    for _ in range(heat.sweeps):
        # All nodes use the neighbour of the same rank in one sweep, so memory is read in order.
        # The rank is the smaller of two random numbers, which favours near neighbours.
        state = next_random(state)
        neighbours = nodes.nearest[(min(state & 1023, (state >> 10) & 1023) * len(nodes.nearest)) >> 10]
        for index in range(find_boundary(neighbours, clusters.label, boundary)):
            node = boundary[index]
            neighbour = neighbours[node]
            source, target = clusters.label[node], clusters.label[neighbour]
            state = next_random(state)
            is_swap = ((state >> 10) & 1023) < 1024 * heat.swap_share
            moved = combine(sums_of(nodes.sums, node), -1.0 * is_swap, sums_of(nodes.sums, neighbour))
            violation = change_in_size_violation(clusters, source, target, moved, objective.bounds)
            if source == target or violation > 0:
                continue
            move_cost = cost_of_move(clusters, objective, source, target, moved)
            is_accepted = move_cost.cost <= heat.temperature * UPHILL[state & 1023]
            if violation < 0 or (is_accepted and move_cost.widening <= max(spare_width, 0.0)):
                apply_move(clusters, source, target, moved, move_cost)
                clusters.label[node] = target
                clusters.label[neighbour] = source if is_swap else target
                spare_width -= move_cost.widening


def clusters_of(nodes: Nodes, labels: Ints, count: int) -> Clusters:
    return Clusters(labels.copy(), sum_by(labels, nodes.sums, count), np.zeros(count), np.zeros(count))


def sum_by(labels: Ints, sums: Floats, count: int) -> Floats:
    """Sum the rows of `sums` by label, giving `count` rows."""
    return np.column_stack([np.bincount(labels, column, count) for column in sums.T]).astype(np.float64)


def draw_seed(random: np.random.Generator) -> int:
    return int(draw_seeds(random, 1)[0])


def draw_seeds(random: np.random.Generator, count: int) -> Ints:
    return random.integers(1, 2**63, count)
