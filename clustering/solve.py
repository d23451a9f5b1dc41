"""Run the chosen method on one period, and compute the KPIs of the result."""

import time
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from bikezones.clustering.bounds import Bounds, feasible_bounds
from bikezones.clustering.compact import Search, Tuning
from bikezones.clustering.exact import exact
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kmeans import GeographicClusters, kmeans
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
    geographic_labels: Ints | None  # The k-means clusters, if they were computed.
    solve_seconds: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Baseline:
    """The k-means clusters, and the state of the random generator after they were computed.

    `mfua-compact` continues from that state, so reusing a baseline gives the same result as computing it
    again.
    """

    geographic: GeographicClusters
    random: np.random.Generator


def draw_baseline(network: Network, parameters: Parameters) -> Baseline:
    random = np.random.default_rng(parameters.seed)
    return Baseline(kmeans(network, _bounds(network, parameters), parameters.effort, random), random)


def shared_baseline(network: Network, parameters: Parameters) -> Baseline | None:
    """Return a baseline that can be reused for any flows among these stations.

    Return None if a station has no position, because its cluster then depends on the flows.
    """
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
    """Return the solution with the k-means clusters added for comparison, unless no station has a position."""
    if solution.geographic_labels is not None or not network.placed.any():
        return solution
    baseline = baseline or draw_baseline(network, parameters)
    return replace(solution, geographic_labels=baseline.geographic.labels)
