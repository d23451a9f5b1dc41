"""Forecast the flows between stations in each period of a day, as a weighted mean of earlier days' trips."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikezones import sql
from bikezones.tasks.day.periods import Period, period_of
from bikezones.tasks.demand.history import History
from bikezones.tasks.settings.groups import MINUTES_A_DAY
from bikezones.trucks.tuning import Estimator


@dataclass(frozen=True)
class Forecast:
    day: date
    history: History
    stations: pl.DataFrame
    periods: list[Period]


def forecast(db: sql.Connection, day: date, history: History, minutes: int, estimator: Estimator) -> Forecast:
    """Return the expected flows of `day`, in periods of `minutes`.

    `db` must hold the tables `trips` and `stations` for the days of `history`, and for no later day. If it also
    holds `station_hours`, the riders who found no bike count as trips.
    """
    sql.run(db, "demand/past_flows", days=history.like_days, period_minutes=minutes)
    volumes = np.zeros((len(history.like_days), MINUTES_A_DAY // minutes))
    counted = sql.run(db, "plan/volumes")
    for past_day, period, trips in counted.fetchall():
        volumes[history.like_days.index(past_day), period] = trips
    if minutes > estimator.longest_blended_minutes:
        estimator = estimator._replace(neighbour_weight=0)
    table = weights(volumes, estimator)
    rows = (
        {
            "day": history.like_days[index],
            "past_period": past,
            "period": period,
            "weight": table[index, past, period],
        }
        for index, past, period in np.argwhere(table).tolist()
    )
    sql.insert(db, "weights", rows)
    sql.run(db, "plan/stations", since=history.recent_days[0])
    stations = sql.select(db, "plan/numbered_stations").pl()
    flows = sql.select(db, "plan/flows").pl()
    periods = [
        period_of(
            datetime.combine(day, time()) + timedelta(minutes=minutes * number),
            flows.filter(period=number),
            stations,
        )
        for number in range(volumes.shape[1])
    ]
    return Forecast(day, history, stations, periods)


def weights(volumes: NDArray[np.float64], estimator: Estimator) -> NDArray[np.float64]:
    """Return the weight of one past trip in the forecast, by [past day, past period, forecast period].

    `volumes` holds the number of trips by [past day, past period].
    """
    normal = np.quantile(volumes, estimator.normal_quantile, axis=0)
    # A volume that is far below normal, by more than chance explains, means rain or an incomplete dump.
    is_significant = normal - volumes > estimator.low_volume_sigmas * np.sqrt(normal)
    is_low = (volumes < estimator.low_volume_share * normal) & is_significant
    share = ~is_low / (~is_low).sum(axis=0)
    expected = (share * volumes).sum(axis=0)
    # The direction of flows changes slowly, so the neighbouring periods are blended in. The blend is then
    # rescaled, so that each period keeps its own volume.
    count = len(expected)
    blend = np.eye(count) + estimator.neighbour_weight * (np.eye(count, k=1) + np.eye(count, k=-1))
    blend *= expected / np.maximum(expected @ blend, 1e-12)
    # Multiples of 2^-20 add up exactly, in whatever order DuckDB's threads add them.
    exact: NDArray[np.float64] = np.round(share[:, :, None] * blend * 2**20) / 2**20
    return exact
