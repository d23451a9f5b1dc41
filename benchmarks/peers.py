"""Compare speed and quality with k-means-constrained and leidenalg, on one core and after a warm-up."""

import os
import tracemalloc
from collections.abc import Callable, Iterator

import igraph
import leidenalg
import numpy as np
from k_means_constrained import KMeansConstrained

from benchmarks.common import best_seconds, city_parser, print_table, six_hours, synthetic_peak
from bikezones.clustering.bounds import feasible_bounds
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kpis import average_distance_km, total_imbalance
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Method, Parameters
from bikezones.clustering.solve import solve

Solver = Callable[[], Ints]


def ours(network: Network, method: Method) -> Solver:
    """Return a solver for one of our methods. Each call builds a new network, so no cached value is reused."""
    arrays = network.origin, network.destination, network.trips, network.lat, network.lon
    return lambda: solve(Network(*arrays), Parameters(method=method)).labels


def constrained_kmeans(network: Network) -> Solver:
    model = KMeansConstrained(*feasible_bounds(network.stations, 20, 40), n_init=3, random_state=0)
    return lambda: model.fit_predict(np.nan_to_num(network.points_km)).astype(np.int64)


def leiden(network: Network) -> Solver:
    graph = igraph.Graph(
        network.stations, list(zip(network.origin, network.destination, strict=True)), directed=True
    )
    weights = network.trips.tolist()

    def partition() -> Ints:
        optimiser = leidenalg.Optimiser()
        optimiser.set_rng_seed(0)
        optimiser.min_comm_size, optimiser.max_comm_size = 20, 40
        optimiser.community_constraint_enforcement = 1
        found = leidenalg.ModularityVertexPartition(graph, weights=weights)
        optimiser.optimise_partition(found)
        return np.array(found.membership)

    return partition


def duel(
    name: str, networks: list[Network], method: Method, peer: Callable[[Network], Solver]
) -> list[object]:
    row: list[object] = [name, f"{min(n.stations for n in networks)}-{max(n.stations for n in networks)}"]
    seconds = []
    for solvers in ([ours(network, method) for network in networks], [peer(network) for network in networks]):
        solved = [(network, solver()) for network, solver in zip(networks, solvers, strict=True)]
        seconds.append(np.array([best_seconds(solver) for solver in solvers]))
        q = sum(total_imbalance(network.net_inflow, labels) for network, labels in solved)
        ad = np.mean([average_distance_km(network, labels) for network, labels in solved])
        row.append(f"{q:.0f} / {ad:.2f} / {1000 * seconds[-1].mean():.1f}")
    return [*row, f"{seconds[1].sum() / seconds[0].sum():.1f} (least {(seconds[1] / seconds[0]).min():.1f})"]


def scaling() -> Iterator[list[object]]:
    small, large = synthetic_peak(2500), synthetic_peak(25_000)
    for method in ("mfua-compact", "mfua"):
        before, after = best_seconds(ours(small, method), 5), best_seconds(ours(large, method), 5)
        tracemalloc.start()
        ours(large, method)()
        yield [
            method,
            f"{before:.3f}",
            f"{after:.3f}",
            after / before,
            tracemalloc.get_traced_memory()[1] // 2**20,
        ]
        tracemalloc.stop()


def main() -> None:
    cities = {
        city.name: [p.network for p in six_hours(city)] for city in city_parser(__doc__).parse_args().cities
    }
    cities["synthetic"] = [synthetic_peak(2500)]
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for method, name, peer in (
        ("mfua-compact", "k-means-constrained", constrained_kmeans),
        ("mfua", "leidenalg", leiden),
    ):
        rows = (duel(city, networks, method, peer) for city, networks in cities.items())
        print_table(
            f"Total Q / mean AD km / mean ms: {method}",
            ["City", "Stations", method, name, "Times faster"],
            rows,
        )
    print_table("Scaling, synthetic", ["Method", "2,500 (s)", "25,000 (s)", "Ratio", "Peak MiB"], scaling())


if __name__ == "__main__":
    main()
