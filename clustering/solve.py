"""Choose the method, run it and measure the result."""

import time
from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.bounds import feasible_bounds
from bikezones.clustering.compact import Search, Tuning
from bikezones.clustering.exact import exact
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kmeans import kmeans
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
    gap: float | None
    geographic_labels: Ints | None  # Known only where the method starts from them.
    solve_seconds: float
    warnings: tuple[str, ...]


def solve(network: Network, parameters: Parameters) -> Solution:
    started = time.perf_counter()
    bounds = feasible_bounds(network.stations, parameters.min_size, parameters.max_size, parameters.clusters)
    random = np.random.default_rng(parameters.seed)
    method, gap, geographic, warnings = parameters.method, None, None, []
    if parameters.clusters not in (None, bounds.clusters):
        warnings.append(
            f"{parameters.clusters} clusters do not fit the size bounds; the nearest count is used"
        )
    if method in ("mfua-compact", "kmeans") and not network.placed.any():
        warnings.append(f"no station has a position, so mfua is used instead of {method}")
        method = "mfua"

    if method == "mfua":
        labels = mfua(network, bounds, random)
    elif method == "exact":
        labels, gap = exact(network, bounds, mfua(network, bounds, random), parameters.time_limit)
        if gap > 1e-9:
            warnings.append("exact reached its time limit; gap says how far from proven its result is")
    else:
        start = kmeans(network, bounds, parameters.effort, random)
        labels = geographic = start.labels
        if method == "mfua-compact":
            labels = Search(start, parameters.spread, random, Tuning()).run()

    seconds = time.perf_counter() - started
    clusters = measure_clusters(network, labels)
    bounds_met = bounds.smallest == parameters.min_size
    return Solution(
        labels, method, summarise(clusters), clusters, bounds_met, gap, geographic, seconds, tuple(warnings)
    )


def with_geographic_labels(solution: Solution, network: Network, parameters: Parameters) -> Solution:
    """Add the baseline that results are compared with, where there are positions to draw it from."""
    if solution.geographic_labels is not None or not network.placed.any():
        return solution
    return replace(solution, geographic_labels=solve(network, replace(parameters, method="kmeans")).labels)
