"""Benchmark hidden demand: the estimates against a known truth, and the failures that mended counts save."""

import shutil
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import fmean, stdev

import polars as pl

from benchmarks.censoring import censor_city
from benchmarks.common import best_seconds, city_parser, print_table, run_bikezones
from benchmarks.trucks import City, failures
from bikezones.tasks.demand.expected_demand import expect_demand
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.forecast import PICKUPS, RETURNS
from bikezones.trucks.tuning import Pooling

SCATTER_MINUTES = 30
HIDDEN_BY_DAY = """
    SELECT day, sum(hidden_pickups) AS pickups, sum(hidden_returns) AS returns FROM station_hours GROUP BY day ORDER BY day
"""


def stored(folder: Path, scratch: Path, test_day: date | None) -> City:
    """Backfill a city, and return its case. `test_day` replaces the days of its reference-trucks.csv."""
    city = City.stored(folder, scratch)
    return replace(city, days=[test_day], status=None) if test_day else city


def censored(folder: Path, true: City, minutes: float, seed: int, scratch: Path) -> tuple[Path, pl.DataFrame]:
    """Return a copy of the city's folder in which the days before its case are censored, and the truth."""
    out = scratch / "censored" / f"{folder.name}-{minutes}"
    truth = censor_city(folder, true.days[0], out, minutes, seed)
    for file in filter(Path.is_file, folder.iterdir()):
        shutil.copyfile(file, out / file.name)
    return out, truth


def with_history(city: City, history: Path) -> City:
    """Return the case on a copy of its warehouse, to which the status history is added."""
    warehouse = shutil.copytree(city.settings.warehouse, f"{city.settings.warehouse}-with-history")
    run_bikezones("availability", history, "--warehouse", warehouse)
    return replace(city, settings=city.settings.model_copy(update={"warehouse": warehouse}))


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
    failed = [failures(city.play("shift", seed=seed)) for seed in range(seeds)]
    seconds = best_seconds(
        lambda: expect_demand(Warehouse(city.settings), city.days[0], city.settings, Pooling())
    )
    return [planned_from, f"{failed[0]:,}", f"{fmean(failed):,.0f} ± {stdev(failed):.0f}", seconds]


def measure(folder: Path, scratch: Path, test_day: date | None, seeds: int, scatter_seed: int) -> None:
    true, counts, outcomes = stored(folder, scratch, test_day), [], []
    outcomes.append(outcome("real trips", true, seeds))
    for minutes in (0, SCATTER_MINUTES):
        out, truth = censored(folder, true, minutes, scatter_seed, scratch)
        recorded = stored(out, scratch, test_day)
        mended = with_history(recorded, out / "status")
        counts.append(accuracy(f"{minutes} minutes", mended, truth))
        if not minutes:
            outcomes += [outcome("censored", recorded, seeds), outcome("censored, mended", mended, seeds)]
    if (folder / "status").exists():
        mended = with_history(true, folder / "status")
        outcomes.append(outcome("real trips, mended by the real history", mended, seeds))
        print_table(
            f"{folder.name}: its real history", ["Days", "Trips", "No bike", "No dock"], [totals(mended)]
        )
    header = [
        f"{kind}: {cell}" for kind in ("No bike", "No dock") for cell in ("true", "estimate / true", "by day")
    ]
    print_table(f"{folder.name}: hidden riders", ["Scatter", *header], counts)
    print_table(
        f"{folder.name}: failures with shift zones",
        ["Forecast from", "Seed 0", f"Mean and SD of {seeds} seeds", "Forecast seconds"],
        outcomes,
    )


def totals(city: City) -> list[object]:
    hidden, runs = hidden_by_day(city).drop_nulls(), Warehouse(city.settings).live_runs()
    sums = sum(runs[day].trips for day in hidden["day"]), hidden["pickups"].sum(), hidden["returns"].sum()
    return [len(hidden), *(f"{total:,.0f}" for total in sums)]


if __name__ == "__main__":
    parser = city_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="for the zones; at least 2")
    parser.add_argument("--scatter-seed", type=int, default=0)
    parser.add_argument(
        "--test-day", type=date.fromisoformat, help="instead of the days in reference-trucks.csv"
    )
    arguments = parser.parse_args()
    for city_folder in arguments.cities:
        with tempfile.TemporaryDirectory() as scratch_name:
            measure(
                city_folder, Path(scratch_name), arguments.test_day, arguments.seeds, arguments.scatter_seed
            )
