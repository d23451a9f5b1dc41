"""The `mfua-compact` method: find the lowest Q whose AD stays within a budget.

docs/method.md states the objective and explains each stage.
"""

import math
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.annealing import Objective, clusters_of, draw_seed, draw_seeds, measure_widths
from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.kmeans import GeographicClusters
from bikezones.clustering.kpis import average_distance_km, total_imbalance
from bikezones.clustering.rounds import (
    Best,
    CoolingSchedule,
    Problem,
    RoundSettings,
    Steering,
    run_round,
    run_steered_rounds,
)


@dataclass(frozen=True)
class Tuning:
    """The constants of the search, tuned on the peak hours of three cities. The benchmarks switch some off.

    Temperatures and weights are relative to the radius that one station adds to a cluster (`Problem.unit`).
    """

    sweeps: int = 3000
    rounds: int = 60
    first_temperature: float = 0.85
    last_temperature: float = 0.08
    first_softness: float = 60.0  # As a multiple of a station's typical net inflow.
    last_softness: float = 1.7  # In bikes.
    first_weight: float = 0.5  # Divided by a station's typical net inflow.
    max_weight: float = 6.0
    steering_gain: float = 15.0
    ad_per_temperature: float = 0.06  # The share by which AD shrinks when the temperature falls by 1.
    bias_rate: float = 0.5
    swap_share: float = 0.25
    widest: float = 1.12  # The radius limit is this times `spread` times the largest k-means radius.
    settling_share: float = 0.1  # Of `sweeps`, like `spending_share`.
    spending_share: float = 0.15


class Search:
    """One run of `mfua-compact`. It starts from the k-means clusters, and keeps the best result it finds."""

    def __init__(
        self, start: GeographicClusters, spread: float, random: np.random.Generator, tuning: Tuning
    ) -> None:
        self.start, self.random, self.tuning = start, random, tuning
        self.clusters = clusters_of(start.plane.nodes, start.node_labels, start.bounds.clusters)
        measure_widths(self.clusters, Objective(start.bounds))
        radii, network = self.clusters.width, start.network
        median_radius = float(np.median(radii[radii > 0])) if radii.any() else 0.0
        radius_limit = float(radii.max()) * spread * tuning.widest
        self.objective = Objective(
            start.bounds, radius_limit=radius_limit, fallback_width=median_radius * spread
        )
        self.typical_net = max(float(np.sqrt(np.mean(network.net_inflow**2))), 0.5)
        self.weight = tuning.first_weight / self.typical_net
        self.ad_km = average_distance_km(network, start.labels)
        self.budget_km = spread * self.ad_km
        self.problem = Problem(
            start.plane.nodes,
            start.plane.node_of_station[network.placed],
            network.placed_vectors,
            self.budget_km,
            (median_radius or 1) * len(radii) / network.stations,
            float(tuning.swap_share),
        )
        rates = map(float, (tuning.bias_rate, tuning.steering_gain, tuning.max_weight))
        self.steering = Steering(np.zeros(len(radii)), *rates)
        q = round(total_imbalance(network.net_inflow, start.labels), 6)
        self.best = Best(np.array([q, self.ad_km]), start.node_labels.copy())

    def run(self) -> Ints:
        """Run the stages, and return the cluster of each station."""
        if self.start.bounds.clusters > 1:
            self.balance()
            self.return_to_budget()
            self.settle()
            self.spend_spare_distance()
        return self.best.node_labels[self.start.plane.node_of_station]

    def balance(self) -> None:
        """Lower the temperature, and adjust the weight of imbalance so that AD ends at the budget."""
        tuning = self.tuning
        self.steered_rounds(
            (1 - tuning.settling_share) / tuning.rounds,
            np.geomspace(tuning.first_temperature, tuning.last_temperature, tuning.rounds),
            np.geomspace(tuning.first_softness * self.typical_net, tuning.last_softness, tuning.rounds),
        )

    def steered_rounds(self, share: float, temperatures: Floats, softnesses: Floats) -> None:
        """Run one round per temperature. Each round uses `share` of all sweeps."""
        above_last = temperatures - self.tuning.last_temperature
        targets_km = self.budget_km * (1 + self.tuning.ad_per_temperature * above_last)
        seeds = draw_seeds(self.random, len(temperatures))
        cooling = CoolingSchedule(temperatures, softnesses, targets_km, seeds, self._sweeps(share))
        self.weight, self.ad_km = run_steered_rounds(
            self.problem, self.clusters, self.objective, self.best, cooling, self.steering, self.weight
        )

    def return_to_budget(self) -> None:
        """Lower the weight of imbalance until AD is within the budget: `balance` can end slightly above it."""
        for _ in range(30):
            if self.ad_km <= self.budget_km:
                break
            self.weight *= 0.88
            self.anneal_round(0.002, self.tuning.last_temperature / 2, self.weight, self.tuning.last_softness)
        self.clusters.bias[:] = 0

    def settle(self) -> None:
        """Cool to zero on the exact Q (no softness, no bias), with the budget as a hard limit on the widths."""
        self._cool_to_zero(self.tuning.settling_share, 0.1, self.weight, 3 * self.weight)

    def spend_spare_distance(self) -> None:
        """If Q is above 0 and AD is clearly below the budget, search again with a very high weight on Q.

        The last few bikes of imbalance must pass through several clusters before they cancel out. This needs
        a higher temperature than `settle` uses.
        """
        weight = 10 * self.tuning.max_weight
        if self.best.q_and_ad[0] > 0 and self.ad_km <= 0.98 * self.budget_km:
            self._cool_to_zero(self.tuning.spending_share, 1.5, weight, weight)

    def _cool_to_zero(
        self, share: float, temperature: float, first_weight: float, last_weight: float
    ) -> None:
        rounds = 12
        for round_temperature, weight in zip(
            np.linspace(temperature, 0, rounds), np.geomspace(first_weight, last_weight, rounds), strict=True
        ):
            # The widths only approximate AD, so their limit is recomputed from the exact AD in each round.
            width_limit = (
                self.clusters.width.sum() * 0.9995 * self.budget_km / self.ad_km if self.ad_km else math.inf
            )
            is_over = self.ad_km > self.budget_km
            self.anneal_round(
                share / rounds,
                round_temperature,
                0.7 * self.weight if is_over else weight,
                max_total_width=width_limit,
            )

    def anneal_round(
        self,
        share: float,
        temperature: float,
        weight: float,
        softness: float = 0,
        max_total_width: float = math.inf,
    ) -> None:
        """Run one round with a fixed weight, using `share` of all sweeps."""
        values = map(float, (temperature, weight, softness, max_total_width))
        settings = RoundSettings._make((*values, self._sweeps(share), draw_seed(self.random)))
        self.ad_km = run_round(self.problem, self.clusters, self.objective, self.best, settings)

    def _sweeps(self, share: float) -> int:
        return max(round(share * self.tuning.sweeps * self.start.effort), 1)
