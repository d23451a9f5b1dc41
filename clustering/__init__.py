"""Cluster one period's stations, from a notebook or the pipeline. Needs neither Prefect nor DuckDB.

The public names are those in `__all__`; the modules beside this one are internal.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic

from bikezones.clustering.kpis import ClusterKpis, Kpis
from bikezones.clustering.network import Station, number_stations
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.solve import solve

__all__ = ["ClusterKpis", "Clustering", "Kpis", "Parameters", "cluster"]


@dataclass(frozen=True)
class Clustering(Generic[Station]):
    assignments: dict[Station, int]  # Clusters are numbered from 0, and index the arrays of `cluster_kpis`.
    kpis: Kpis
    cluster_kpis: ClusterKpis
    method: str  # The method that ran. It is mfua if the chosen method needs positions and there are none.
    bounds_met: bool  # False if no number of clusters fits the size bounds. Some are then below `min_size`.
    gap: float | None  # For exact, the relative optimality gap: (Q - proven lower bound) / Q.
    solve_seconds: float
    warnings: tuple[str, ...]


def cluster(
    flows: Iterable[tuple[Station, Station, float]],
    positions: Mapping[Station, tuple[float, float]] | None = None,
    parameters: Parameters | None = None,
) -> Clustering[Station]:
    """Put each station of the flows in one cluster, so that clusters gain about as many bikes as they lose.

    `flows` are (origin, destination, trips), with any hashable station ids. `positions` gives
    (latitude, longitude) for some or all of the stations. Raises ValueError for unusable input.

    >>> result = cluster([("a", "b", 3), ("c", "d", 1)], parameters=Parameters(min_size=2, max_size=2))
    >>> result.assignments, result.kpis.q
    ({'a': 0, 'b': 0, 'c': 1, 'd': 1}, 0.0)
    """
    stations, network = number_stations(flows, positions or {})
    solution = solve(network, parameters or Parameters())
    return Clustering(
        assignments=dict(zip(stations, solution.labels.tolist(), strict=True)),
        kpis=solution.kpis,
        cluster_kpis=solution.cluster_kpis,
        method=solution.method,
        bounds_met=solution.bounds_met,
        gap=solution.gap,
        solve_seconds=solution.solve_seconds,
        warnings=solution.warnings,
    )
