"""Compare the clustering methods by running each of them on the same stored origin-destination flows."""

from dataclasses import dataclass, field, replace
from datetime import date
from statistics import fmean
from typing import get_args

from bikezones.clustering.parameters import Method
from bikezones.clustering.solve import Solution
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.day.periods import cluster, parameters_of, read_periods
from bikezones.tasks.results.trip_days import run_with_trips
from bikezones.tasks.settings.groups import PlanSettings
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.upkeep import open_for_reading

COLUMNS = ("method", "clusters", "sizes", "q", "max_q", "apdiob_pct", "ad_km", "max_d_km", "seconds")


@dataclass
class Comparison:
    title: str
    rows: list[tuple[object, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def compare_methods(day: date | None, hour: int | None, settings: PlanSettings) -> Comparison:
    warehouse = open_for_reading(settings)
    run = run_with_trips(warehouse, day)
    with views.open_days(warehouse, [run]) as db:
        periods = read_periods(db, run.day)
    if hour is not None:
        minutes = run.recipe.settings["period_minutes"]
        periods = [p for p in periods if -minutes < 60 * (p.start.hour - hour) + p.start.minute < 60]
    if not periods:
        raise BikezonesError(f"{run.day} has no trips in the chosen time. Choose another --date or --hour.")

    start_time = "" if hour is None else f" {periods[0].start:%H:%M}"
    comparison = Comparison(
        f"{run.day}{start_time}, {len(periods)} period(s). q and seconds are sums over the periods. "
        "q is measured on the trips that the clusters were fitted to."
    )
    # If a period is too large for the exact method, this order makes it fail before it spends time on the others.
    largest_first = sorted(periods, key=lambda period: -period.network.stations)
    for method in get_args(Method):
        parameters = replace(parameters_of(settings), method=method)
        try:
            solutions = [cluster(period, parameters) for period in largest_first]
        except BikezonesError as error:
            comparison.notes.append(f"exact is left out. {error}")
            continue
        comparison.notes += dict.fromkeys(
            f"{method}: {w}." for solution in solutions for w in solution.warnings
        )
        if optimality_gap := max(solution.gap or 0 for solution in solutions):
            comparison.notes.append(f"exact: the largest optimality gap is {optimality_gap:.0%}.")
        if any(solution.method == method for solution in solutions):
            comparison.rows.append((method, *_figures(solutions)))
    return comparison


def _figures(solutions: list[Solution]) -> tuple[object, ...]:
    """Summarise one method's solutions over the periods, in the order of COLUMNS after `method`."""

    def mean(name: str) -> float | None:
        values = [value for solution in solutions if (value := getattr(solution.kpis, name)) is not None]
        return round(fmean(values), 2) if values else None

    sizes = [size for solution in solutions for size in solution.cluster_kpis.stations]
    return (
        round(len(sizes) / len(solutions)),
        f"{min(sizes)}-{max(sizes)}",
        round(sum(solution.kpis.q for solution in solutions)),
        round(max(solution.kpis.max_q for solution in solutions)),
        *map(mean, ("apdiob_pct", "ad_km", "max_d_km")),
        round(sum(solution.solve_seconds for solution in solutions), 2),
    )
