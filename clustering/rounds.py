"""Run rounds of annealing, and record the best result whose AD is within the budget.

A whole series of rounds runs in one kernel, so the threads that solve periods seldom wait for the GIL.
"""

import math
from typing import NamedTuple

from bikezones.clustering.annealing import NET, Clusters, Heat, Nodes, Objective, anneal
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.kpis import average_of_means_km


class Problem(NamedTuple):
    """The inputs that stay constant during a search."""

    nodes: Nodes
    placed_nodes: Ints  # The node of each placed station.
    placed_vectors: Floats
    budget_km: float  # The largest AD that a result may have.
    unit: float  # Converts temperatures and weights to kilometres of width.
    swap_share: float


class Best(NamedTuple):
    """The best result so far with AD within the budget: the lowest Q, and for equal Q the lowest AD."""

    q_and_ad: Floats
    node_labels: Ints


class RoundSettings(NamedTuple):
    temperature: float
    weight: float
    softness: float
    max_total_width: float
    sweeps: int
    seed: int


class CoolingSchedule(NamedTuple):
    """The settings of a series of rounds. Each array has one entry per round."""

    temperatures: Floats
    softnesses: Floats
    targets_km: Floats  # The AD to aim for.
    seeds: Ints
    sweeps: int


class Steering(NamedTuple):
    """The state and settings of the feedback control that runs between rounds."""

    pressure: Floats  # Per cluster, from -1 to 1. It acts like the multiplier of an augmented Lagrangian.
    bias_rate: float  # How fast the pressure follows a cluster's net inflow.
    gain: float  # How strongly the weight reacts when AD misses its target.
    max_weight: float


@inner_kernel
def q_of(clusters: Clusters) -> float:
    q = 0.0
    for cluster in range(len(clusters.sums)):
        q += abs(clusters.sums[cluster, NET])
    return round(q, 6)


@kernel
def run_round(
    problem: Problem, clusters: Clusters, base: Objective, best: Best, settings: RoundSettings
) -> float:
    """Anneal at one temperature, update `best` if the result is better, and return the result's exact AD."""
    weight = settings.weight * problem.unit
    objective = Objective(
        base.bounds,
        base.is_kmeans,
        weight,
        settings.softness,
        base.radius_limit,
        base.fallback_width,
        settings.max_total_width,
    )
    heat = Heat(settings.temperature * problem.unit, settings.sweeps, problem.swap_share, settings.seed)
    anneal(problem.nodes, clusters, objective, heat)
    labels = problem.placed_nodes.copy()
    for station in range(len(labels)):
        labels[station] = clusters.label[labels[station]]
    q, ad_km = q_of(clusters), average_of_means_km(problem.placed_vectors, labels, len(clusters.sums))
    if ad_km <= problem.budget_km and (q, ad_km) < (best.q_and_ad[0], best.q_and_ad[1]):
        best.q_and_ad[0], best.q_and_ad[1] = q, ad_km
        for node in range(len(clusters.label)):
            best.node_labels[node] = clusters.label[node]
    return ad_km


@kernel
def run_steered_rounds(
    problem: Problem,
    clusters: Clusters,
    base: Objective,
    best: Best,
    cooling: CoolingSchedule,
    steering: Steering,
    weight: float,
) -> tuple[float, float]:
    """Run every round of the schedule, and return the final weight and AD.

    After each round, the weight of imbalance rises if AD is below its target and falls if AD is above it. The
    pressure grows on each cluster that is still unbalanced.
    """
    pressure, ad_km = steering.pressure, 0.0
    for n in range(len(cooling.seeds)):
        softness = cooling.softnesses[n]
        for cluster in range(len(pressure)):
            clusters.bias[cluster] = pressure[cluster] * softness
        settings = RoundSettings(
            cooling.temperatures[n], weight, softness, math.inf, cooling.sweeps, cooling.seeds[n]
        )
        ad_km = run_round(problem, clusters, base, best, settings)
        for cluster in range(len(pressure)):
            push = steering.bias_rate * clusters.sums[cluster, NET] / softness
            pressure[cluster] = min(max(pressure[cluster] + push, -1.0), 1.0)
        headroom = math.log((cooling.targets_km[n] + 1e-9) / (ad_km + 1e-9))
        weight = min(weight * math.exp(min(max(steering.gain * headroom, -0.3), 0.3)), steering.max_weight)
    return weight, ad_km
