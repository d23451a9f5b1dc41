"""Read each period's network from DuckDB, cluster it, and write the results back to DuckDB."""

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
    """The flows of one period of a day. Station `n` of the network has the id `station_ids[n]`."""

    start: datetime
    station_ids: pl.Series
    network: Network


def parameters_of(settings: ClusteringSettings) -> Parameters:
    return Parameters(**settings.subset(CLUSTERING_SETTINGS - {"period_minutes"}))


def read_periods(db: sql.Connection, day: date) -> list[Period]:
    """Return the day's periods that have at least one trip, read from `od_flows` and `stations`."""
    sql.run(db, "day/number_stations", day=day)
    flows = sql.select(db, "day/numbered_flows").pl().partition_by("period_start", as_dict=True)
    stations = sql.select(db, "day/numbered_stations").pl().partition_by("period_start", as_dict=True)
    return [period_of(key[0], flows[key], stations[key]) for key in sorted(stations)]


def period_of(start: datetime, flows: pl.DataFrame, stations: pl.DataFrame) -> Period:
    # Ask for writable copies, because numba would compile its kernels a second time for read-only arrays.
    arrays = [flows[name].to_numpy(writable=True) for name in ("origin", "destination", "trips")]
    arrays += [stations[name].to_numpy(writable=True) for name in ("lat", "lon")]
    return Period(start, stations["station_id"], Network(*arrays))


def cluster(period: Period, parameters: Parameters, baseline: Baseline | None = None) -> Solution:
    """Cluster one period. The solution includes the geographic baseline, if stations have positions."""
    _warm_up_kernels(parameters.method)
    try:
        return with_geographic_labels(
            solve(period.network, parameters, baseline), period.network, parameters, baseline
        )
    except TooLargeError as error:
        raise BikezonesError(str(error)) from None


@cache
def _warm_up_kernels(method: Method) -> None:
    """Solve a tiny problem, so that `solve_seconds` does not include compiling or loading numba kernels."""
    stations = np.arange(8)
    network = Network(stations, stations // 2, np.ones(8), stations / 100, np.zeros(8))
    solve(network, Parameters(method=method, min_size=4, max_size=4, effort=0.01))


def store_results(
    db: sql.Connection, periods: Sequence[Period], solutions: Sequence[Solution], minutes: int
) -> None:
    """Fill the tables `assignments`, `cluster_kpis`, `period_kpis` and `similarity`.

    Clusters are numbered so that each keeps its id from one period to the next as far as possible. `minutes`
    is the length of a period.
    """
    if not periods:
        return
    day = periods[0].start.date()
    labels = period_station_matrix(periods, [solution.labels for solution in solutions], ABSENT)
    cluster_ids = carry_ids(labels)
    stable_ids = period_station_matrix(
        periods, [ids[s.labels] for ids, s in zip(cluster_ids, solutions, strict=True)], ABSENT
    )
    neighbour_kpis = _neighbour_kpis(periods, stable_ids, timedelta(minutes=minutes))
    assignments, clusters, summaries = [], [], []
    for period, solution, ids, neighbour in zip(periods, solutions, cluster_ids, neighbour_kpis, strict=True):
        assignments.append({"cluster_id": ids[solution.labels], "net_inflow": period.network.net_inflow})
        clusters.append({"cluster_id": ids} | vars(solution.cluster_kpis))
        summaries.append({"day": day, "period_start": period.start} | _summary(period, solution) | neighbour)
    pairs = [
        {"day": day, "period_a": periods[a].start, "period_b": periods[b].start}
        | vars(similarity(labels[a], labels[b]))
        for a, b in combinations(range(len(periods)), 2)
    ]
    insert_frame(
        db,
        "assignments",
        _concat_periods(periods, assignments).with_columns(station_id=_station_ids(periods)),
    )
    insert_frame(db, "cluster_kpis", _concat_periods(periods, clusters).fill_nan(None))
    sql.insert(db, "period_kpis", summaries)
    sql.insert(db, "similarity", pairs)


def _concat_periods(periods: Sequence[Period], parts: Sequence[dict[str, NDArray[Any]]]) -> pl.DataFrame:
    """Concatenate the periods' columns into one frame, and add `day` and `period_start`.

    The arrays are joined first, because making a frame per period takes longer than clustering a small city.
    """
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


def period_station_matrix(
    periods: Sequence[Period], values: Sequence[NDArray[Any]], absent: int
) -> NDArray[Any]:
    """Arrange the stations' values in a matrix with a row per period and a column per station.

    A cell holds `absent` if the station is not in that period.
    """
    columns = _station_ids(periods).rank("dense").to_numpy().astype(np.int64) - 1
    table = np.full((len(periods), columns.max(initial=-1) + 1), absent, dtype=values[0].dtype)
    table[np.arange(len(periods)).repeat(list(map(len, values))), columns] = np.concatenate(values)
    return table


def _summary(period: Period, solution: Solution) -> dict[str, object]:
    summary = asdict(solution.kpis)
    summary |= {name: getattr(solution, name) for name in ("method", "bounds_met", "gap", "solve_seconds")}
    return summary | {"geographic_q": geographic_q(period, solution)}


def geographic_q(period: Period, solution: Solution) -> float | None:
    """Return the total imbalance Q of the geographic baseline, or None if there is no baseline."""
    labels = solution.geographic_labels
    return None if labels is None else total_imbalance(period.network.net_inflow, labels)


def _neighbour_kpis(
    periods: Sequence[Period], ids: Ints, length: timedelta
) -> Iterator[dict[str, float | None]]:
    """Yield each period's `changed_share` and `next_period_q`.

    They compare it with the period directly before and after it, and are None if that period had no trips.
    """
    net_inflows = period_station_matrix(periods, [period.network.net_inflow for period in periods], 0)
    row_at = {period.start: row for row, period in enumerate(periods)}
    for start, row in row_at.items():
        before, after = row_at.get(start - length), row_at.get(start + length)
        yield {
            "changed_share": None if before is None else changed_share(ids[before], ids[row]),
            "next_period_q": None if after is None else q_on(ids[row], net_inflows[after]),
        }
