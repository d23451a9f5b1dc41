"""Benchmark hidden demand: the estimates against a known truth, and the failures that mended counts save.

The source is a folder with one CSV file a day: started_at, ended_at, start_station_id and end_station_id.
The station list is a CSV file with station_id, lat, lon and capacity.
"""

import argparse
import shutil
import tempfile
from pathlib import Path
from statistics import fmean, stdev

import polars as pl

from benchmarks.censoring import censor_city
from benchmarks.common import best_seconds, print_table, run_bikezones
from benchmarks.truck_case import City, case_parser, failures
from bikezones.tasks.demand.expected_demand import expect_demand
from bikezones.tasks.replay.playing import Case
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.forecast import PICKUPS, RETURNS
from bikezones.trucks.tuning import Pooling

SCATTER_MINUTES = 30
HIDDEN_BY_DAY = """
    SELECT day, sum(hidden_pickups) AS pickups, sum(hidden_returns) AS returns FROM station_hours GROUP BY day ORDER BY day
"""


def with_history(city: City, history: Path) -> City:
    """Return the case on a copy of its warehouse, to which the status history is added."""
    warehouse = shutil.copytree(city.settings.warehouse, f"{city.settings.warehouse}-with-history")
    run_bikezones("availability", history, "--warehouse", warehouse)
    return city.with_settings(warehouse=warehouse)


def hidden_by_day(city: City) -> pl.DataFrame:
    warehouse = Warehouse(city.settings)
    with views.open_service(warehouse, warehouse.live_service_days().values()) as db:
        return db.sql(HIDDEN_BY_DAY).pl()


def accuracy(name: str, city: City, truth: pl.DataFrame) -> list[object]:
    """Return the true hidden riders of each kind, the estimate as a multiple of them, and that on each day."""
    estimated, row = hidden_by_day(city), list[object]([name])
    for kind, column in ((PICKUPS, "pickups"), (RETURNS, "returns")):
        days = estimated.join(truth.filter(kind=kind).group_by("day").len(), on="day", how="left").sort("day")
        by_day = " ".join(f"{ratio:.2f}" for ratio in (days[column] / days["len"]).drop_nulls())
        row += [f"{days['len'].sum():,}", days[column].sum() / days["len"].sum(), by_day]
    return row


def outcome(planned_from: str, city: City, seeds: int) -> list[object]:
    failed = [failures(city.play(Case("shift", city.trucks), seed)) for seed in range(seeds)]
    seconds = best_seconds(
        lambda: expect_demand(Warehouse(city.settings), city.days[0], city.settings, Pooling())
    )
    return [planned_from, f"{fmean(failed):,.0f} ± {stdev(failed):.0f}", seconds]


def measure(arguments: argparse.Namespace, scratch: Path) -> None:
    true, seeds, counts = City.stored(arguments.source, scratch / "true", arguments), arguments.seeds, []
    outcomes = [outcome("real trips", true, seeds)]
    for minutes in (0, SCATTER_MINUTES):
        out = scratch / f"censored-{minutes}"
        truth = censor_city(
            Path(arguments.source),
            Path(arguments.stations),
            true.days[0],
            out,
            minutes,
            arguments.scatter_seed,
        )
        recorded = City.stored(out / "dumps", out / "warehouse", arguments)
        mended = with_history(recorded, out / "status")
        counts.append(accuracy(f"{minutes} minutes", mended, truth))
        if not minutes:
            outcomes += [outcome("censored", recorded, seeds), outcome("censored, mended", mended, seeds)]
    if arguments.history:
        mended = with_history(true, arguments.history)
        outcomes.append(outcome("real trips, mended by the real history", mended, seeds))
        print_table("The real history", ["Days", "Trips", "No bike", "No dock"], [totals(mended)])
    header = [
        f"{kind}: {cell}" for kind in ("No bike", "No dock") for cell in ("true", "estimate / true", "by day")
    ]
    print_table("Hidden riders", ["Scatter", *header], counts)
    print_table(
        "Failures with shift zones",
        ["Forecast from", f"Mean and SD of {seeds} seeds", "Forecast seconds"],
        outcomes,
    )


def totals(city: City) -> list[object]:
    hidden, runs = hidden_by_day(city).drop_nulls(), Warehouse(city.settings).live_runs()
    sums = sum(runs[day].trips for day in hidden["day"]), hidden["pickups"].sum(), hidden["returns"].sum()
    return [len(hidden), *(f"{total:,.0f}" for total in sums)]


if __name__ == "__main__":
    parser = case_parser(__doc__)
    parser.add_argument("--history", type=Path, help="the city's real status history, if it has one")
    parser.add_argument("--scatter-seed", type=int, default=0)
    with tempfile.TemporaryDirectory() as scratch_name:
        measure(parser.parse_args(), Path(scratch_name))
