"""Plan each day from the days before it, and score the plan on the day's real trips."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import PAPER_HOURS, city_parser, print_table, station_list
from bikezones import sql
from bikezones.clustering.kpis import average_distance_km, total_imbalance
from bikezones.clustering.parameters import Parameters
from bikezones.clustering.solve import solve
from bikezones.tasks.day.periods import Period, read_periods
from bikezones.tasks.demand.history import history_for
from bikezones.tasks.plans.forecast import forecast
from bikezones.tasks.results.inspection import inspect_dump
from bikezones.tasks.settings import Settings
from bikezones.trucks.tuning import Estimator

ESTIMATORS = {
    "Mean": Estimator(low_volume_share=0, neighbour_weight=0),
    "Without low-volume periods": Estimator(neighbour_weight=0),
    "And blending (used)": Estimator(),
}


def score(planned: Period, actual: dict[int, Period]) -> tuple[float, float, float, float]:
    """Return the Q of the plan and of fixed geographic clusters on the real trips, then the AD of each."""
    solution = solve(planned.network, Parameters())
    happened = actual.get(planned.start.hour)
    net_of = dict(zip(happened.station_ids, happened.network.net_inflow, strict=True)) if happened else {}
    net = np.array([net_of.get(station, 0.0) for station in planned.station_ids])
    both = solution.labels, solution.geographic_labels
    return *(total_imbalance(net, labels) for labels in both), *(
        average_distance_km(planned.network, labels) for labels in both
    )


def expected_hours(dumps: sql.Connection, day: date, days: list[date], estimator: Estimator) -> list[Period]:
    with sql.connect() as db:
        sql.run(db, "periods")
        for table in ("trips", "stations"):
            db.register(table, dumps.sql(f"FROM {table} WHERE day < $day", params={"day": day}).pl())
        history = history_for(day, days, Settings()).latest(estimator.like_days)
        periods = forecast(db, day, history, 60, estimator).periods
    return [periods[hour] for hour in PAPER_HOURS]


def backtest(city: Path) -> Iterator[list[object]]:
    with (
        inspect_dump(str(city / "dumps"), Settings(stations=station_list(city))) as dumps,
        ThreadPoolExecutor() as pool,
    ):
        sql.run(dumps.db, "day/od_flows", period_minutes=60)
        days = [day for (day,) in dumps.db.execute("SELECT DISTINCT day FROM trips ORDER BY day").fetchall()]
        testable = [day for day in days[1:] if history_for(day, days, Settings()).has_like_days]
        for kind, is_working in (("working days", True), ("weekends", False)):
            chosen = [day for day in testable if Settings().is_working_day(day) == is_working]
            totals = np.zeros((len(ESTIMATORS), 4))
            for day in chosen:
                actual = {period.start.hour: period for period in read_periods(dumps.db, day)}
                for total, estimator in zip(totals, ESTIMATORS.values(), strict=True):
                    total += np.sum(
                        list(
                            pool.map(
                                partial(score, actual=actual), expected_hours(dumps.db, day, days, estimator)
                            )
                        ),
                        axis=0,
                    )
            if chosen:
                yield [
                    city.name,
                    f"{len(chosen)} {kind}",
                    *(f"{q / fixed:.0%}" for q, fixed, *_ in totals),
                    totals[-1, 2] / totals[-1, 3],
                ]


def main() -> None:
    rows = (row for city in city_parser(__doc__).parse_args().cities for row in backtest(city))
    print_table(
        "Q as a share of fixed geographic clusters, six hours a day",
        ["City", "Days", *ESTIMATORS, "AD ratio"],
        rows,
    )


if __name__ == "__main__":
    main()
