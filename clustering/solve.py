"""Choose the method, run it and measure the result."""

import time
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.bounds import feasible_bounds
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kpis import ClusterKpis, Kpis, measure_clusters, summarise
from bikezones.clustering.mfua import mfua
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Method, Parameters


@dataclass(frozen=True)
class Solution:
    labels: Ints
    method: Method
    kpis: Kpis
    cluster_kpis: ClusterKpis
    bounds_met: bool
    solve_seconds: float
    warnings: tuple[str, ...]


def solve(network: Network, parameters: Parameters) -> Solution:
    started = time.perf_counter()
    bounds = feasible_bounds(network.stations, parameters.min_size, parameters.max_size, parameters.clusters)
    warnings = []
    if parameters.clusters not in (None, bounds.clusters):
        warnings.append(
            f"{parameters.clusters} clusters do not fit the size bounds; the nearest count is used"
        )
    labels = mfua(network, bounds, np.random.default_rng(parameters.seed))
    seconds = time.perf_counter() - started
    clusters = measure_clusters(network, labels)
    bounds_met = bounds.smallest == parameters.min_size
    return Solution(
        labels, parameters.method, summarise(clusters), clusters, bounds_met, seconds, tuple(warnings)
    )
