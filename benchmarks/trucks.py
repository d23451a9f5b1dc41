"""Benchmark the trucks: failures by zoning and by fleet size, an ablation, and routes against the optimum."""

import csv
import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.common import city_parser, print_table, run_bikezones
from bikezones.geo.great_circle import distances_km
from bikezones.tasks.replay.playing import Case, play
from bikezones.tasks.replay.setup import ReplaySetup, set_up_replay
from bikezones.tasks.settings import Settings
from bikezones.trucks.dispatcher import Start
from bikezones.trucks.forecast import SLOT_MINUTES, SLOTS
from bikezones.trucks.pieces import borders_between, pieces_of
from bikezones.trucks.simulation import DAY
from bikezones.trucks.tuning import Tuning
from tests.trucks.naive import RouteOracle, small_zone

ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "as released": ("search", {}),
    "no shared profiles in the forecast": ("pooling", {"profiles": 0}),
    "Poisson variance only": ("outlook", {"overdispersion": 0.0}),
    "routes of 25 minutes": ("search", {"horizon_minutes": 25.0}),
    "zones not balanced in need": ("balance", {"need_weight": 0.0}),
    "zones not even in work": ("balance", {"work_weight": 0.0}),
    "stray pieces kept": ("balance", {"stray_budget": -math.inf}),
    "every stray piece given away": ("balance", {"stray_budget": math.inf}),
}
Tables = dict[str, list[dict[str, Any]]]


@dataclass(frozen=True)
class City:
    """A city's benchmark case, from the last row of its reference-trucks.csv."""

    name: str
    days: list[date]
    trucks: int
    status: str | None
    settings: Settings

    @classmethod
    def stored(cls, folder: Path, scratch: Path) -> "City":
        """Backfill the city's dumps into a new warehouse under `scratch`, and return its case."""
        case = list(csv.DictReader((folder / "reference-trucks.csv").read_text().splitlines()))[-1]
        warehouse, first = scratch / folder.name, date.fromisoformat(case["first_day"])
        backfill = [
            "backfill",
            folder / "dumps",
            "--stations",
            folder / "stations.csv",
            "--warehouse",
            warehouse,
        ]
        run_bikezones(*backfill, "--period-minutes", 1440)
        status, matrix = (
            next(map(str, folder.glob(name)), None) for name in ("station_status.json", "driving-minutes.csv")
        )
        settings = Settings(
            warehouse=str(warehouse), truck_capacity=int(case["truck_capacity"]), travel_times=matrix
        )
        return cls(
            folder.name,
            [first + timedelta(n) for n in range(int(case["days"]))],
            int(case["trucks"]),
            status,
            settings,
        )

    def play(
        self,
        zoning: Any,
        trucks: int | None = None,
        tuning: Tuning | None = None,
        *,
        has_hindsight: bool = False,
        **changes: Any,
    ) -> Tables:
        settings, tuning = self.settings.model_copy(update=changes), tuning or Tuning()
        setup = set_up_replay(self.days, self.status, settings, tuning.pooling)
        if has_hindsight:
            setup, tuning = (
                with_hindsight(setup, tuning),
                tuning._replace(outlook=tuning.outlook._replace(overdispersion=0.0)),
            )
        return play(setup, Case(zoning, self.trucks if trucks is None else trucks), settings, tuning).tables


