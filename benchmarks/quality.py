"""Measure mfua-compact: its quality over five seeds, an ablation of its stages, and Q against AD."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.common import city_parser, print_table, references, six_hours
from bikezones.clustering import annealing
from bikezones.clustering.bounds import feasible_bounds
from bikezones.clustering.compact import Search, Tuning
from bikezones.clustering.graph import link
from bikezones.clustering.kmeans import kmeans
from bikezones.clustering.kpis import measure_clusters, summarise
from bikezones.clustering.mfua import unfold
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.solve import solve

SEEDS = range(5)
SPREADS = (1.0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.5)


@dataclass(frozen=True)
class City:
    name: str
    networks: list[Network]
    baseline: np.ndarray  # Q, AD and Max.D of k-means by hour, from reference.csv or else our `kmeans`.


@dataclass(frozen=True)
class Variant:
    spread: float = 1.25
    effort: float = 1.0
    tuning: Tuning = field(default_factory=Tuning)
    search: type[Search] = Search


class WithGroupMoves(Search):
    """A search that spends half of each round on moving groups of stations together.

    The groups have up to three neighbouring stations, and are formed by MFUA's unfolding step.
    """

    def steered_rounds(self, share: float, temperatures: np.ndarray, softnesses: np.ndarray) -> None:
        for n, (temperature, softness) in enumerate(zip(temperatures, softnesses, strict=True)):
            self.clusters.bias[:] = self.steering.pressure * softness
            self.move_groups(share / 2, temperature, self.weight, softness)
            super().steered_rounds(share / 2, temperatures[n : n + 1], softnesses[n : n + 1])

    def anneal_round(
        self, share: float, temperature: float, weight: float, softness: float = 0, **wall: float
    ) -> None:
        if softness:
            share /= 2
            self.move_groups(share, temperature, weight, softness)
        super().anneal_round(share, temperature, weight, softness, **wall)

    def move_groups(self, share: float, temperature: float, weight: float, softness: float) -> None:
        nodes, labels, unit = self.start.plane.nodes, self.clusters.label, self.problem.unit
        heads = nodes.nearest[:4].ravel().astype(np.int64)
        tails = np.arange(len(heads)) % len(labels)
        inside = labels[tails] == labels[heads]
        sizes, nets = nodes.sums[:, annealing.SIZE].astype(np.int64), nodes.sums[:, annealing.NET].copy()
        group = unfold(link(tails[inside], heads[inside], np.ones(inside.sum()), sizes, nets), 3, self.random)
        member = np.unique(group, return_index=True)[1]
        nearest = np.ascontiguousarray(group[nodes.nearest[:, member]], dtype=np.int32)
        groups = annealing.Nodes(annealing.sum_by(group, nodes.sums, len(member)), nearest)
        clusters = self.clusters._replace(label=labels[member])
        objective = self.objective._replace(weight=weight * unit, softness=float(softness))
        sweeps = max(round(share * self.tuning.sweeps * len(labels) / len(member)), 1)
        heat = annealing.Heat(float(temperature * unit), sweeps, 0.25, annealing.draw_seed(self.random))
        annealing.anneal(groups, clusters, objective, heat)
        labels[:] = clusters.label[group]


def without(stage: str) -> Variant:
    return Variant(search=type("Ablated", (Search,), {stage: lambda self: None}))


ABLATIONS = {
    "everything": Variant(),
    "no balancing": without("balance"),
    "no softness": Variant(tuning=Tuning(first_softness=1e-3, last_softness=1e-3)),
    "no pressure": Variant(tuning=Tuning(bias_rate=0)),
    "no steering": Variant(tuning=Tuning(steering_gain=0)),
    "no swaps": Variant(tuning=Tuning(swap_share=0)),
    "no limit on the widest": Variant(tuning=Tuning(widest=1e9)),
    "no return to the budget": without("return_to_budget"),
    "no settling": without("settle"),
    "no spending": without("spend_spare_distance"),
    "plus MFUA's group moves": Variant(search=WithGroupMoves),
}


def load_city(folder: Path) -> City:
    networks = [period.network for period in six_hours(folder)]
    names = ("q", "ad_km", "max_d_km")
    baseline = [[float(row[f"kmeans_{name}"]) for name in names] for row in references(folder)] or [
        [getattr(solve(network, Parameters(method="kmeans")).kpis, name) for name in names]
        for network in networks
    ]
    return City(folder.name, networks, np.array(baseline))


def measure(city: City, variant: Variant) -> np.ndarray:
    """Return Q, AD and Max.D as an array of shape (seeds, hours, 3)."""
    figures = np.empty((len(SEEDS), len(city.networks), 3))
    for seed, hour in np.ndindex(figures.shape[:2]):
        network, random = city.networks[hour], np.random.default_rng(seed)
        start = kmeans(network, feasible_bounds(network.stations, 20, 40), variant.effort, random)
        kpis = summarise(
            measure_clusters(network, variant.search(start, variant.spread, random, variant.tuning).run())
        )
        figures[seed, hour] = kpis.q, kpis.ad_km, kpis.max_d_km
    return figures


def targets(cities: list[City]) -> Iterator[list[object]]:
    for city in cities:
        for name, variant in (
            ("default", Variant()),
            ("effort high", Variant(effort=10)),
            ("spread 1.10", Variant(1.1)),
        ):
            found = measure(city, variant)
            q, ratios = found[..., 0].sum(axis=1), found / city.baseline
            shares = f"{q.mean() / city.baseline[:, 0].sum():.1%} ({q.max() / city.baseline[:, 0].sum():.1%})"
            widths = ratios[..., 1].mean(), ratios[..., 1].max(), ratios[..., 2].mean()
            yield [
                city.name,
                name,
                f"{q.mean():.0f} ({q.min():.0f}-{q.max():.0f})",
                shares,
                *map(float, widths),
            ]


def ablation(cities: list[City]) -> Iterator[list[object]]:
    for name, variant in ABLATIONS.items():
        started = time.perf_counter()
        found = [
            np.stack([measure(city, replace(variant, spread=s)) for city in cities]) for s in (1.25, 1.1)
        ]
        milliseconds = round(1000 * (time.perf_counter() - started) / (2 * found[0][..., 0].size))
        ratios = found[0] / np.stack([city.baseline for city in cities])[:, None]
        totals = [round(figures[..., 0].sum() / len(SEEDS)) for figures in found]
        yield [name, *totals, float(ratios[..., 1].mean()), float(ratios[..., 2].max()), milliseconds]


def draw_curve(cities: list[City], path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    for city in cities:
        found = [measure(city, Variant(spread)).mean(axis=0) for spread in SPREADS]
        widths = [(hours[:, 1] / city.baseline[:, 1]).mean() for hours in found]
        axes.plot(
            widths,
            [100 * hours[:, 0].sum() / city.baseline[:, 0].sum() for hours in found],
            "o-",
            label=city.name,
        )
    axes.set(
        xlabel="Mean AD, times that of k-means",
        ylabel="Q, % of k-means",
        title=f"--spread {', '.join(map(str, SPREADS))}",
    )
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def draw_peaks(cities: list[City], path: Path) -> None:
    methods = ("kmeans", "mfua-compact", "mfua")
    figure, rows = plt.subplots(
        len(cities), 3, figsize=(15, 5 * len(cities)), layout="constrained", squeeze=False
    )
    for city, row in zip(cities, rows, strict=True):
        peak = city.networks[city.baseline[:, 0].argmax()]
        for method, axes in zip(methods, row, strict=True):
            solution = solve(peak, Parameters(method=method))
            axes.scatter(*peak.points_km.T, c=solution.labels % 20, cmap="tab20", s=16)
            axes.set(
                aspect="equal",
                title=f"{city.name}, {method}: Q {solution.kpis.q:.0f}, AD {solution.kpis.ad_km:.2f} km",
            )
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = city_parser(__doc__)
    parser.add_argument("--curve", type=Path, help="write the plot of Q against AD to this PNG file")
    parser.add_argument("--maps", type=Path, help="write maps of the peak hours to this PNG file")
    arguments = parser.parse_args()
    cities = [load_city(folder) for folder in arguments.cities]
    if arguments.maps:
        draw_peaks(cities, arguments.maps)
    header = ["City", "Settings", "Q (range)", "Of k-means (worst)", "AD", "Worst AD", "Max.D"]
    print_table("Five seeds", header, targets(cities))
    print_table(
        "Ablation", ["Variant", "Q", "Q at spread 1.10", "AD", "Worst Max.D", "ms a period"], ablation(cities)
    )
    if arguments.curve:
        draw_curve(cities, arguments.curve)


if __name__ == "__main__":
    main()
