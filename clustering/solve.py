"""Choose the method, run it and measure the result."""

import time
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.bounds import Bounds, feasible_bounds
from bikezones.clustering.compact import Search, Tuning
from bikezones.clustering.exact import exact
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kmeans import Geographic, kmeans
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


@dataclass(frozen=True, eq=False)
class Baseline:
    """Geographic clusters, and the state in which drawing them left the generator."""

    geographic: Geographic
    random: np.random.Generator


def draw_baseline(network: Network, parameters: Parameters) -> Baseline:
    random = np.random.default_rng(parameters.seed)
    return Baseline(kmeans(network, _bounds(network, parameters), parameters.effort, random), random)


def shared_baseline(network: Network, parameters: Parameters) -> Baseline | None:
    """One baseline for any flows among these stations. None if a station has no position, as it then follows its flows."""
    return draw_baseline(network, parameters) if network.placed.all() else None


def _bounds(network: Network, parameters: Parameters) -> Bounds:
    return feasible_bounds(network.stations, parameters.min_size, parameters.max_size, parameters.clusters)


def solve(network: Network, parameters: Parameters, baseline: Baseline | None = None) -> Solution:
    started = time.perf_counter()
    bounds = _bounds(network, parameters)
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
        baseline = baseline or draw_baseline(network, parameters)
        labels = geographic = baseline.geographic.labels
        if method == "mfua-compact":
            start = baseline.geographic.with_flows(network)
            labels = Search(start, parameters.spread, deepcopy(baseline.random), Tuning()).run()

    seconds = time.perf_counter() - started
    clusters = measure_clusters(network, labels)
    bounds_met = bounds.smallest == parameters.min_size
    return Solution(
        labels, method, summarise(clusters), clusters, bounds_met, gap, geographic, seconds, tuple(warnings)
    )


def with_geographic_labels(
    solution: Solution, network: Network, parameters: Parameters, baseline: Baseline | None = None
) -> Solution:
    """Add the baseline that results are compared with, where there are positions to draw it from."""
    if solution.geographic_labels is not None or not network.placed.any():
        return solution
    baseline = baseline or draw_baseline(network, parameters)
    return replace(solution, geographic_labels=baseline.geographic.labels)