def with_hindsight(setup: ReplaySetup, tuning: Tuning) -> ReplaySetup:
    """Return the setup with each day's forecast replaced by that day's real counts."""
    demands = []
    for demand, rides in zip(setup.demands, setup.rides, strict=True):
        rates = demand.rates_in(setup.area, tuning.pooling)
        rates[:, :, :SLOTS] = 0
        for kind, (stations, times) in enumerate(
            ((rides.origin, rides.start), (rides.destination, rides.end))
        ):
            np.add.at(rates, (stations, kind, (times % DAY // 60 // SLOT_MINUTES).astype(int)), 1)
        demands.append(replace(demand, stations=setup.area.stations, rates=rates))
    return replace(setup, demands=demands)


def failures(tables: Tables) -> int:
    return sum(day["failed_pickups"] + day["failed_returns"] for day in tables["replay_kpis"])


def summary(tables: Tables) -> list[object]:
    """Return the figures of one replay, for a row of the table of zonings."""
    delivered, kpis = Counter[int](), tables["replay_kpis"]
    for stop in tables["replay_stops"]:
        delivered[stop["truck_id"]] += max(stop["moved_bikes"], 0)
    truck = {(row["shift_start"], row["station_id"]): row["truck_id"] for row in tables["replay_zones"]}
    kept = [
        truck[start + timedelta(1), station] == number
        for (start, station), number in truck.items()
        if start.weekday() < 4 and (start + timedelta(1), station) in truck
    ]
    return [
        f"{failures(tables):,}",
        f"{sum(day['driving_hours'] for day in kpis):.1f}",
        fmean(day["ad_km"] for day in kpis) if kpis[0]["ad_km"] else "",
        max(delivered.values()) / max(min(delivered.values()), 1) if delivered else "",
        f"{fmean(kept):.0%}" if kept else "",
        *zone_shapes(tables),
    ]


def zone_shapes(tables: Tables) -> list[str]:
    """Return the mean number of pieces into which a shift's zones fall, and the share of stops in the own zone."""
    shifts = defaultdict[datetime, dict[str, int]](dict)
    for row in tables["replay_zones"]:
        shifts[row["shift_start"]][row["station_id"]] = row["truck_id"]
    if not shifts:
        return ["", ""]
    position = {row["station_id"]: (row["lat"], row["lon"]) for row in tables["replay_stations"]}

    def pieces(truck_of: dict[str, int]) -> int:
        lat, lon = np.array([position[station] for station in truck_of]).T
        borders = borders_between(distances_km(lat[:, None], lon[:, None], lat, lon))
        return pieces_of(np.array(list(truck_of.values())), borders).max() + 1

    def is_own(stop: dict[str, Any]) -> bool:
        shift = max(start for start in shifts if start <= stop["arrives_at"])
        return shifts[shift].get(stop["station_id"]) == stop["truck_id"]

    return [f"{fmean(map(pieces, shifts.values())):.0f}", f"{fmean(map(is_own, tables['replay_stops'])):.0%}"]


def zonings(city: City) -> list[list[object]]:
    played = {
        "no trucks": city.play("none", 0),
        "geographic": city.play("geographic"),
        "hourly `mfua`": city.play("hourly", method="mfua"),
        "hourly `mfua-compact`": city.play("hourly"),
        "shift": city.play("shift"),
        "flexible": city.play("flexible"),
        "free": city.play("free"),
        "free, the day known": city.play("free", has_hindsight=True),
    }
    return [[f"{city.name}, {city.trucks}", name, *summary(tables)] for name, tables in played.items()]


def fleet_curve(city: City) -> list[object]:
    sizes = [round(share * city.trucks) for share in (0.4, 0.7, 1, 1.3, 1.6)]
    return [city.name, *(f"{size}: {failures(city.play('shift', size)):,}" for size in sizes)]


def ablation(cities: list[City], pool: ThreadPoolExecutor, seeds: int) -> Iterator[list[object]]:
    for name, (group, changes) in ABLATIONS.items():
        tuning = Tuning()._replace(**{group: getattr(Tuning(), group)._replace(**changes)})
        runs = [
            [pool.submit(city.play, "shift", tuning=tuning, seed=seed) for seed in range(seeds)]
            for city in cities
        ]
        yield [name, *(f"{fmean(failures(run.result()) for run in of_city):,.0f}" for of_city in runs)]


def route_optimality() -> Iterator[list[object]]:
    for stations, capacity in ((4, 20), (5, 10), (6, 5)):
        optimality_gaps = []
        for seed in range(20):
            dispatcher, stock = small_zone(stations, capacity, seed)
            oracle, load = RouteOracle(dispatcher, stock), seed % capacity
            route = dispatcher.route(stock, 0, np.arange(stations), Start(0, None, load), np.inf)
            if (optimum := oracle.optimum(load)) > 0:
                optimality_gaps.append(1 - oracle.of_route(route) / optimum)
        yield [stations, capacity, f"{fmean(optimality_gaps):.2%}", f"{max(optimality_gaps):.2%}"]


if __name__ == "__main__":
    parser = city_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="for the ablation")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        cities = [City.stored(folder, Path(scratch)) for folder in arguments.cities]
        header = [
            "City, trucks",
            "Zoning",
            "Failures",
            "Driving hours",
            "AD (km)",
            "Busiest / idlest",
            "Keep their truck",
            "Pieces",
            "Own zone",
        ]
        print_table("Zonings", header, (row for rows in pool.map(zonings, cities) for row in rows))
        print_table("Trucks: failures", ["City", *[""] * 5], pool.map(fleet_curve, cities))
        print_table(
            "Ablation",
            ["Shift zones", *(city.name for city in cities)],
            ablation(cities, pool, arguments.seeds),
        )
    print_table("Routes", ["Stations", "Truck holds", "Mean gap", "Worst gap"], route_optimality())
