"""Each period's expected flows: a weighted mean of earlier days' trips."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikezones import sql
from bikezones.tasks.day.periods import Period, period_of
from bikezones.tasks.demand.history import History
from bikezones.tasks.settings.groups import MINUTES_A_DAY


@dataclass(frozen=True)
class Estimator:
    """With both at 0 this is the plain mean. benchmarks/backtest.py measures what each adds."""

    thin_share: float = 0.6  # A period this far below the same period of good days is ignored.
    borrowed: float = 0.25  # The weight of the period before and of the one after.


@dataclass(frozen=True)
class Forecast:
    day: date
    history: History
    stations: pl.DataFrame
    periods: list[Period]


def forecast(db: sql.Connection, day: date, history: History, minutes: int, estimator: Estimator) -> Forecast:
    """`db` must hold `trips` and `stations` of the history's days, and nothing later."""
    volumes = np.zeros((len(history.like_days), MINUTES_A_DAY // minutes))
    counted = sql.run(db, "plan/volumes", days=history.like_days, period_minutes=minutes)
    for past_day, period, trips in counted.fetchall():
        volumes[history.like_days.index(past_day), period] = trips
    table = weights(volumes, estimator if minutes <= 60 else replace(estimator, borrowed=0))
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
    flows = sql.select(db, "plan/flows", period_minutes=minutes).pl()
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
    """From trips by day and period, what one trip of [day, past period] adds to [period]."""
    good = np.quantile(volumes, 0.75, axis=0)
    # Rain or a half-delivered dump, if the shortfall is also too large to be chance.
    is_thin = (volumes < estimator.thin_share * good) & (good - volumes > 3 * np.sqrt(good))
    share = ~is_thin / (~is_thin).sum(axis=0)
    expected = (share * volumes).sum(axis=0)
    # Tides turn slowly, so the neighbouring periods tell the pattern too. Each period keeps its own volume.
    count = len(expected)
    blend = np.eye(count) + estimator.borrowed * (np.eye(count, k=1) + np.eye(count, k=-1))
    blend *= expected / np.maximum(expected @ blend, 1e-12)
    exact: NDArray[np.float64] = np.round(share[:, :, None] * blend * 2**20) / 2**20
    return exact
