"""Rounds of annealing under a budget of AD. Whole series run in one kernel, so periods seldom wait for the GIL."""

import math
from typing import NamedTuple

from bikezones.clustering.annealing import NET, Clusters, Heat, Nodes, Objective, anneal
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.kpis import average_of_means_km


class Course(NamedTuple):
    """What a search may not change."""

    nodes: Nodes
    placed_nodes: Ints  # The node of each placed station.
    placed_vectors: Floats
    budget_km: float
    unit: float  # Of temperatures and weights.
    swap_share: float


class Best(NamedTuple):
    """The lowest Q met within the budget, and of equals the lowest AD."""

    q_and_ad: Floats
    node_labels: Ints


class Round(NamedTuple):
    temperature: float
    weight: float
    softness: float
    total_width: float
    sweeps: int
    seed: int


class Cooling(NamedTuple):
    """One entry a round."""

    temperatures: Floats
    softnesses: Floats
    targets_km: Floats
    seeds: Ints
    sweeps: int


class Steering(NamedTuple):
    pressure: Floats  # For each cluster, from -1 to 1: the multipliers of an augmented Lagrangian.
    bias_rate: float
    gain: float
    heaviest_weight: float


@inner_kernel
def q_of(clusters: Clusters) -> float:
    q = 0.0
    for cluster in range(len(clusters.sums)):
        q += abs(clusters.sums[cluster, NET])
    return round(q, 6)


@kernel
def play(course: Course, clusters: Clusters, base: Objective, best: Best, this: Round) -> float:
    """Anneal once, and return the true AD."""
    weight = this.weight * course.unit
    objective = Objective(
        base.bounds, base.is_kmeans, weight, this.softness, base.widest, base.lone_width, this.total_width
    )
    heat = Heat(this.temperature * course.unit, this.sweeps, course.swap_share, this.seed)
    anneal(course.nodes, clusters, objective, heat)
    labels = course.placed_nodes.copy()
    for station in range(len(labels)):
        labels[station] = clusters.label[labels[station]]
    q, ad_km = q_of(clusters), average_of_means_km(course.placed_vectors, labels, len(clusters.sums))
    if ad_km <= course.budget_km and (q, ad_km) < (best.q_and_ad[0], best.q_and_ad[1]):
        best.q_and_ad[0], best.q_and_ad[1] = q, ad_km
        for node in range(len(clusters.label)):
            best.node_labels[node] = clusters.label[node]
    return ad_km


@kernel
def steer(
    course: Course,
    clusters: Clusters,
    base: Objective,
    best: Best,
    cooling: Cooling,
    steering: Steering,
    weight: float,
) -> tuple[float, float]:
    """After each round, move the weight of imbalance so that AD nears its target. Returns the last weight and AD."""
    pressure, ad_km = steering.pressure, 0.0
    for n in range(len(cooling.seeds)):
        softness = cooling.softnesses[n]
        for cluster in range(len(pressure)):
            clusters.bias[cluster] = pressure[cluster] * softness
        this = Round(cooling.temperatures[n], weight, softness, math.inf, cooling.sweeps, cooling.seeds[n])
        ad_km = play(course, clusters, base, best, this)
        for cluster in range(len(pressure)):
            push = steering.bias_rate * clusters.sums[cluster, NET] / softness
            pressure[cluster] = min(max(pressure[cluster] + push, -1.0), 1.0)
        room = math.log((cooling.targets_km[n] + 1e-9) / (ad_km + 1e-9))
        weight = min(weight * math.exp(min(max(steering.gain * room, -0.3), 0.3)), steering.heaviest_weight)
    return weight, ad_km
