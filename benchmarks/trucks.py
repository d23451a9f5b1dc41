"""Benchmark the trucks in one city: failures by zoning and by fleet size, and an ablation."""

import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import print_table
from benchmarks.truck_case import City, Tables, case_parser, failures
from bikezones.geo.great_circle import distances_km
from bikezones.tasks.replay.playing import Case
from bikezones.tasks.replay.setup import ReplaySetup
from bikezones.trucks.forecast import SLOT_MINUTES, SLOTS
from bikezones.trucks.pieces import borders_between, pieces_of
from bikezones.trucks.simulation import DAY
from bikezones.trucks.tuning import Balance, Outlook, Pooling, Search, Tuning

POISSON = Tuning(outlook=Outlook(overdispersion=0.0))
ABLATIONS = {
    "no shared profiles in the forecast": Tuning(pooling=Pooling(profiles=0)),
    "Poisson variance only": POISSON,
    "routes of 25 minutes": Tuning(search=Search(horizon_minutes=25.0)),
    "zones not even in work": Tuning(balance=Balance(work_weight=0.0)),
    "stray pieces kept": Tuning(balance=Balance(stray_budget=-math.inf)),
    "every stray piece given away": Tuning(balance=Balance(stray_budget=math.inf)),
}
PARTS = ("zonings", "fleets", "ablation")
Rows = Iterator[list[object]]


class Figures(NamedTuple):
    """The figures of one replay. Those that do not apply to its zoning are None."""

    failures: int
    driving_hours: float
    ad_km: float | None
    busiest_to_idlest: float | None
    kept_share: float | None
    pieces: float | None
    own_zone_share: float | None


FORMATS = Figures(",.0f", ".1f", ".2f", ".2f", ".0%", ".0f", ".0%")
TITLES = (
    "Failures",
    "Driving hours",
    "AD (km)",
    "Busiest / idlest",
    "Keep their truck",
    "Pieces",
    "Own zone",
)


def with_hindsight(setup: ReplaySetup) -> ReplaySetup:
    """Return the setup with each day's forecast replaced by that day's real counts."""
    demands = []
    for demand, rides in zip(setup.demands, setup.rides, strict=True):
        rates = demand.rates_in(setup.area, Pooling())
        rates[:, :, :SLOTS] = 0
        for kind, (stations, times) in enumerate(
            ((rides.origin, rides.start), (rides.destination, rides.end))
        ):
            np.add.at(rates, (stations, kind, (times % DAY // 60 // SLOT_MINUTES).astype(int)), 1)
        demands.append(replace(demand, stations=setup.area.stations, rates=rates))
    return replace(setup, demands=demands)


def figures_of(tables: Tables) -> Figures:
    delivered, kpis = Counter[int](), tables["replay_kpis"]
    for stop in tables["replay_stops"]:
        delivered[stop["truck_id"]] += max(stop["moved_bikes"], 0)
    truck = {(row["shift_start"], row["station_id"]): row["truck_id"] for row in tables["replay_zones"]}
    kept = [
        truck[start + timedelta(1), station] == number
        for (start, station), number in truck.items()
        if start.weekday() < 4 and (start + timedelta(1), station) in truck
    ]
    return Figures(
        failures(tables),
        sum(day["driving_hours"] for day in kpis),
        fmean(day["ad_km"] for day in kpis) if kpis[0]["ad_km"] else None,
        max(delivered.values()) / max(min(delivered.values()), 1) if delivered else None,
        fmean(kept) if kept else None,
        *zone_shapes(tables),
    )


def zone_shapes(tables: Tables) -> tuple[float | None, float | None]:
    """Return the mean number of pieces into which a shift's zones fall, and the share of stops in the own zone."""
    shifts = defaultdict[datetime, dict[str, int]](dict)
    for row in tables["replay_zones"]:
        shifts[row["shift_start"]][row["station_id"]] = row["truck_id"]
    if not shifts:
        return None, None
    position = {row["station_id"]: (row["lat"], row["lon"]) for row in tables["replay_stations"]}

    def pieces(truck_of: dict[str, int]) -> int:
        lat, lon = np.array([position[station] for station in truck_of]).T
        borders = borders_between(distances_km(lat[:, None], lon[:, None], lat, lon))
        return pieces_of(np.array(list(truck_of.values())), borders).max() + 1

    def is_own(stop: dict[str, Any]) -> bool:
        shift = max(start for start in shifts if start <= stop["arrives_at"])
        return shifts[shift].get(stop["station_id"]) == stop["truck_id"]

    return fmean(map(pieces, shifts.values())), fmean(map(is_own, tables["replay_stops"]))


def over_seeds(city: City, seeds: int, case: Case, **options: Any) -> list[Tables]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(partial(city.play, case, **options), range(seeds)))


def zonings(city: City, seeds: int) -> Rows:
    def row(name: str, played: list[Tables]) -> list[object]:
        columns = list(zip(*map(figures_of, played), strict=True))
        cells = [
            "" if None in of_seeds else format(fmean(of_seeds), spec)
            for of_seeds, spec in zip(columns, FORMATS, strict=True)
        ]
        spread = f" ± {stdev(columns[0]):.0f}" if len(played) > 1 else ""
        return [name, cells[0] + spread, *cells[1:]]

    def seeded(zoning: Any, *, on_sheets: bool = False, **options: Any) -> list[Tables]:
        return over_seeds(city, seeds, Case(zoning, city.trucks, on_sheets), **options)

    yield row("no trucks", [city.play(Case("none", 0), 0)])
    yield row("`geographic`", seeded("geographic"))
    yield row("`workload`", seeded("workload"))
    yield row(
        "`workload`, with help across borders", seeded("flexible", tuning=Tuning().for_workload_zones())
    )
    yield row("`shift`", seeded("shift"))
    yield row("`flexible`", seeded("flexible"))
    for zoning in ("workload", "shift", "flexible"):
        yield row(f"`{zoning}-sheets`", seeded(zoning, on_sheets=True))
    for method in ("mfua", "mfua-compact"):
        hourly = city.with_settings(method=method).play(Case("hourly", city.trucks), 0, setup=city.setup)
        yield row(f"`hourly`, by `{method}`", [hourly])
    yield row("`free`", [city.play(Case("free", city.trucks), 0)])
    known = city.play(Case("free", city.trucks), 0, POISSON, with_hindsight(city.setup))
    yield row("`free`, the day known", [known])


def mean_failures(played: list[Tables]) -> str:
    return f"{fmean(map(failures, played)):,.0f}"


def fleets(city: City, sizes: list[int]) -> Rows:
    for size in sizes:
        yield [
            size,
            *(mean_failures(over_seeds(city, 2, Case(name, size))) for name in ("workload", "flexible")),
        ]


def ablation(city: City, seeds: int) -> Rows:
    for name, tuning in ABLATIONS.items():
        played = over_seeds(
            city, seeds, Case("shift", city.trucks), tuning=tuning, setup=city.setup_with(tuning.pooling)
        )
        yield [name, mean_failures(played)]


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--fleets", type=int, nargs="+", default=[], help="other numbers of trucks to try")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        city = City.stored(arguments.source, Path(scratch, "warehouse"), arguments)
        tables = {
            "zonings": (["Zoning", *TITLES], zonings(city, arguments.seeds)),
            "fleets": (["Trucks", "`workload`", "`flexible`"], fleets(city, arguments.fleets)),
            "ablation": (["Shift zones", "Failures"], ablation(city, arguments.seeds)),
        }
        for part in arguments.only:
            print_table(part.capitalize(), *tables[part])


if __name__ == "__main__":
    main()
