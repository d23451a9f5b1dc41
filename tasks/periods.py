"""Between DuckDB and the clustering: each period's network out, and its result tables back in."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from itertools import combinations

import numpy as np
import polars as pl

from bikezones import sql
from bikezones.clustering.kernel import Ints
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.similarity import ABSENT, similarity
from bikezones.clustering.solve import Solution
from bikezones.tasks.settings import CLUSTERING_SETTINGS, Settings


@dataclass(frozen=True)
class Period:
    start: datetime
    station_ids: pl.Series
    network: Network


def parameters_of(settings: Settings) -> Parameters:
    return Parameters(**settings.subset(CLUSTERING_SETTINGS))


def read_periods(db: sql.Connection, day: date) -> list[Period]:
    """The day's periods that have a trip, from `od_flows` and `stations`."""
    sql.run(db, "day/number_stations", day=day)
    flows = sql.select(db, "day/numbered_flows").pl().partition_by("period_start", as_dict=True)
    stations = sql.select(db, "day/numbered_stations").pl().partition_by("period_start", as_dict=True)
    return [period_of(key[0], flows[key], stations[key]) for key in sorted(stations)]


def period_of(start: datetime, flows: pl.DataFrame, stations: pl.DataFrame) -> Period:
    # Copies, as numba compiles its kernels once more for read-only arrays.
    arrays = [flows[name].to_numpy(writable=True) for name in ("origin", "destination", "trips")]
    arrays += [stations[name].to_numpy(writable=True) for name in ("lat", "lon")]
    return Period(start, stations["station_id"], Network(*arrays))


def store_results(
    db: sql.Connection, day: date, periods: Sequence[Period], solutions: Sequence[Solution]
) -> None:
    if not periods:
        return
    labels = _labels_over_all_stations(periods, solutions)
    assignments, clusters, summaries = [], [], []
    for period, solution in zip(periods, solutions, strict=True):
        key = {"day": day, "period_start": period.start}
        ids = np.arange(solution.kpis.clusters)
        members = {"station_id": period.station_ids, "net_inflow": period.network.net_inflow}
        assignments.append(pl.DataFrame(key | members | {"cluster_id": ids[solution.labels]}))
        clusters.append(pl.DataFrame(key | {"cluster_id": ids} | vars(solution.cluster_kpis)).fill_nan(None))
        outcome = {name: getattr(solution, name) for name in ("method", "bounds_met", "solve_seconds")}
        summaries.append(key | asdict(solution.kpis) | outcome)
    pairs = [
        {"day": day, "period_a": periods[a].start, "period_b": periods[b].start}
        | vars(similarity(labels[a], labels[b]))
        for a, b in combinations(range(len(periods)), 2)
    ]
    insert_frame(db, "assignments", pl.concat(assignments))
    insert_frame(db, "cluster_kpis", pl.concat(clusters))
    sql.insert(db, "period_kpis", summaries)
    sql.insert(db, "similarity", pairs)


def insert_frame(db: sql.Connection, table: str, frame: pl.DataFrame) -> None:
    db.register("frame", frame)
    db.execute(f"INSERT INTO {table} BY NAME FROM frame")
    db.unregister("frame")


def _labels_over_all_stations(periods: Sequence[Period], solutions: Sequence[Solution]) -> Ints:
    """One row a period and one column for each station of the day."""
    everyone = pl.concat([period.station_ids for period in periods]).unique().sort()
    labels = np.full((len(periods), len(everyone)), ABSENT)
    for row, period, solution in zip(labels, periods, solutions, strict=True):
        row[everyone.search_sorted(period.station_ids).to_numpy()] = solution.labels
    return labels
