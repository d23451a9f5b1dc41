"""Between DuckDB and the clustering: each period's network out, and its result tables back in."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikezones import sql
from bikezones.clustering.continuity import carry_ids, changed_share, q_on
from bikezones.clustering.exact import TooLargeError
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kpis import total_imbalance
from bikezones.clustering.network import Network
from bikezones.clustering.parameters import Method, Parameters
from bikezones.clustering.similarity import ABSENT, similarity
from bikezones.clustering.solve import Baseline, Solution, solve, with_geographic_labels
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import CLUSTERING_SETTINGS, ClusteringSettings


@dataclass(frozen=True)
class Period:
    start: datetime
    station_ids: pl.Series
    network: Network


def parameters_of(settings: ClusteringSettings) -> Parameters:
    return Parameters(**settings.subset(CLUSTERING_SETTINGS - {"period_minutes"}))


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


def cluster(period: Period, parameters: Parameters, baseline: Baseline | None = None) -> Solution:
    _prepare_kernels(parameters.method)
    try:
        return with_geographic_labels(
            solve(period.network, parameters, baseline), period.network, parameters, baseline
        )
    except TooLargeError as error:
        raise BikezonesError(str(error)) from None


@cache
def _prepare_kernels(method: Method) -> None:
    """Keeps compiling and loading out of `solve_seconds`."""
    stations = np.arange(8)
    network = Network(stations, stations // 2, np.ones(8), stations / 100, np.zeros(8))
    solve(network, Parameters(method=method, min_size=4, max_size=4, effort=0.01))


def store_results(
    db: sql.Connection, periods: Sequence[Period], solutions: Sequence[Solution], minutes: int
) -> None:
    if not periods:
        return
    day = periods[0].start.date()
    labels = side_by_side(periods, [solution.labels for solution in solutions], ABSENT)
    cluster_ids = carry_ids(labels)
    lasting = side_by_side(
        periods, [ids[s.labels] for ids, s in zip(cluster_ids, solutions, strict=True)], ABSENT
    )
    links = _links(periods, lasting, timedelta(minutes=minutes))
    assignments, clusters, summaries = [], [], []
    for period, solution, ids, link in zip(periods, solutions, cluster_ids, links, strict=True):
        assignments.append({"cluster_id": ids[solution.labels], "net_inflow": period.network.net_inflow})
        clusters.append({"cluster_id": ids} | vars(solution.cluster_kpis))
        summaries.append({"day": day, "period_start": period.start} | _summary(period, solution) | link)
    pairs = [
        {"day": day, "period_a": periods[a].start, "period_b": periods[b].start}
        | vars(similarity(labels[a], labels[b]))
        for a, b in combinations(range(len(periods)), 2)
    ]
    insert_frame(
        db, "assignments", _stacked(periods, assignments).with_columns(station_id=_station_ids(periods))
    )
    insert_frame(db, "cluster_kpis", _stacked(periods, clusters).fill_nan(None))
    sql.insert(db, "period_kpis", summaries)
    sql.insert(db, "similarity", pairs)


def _stacked(periods: Sequence[Period], parts: Sequence[dict[str, NDArray[Any]]]) -> pl.DataFrame:
    """One frame from each period's columns. A frame for each would take longer than clustering a small city."""
    starts = np.array([period.start for period in periods], "datetime64[us]")
    starts = starts.repeat([len(part["cluster_id"]) for part in parts])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pl.DataFrame({"day": starts.astype("datetime64[D]"), "period_start": starts} | columns)


def _station_ids(periods: Sequence[Period]) -> pl.Series:
    return pl.concat([period.station_ids for period in periods])


def insert_frame(db: sql.Connection, table: str, frame: pl.DataFrame) -> None:
    db.register("frame", frame)
    db.execute(f"INSERT INTO {table} BY NAME FROM frame")
    db.unregister("frame")


def side_by_side(periods: Sequence[Period], values: Sequence[NDArray[Any]], absent: int) -> NDArray[Any]:
    """The stations' values with one row a period, and one column for each station of the day."""
    columns = _station_ids(periods).rank("dense").to_numpy().astype(np.int64) - 1
    table = np.full((len(periods), columns.max(initial=-1) + 1), absent, dtype=values[0].dtype)
    table[np.arange(len(periods)).repeat(list(map(len, values))), columns] = np.concatenate(values)
    return table


def _summary(period: Period, solution: Solution) -> dict[str, object]:
    summary = asdict(solution.kpis)
    summary |= {name: getattr(solution, name) for name in ("method", "bounds_met", "gap", "solve_seconds")}
    return summary | {"geographic_q": geographic_q(period, solution)}


def geographic_q(period: Period, solution: Solution) -> float | None:
    labels = solution.geographic_labels
    return None if labels is None else total_imbalance(period.network.net_inflow, labels)


def _links(periods: Sequence[Period], ids: Ints, length: timedelta) -> Iterator[dict[str, float | None]]:
    """How each period relates to the one just before it and the one just after, if they had trips."""
    nets = side_by_side(periods, [period.network.net_inflow for period in periods], 0)
    row_at = {period.start: row for row, period in enumerate(periods)}
    for start, row in row_at.items():
        before, after = row_at.get(start - length), row_at.get(start + length)
        yield {
            "changed_share": None if before is None else changed_share(ids[before], ids[row]),
            "next_period_q": None if after is None else q_on(ids[row], nets[after]),
        }
