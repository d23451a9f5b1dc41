"""Repeat the experiments of Wang et al. (2022), section 5, on other cities."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from benchmarks.common import city_parser, print_table, six_hours
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.similarity import ABSENT, similarity
from bikezones.clustering.solve import solve
from bikezones.tasks.day.periods import Period, period_station_matrix


def region(network: Network, size: int) -> Network:
    """Return the network of the `size` stations nearest to the busiest one, with the trips between them."""
    busiest = np.argmax(np.bincount(network.origin, network.trips, network.stations) * network.placed)
    inside = np.sort(np.argsort(np.hypot(*(network.points_km - network.points_km[busiest]).T))[:size])
    kept = np.isin(network.origin, inside) & np.isin(network.destination, inside)
    ends = (np.searchsorted(inside, stations[kept]) for stations in (network.origin, network.destination))
    return Network(*ends, network.trips[kept], network.lat[inside], network.lon[inside])


def small_regions(hours: list[Period], step: int) -> Iterator[list[object]]:
    for period in (period for period in hours if period.start.hour in (7, 17)):
        for size in range(20, min(period.network.stations, 180) + 1, step):
            network, (low, high) = region(period.network, size), (10, 20) if size < 40 else (20, 30)
            sizes = {"min_size": low, "max_size": high, "clusters": max(size // 20, 2)}
            mfua, exact, kmeans = (
                solve(network, Parameters(method=m, **sizes)) for m in ("mfua", "exact", "kmeans")
            )
            row: list[object] = [f"{period.start:%H:%M}", size, mfua.kpis.clusters]
            for solution in (mfua, exact, kmeans):
                row += [
                    f"{solution.kpis.avg_q:.2f} / {solution.kpis.max_q:.0f}",
                    f"{1000 * solution.solve_seconds:.1f}",
                ]
            yield [*row, f"{exact.gap:.0%}"]


def whole_city(name: str, hours: list[Period]) -> None:
    solutions = {m: [solve(p.network, Parameters(method=m)) for p in hours] for m in ("mfua", "mfua-compact")}
    rows = []
    for method, solved in solutions.items():
        for period, solution in zip(hours, solved, strict=True):
            k, sizes = solution.kpis, np.histogram(solution.cluster_kpis.stations, [0, 25, 30, 35, 41])[0]
            figures = [round(k.q), k.apdiob_pct, k.ad_km, k.max_d_km, k.clusters, k.stations]
            rows.append([method, f"{period.start:%H:%M}", *figures, " / ".join(map(str, sizes))])
    header = [
        "Method",
        "Hour",
        "Q",
        "APDIOB %",
        "AD km",
        "Max.D km",
        "Clusters",
        "Stations",
        "Of 20-24 / 25-29 / 30-34 / 35-40",
    ]
    print_table(f"{name}: the six hours and cluster sizes (Table 5, Fig. 6)", header, rows)

    labels = [
        period_station_matrix(hours, [s.labels for s in solved], ABSENT) for solved in solutions.values()
    ]
    rows = []
    for a, b in combinations(range(len(hours)), 2):
        alike = [similarity(table[a], table[b]) for table in labels]
        cells = [f"{s.beta:.3f} / {s.beta_chance:.3f} / {s.adjusted_rand:.2f}" for s in alike]
        rows.append([f"{hours[a].start:%H} and {hours[b].start:%H}", *cells])
    print_table(f"{name}: beta / chance / adjusted Rand (Table 6)", ["Hours", *solutions], rows)


def main() -> None:
    parser = city_parser(__doc__)
    parser.add_argument("--step", type=int, default=10, help="step between region sizes, in stations")
    arguments = parser.parse_args()
    for city in arguments.cities:
        hours = six_hours(city)
        list(small_regions(hours, 200))  # Load the compiled code before anything is timed.
        header = ["Hour", "Stations", "Clusters", "mfua", "ms", "exact", "ms", "kmeans", "ms", "Gap of exact"]
        print_table(
            f"{city.name}: Avg.Qc / Max.Qc in regions (Tables 3 and 4)",
            header,
            small_regions(hours, arguments.step),
        )
        whole_city(city.name, hours)


if __name__ == "__main__":
    main()
