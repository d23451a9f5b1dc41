"""MFUA with a distance term: the lowest Q whose AD stays within a budget. docs/method.md explains each stage."""

import math
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.annealing import Objective, clusters_of, draw_seed, draw_seeds, measure_widths
from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.kmeans import Geographic
from bikezones.clustering.kpis import average_distance_km, total_imbalance
from bikezones.clustering.rounds import Best, Cooling, Course, Round, Steering, play, steer


@dataclass(frozen=True)
class Tuning:
    """Found by a search over the peak hours of three cities. The benchmarks switch parts of it off.

    Temperatures and weights are in units of the radius that a station adds to a cluster.
    """

    sweeps: int = 3000
    rounds: int = 60
    first_temperature: float = 0.85
    last_temperature: float = 0.08
    first_softness: float = 60.0  # In typical net inflows of a station.
    last_softness: float = 1.7  # In bikes.
    first_weight: float = 0.5  # For a typical net inflow.
    heaviest_weight: float = 6.0
    steering_gain: float = 15.0
    thermal_width: float = 0.06  # The share of AD that cooling by one unit takes back.
    bias_rate: float = 0.5
    swap_share: float = 0.25
    widest: float = 1.12  # Times the spread, times the widest geographic cluster.
    settling_share: float = 0.1
    spending_share: float = 0.15


class Search:
    """Starts from geographic clusters, and remembers the best that it meets within the budget."""

    def __init__(self, start: Geographic, spread: float, random: np.random.Generator, tuning: Tuning) -> None:
        self.start, self.random, self.tuning = start, random, tuning
        self.clusters = clusters_of(start.plane.nodes, start.node_labels, start.bounds.clusters)
        measure_widths(self.clusters, Objective(start.bounds))
        radii, network = self.clusters.width, start.network
        usual_radius = float(np.median(radii[radii > 0])) if radii.any() else 0.0
        widest = float(radii.max()) * spread * tuning.widest
        self.objective = Objective(start.bounds, widest=widest, lone_width=usual_radius * spread)
        self.typical_net = max(float(np.sqrt(np.mean(network.net_inflow**2))), 0.5)
        self.weight = tuning.first_weight / self.typical_net
        self.ad_km = average_distance_km(network, start.labels)
        self.budget_km = spread * self.ad_km
        self.course = Course(
            start.plane.nodes,
            start.plane.node_of_station[network.placed],
            network.placed_vectors,
            self.budget_km,
            (usual_radius or 1) * len(radii) / network.stations,
            float(tuning.swap_share),
        )
        rates = map(float, (tuning.bias_rate, tuning.steering_gain, tuning.heaviest_weight))
        self.steering = Steering(np.zeros(len(radii)), *rates)
        q = round(total_imbalance(network.net_inflow, start.labels), 6)
        self.best = Best(np.array([q, self.ad_km]), start.node_labels.copy())

    def run(self) -> Ints:
        if self.start.bounds.clusters > 1:
            self.balance()
            self.return_to_budget()
            self.settle()
            self.spend_spare_distance()
        return self.best.node_labels[self.start.plane.node_of_station]

    def balance(self) -> None:
        """Cool down, while steering the weight of imbalance so that AD ends at the budget."""
        tuning = self.tuning
        self.steered_rounds(
            (1 - tuning.settling_share) / tuning.rounds,
            np.geomspace(tuning.first_temperature, tuning.last_temperature, tuning.rounds),
            np.geomspace(tuning.first_softness * self.typical_net, tuning.last_softness, tuning.rounds),
        )

    def steered_rounds(self, share: float, temperatures: Floats, softnesses: Floats) -> None:
        warmth = temperatures - self.tuning.last_temperature
        targets_km = self.budget_km * (1 + self.tuning.thermal_width * warmth)
        seeds = draw_seeds(self.random, len(temperatures))
        cooling = Cooling(temperatures, softnesses, targets_km, seeds, self._sweeps(share))
        self.weight, self.ad_km = steer(
            self.course, self.clusters, self.objective, self.best, cooling, self.steering, self.weight
        )

    def return_to_budget(self) -> None:
        """Steering ends near the budget, on either side of it."""
        for _ in range(30):
            if self.ad_km <= self.budget_km:
                break
            self.weight *= 0.88
            self.anneal_round(0.002, self.tuning.last_temperature / 2, self.weight, self.tuning.last_softness)
        self.clusters.bias[:] = 0

    def settle(self) -> None:
        """Freeze on the true Q, with the budget as a wall."""
        self._freeze(self.tuning.settling_share, 0.1, self.weight, 3 * self.weight)

    def spend_spare_distance(self) -> None:
        """A last stray bike must cross several clusters to cancel out, which takes more heat."""
        weight = 10 * self.tuning.heaviest_weight
        if self.best.q_and_ad[0] > 0 and self.ad_km <= 0.98 * self.budget_km:
            self._freeze(self.tuning.spending_share, 1.5, weight, weight)

    def _freeze(self, share: float, temperature: float, first_weight: float, last_weight: float) -> None:
        rounds = 12
        for cooled, weight in zip(
            np.linspace(temperature, 0, rounds), np.geomspace(first_weight, last_weight, rounds), strict=True
        ):
            # The radii only track AD, so the wall is set again from the true AD each round.
            wall = (
                self.clusters.width.sum() * 0.9995 * self.budget_km / self.ad_km if self.ad_km else math.inf
            )
            is_over = self.ad_km > self.budget_km
            self.anneal_round(
                share / rounds, cooled, 0.7 * self.weight if is_over else weight, total_width=wall
            )

    def anneal_round(
        self,
        share: float,
        temperature: float,
        weight: float,
        softness: float = 0,
        total_width: float = math.inf,
    ) -> None:
        values = map(float, (temperature, weight, softness, total_width))
        this = Round._make((*values, self._sweeps(share), draw_seed(self.random)))
        self.ad_km = play(self.course, self.clusters, self.objective, self.best, this)

    def _sweeps(self, share: float) -> int:
        return max(round(share * self.tuning.sweeps * self.start.effort), 1)
