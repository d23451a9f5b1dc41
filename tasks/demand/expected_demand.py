"""Forecast the pick-ups and returns at each station in service, from the stored days before a given day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from bikezones import sql
from bikezones.clustering.kernel import Floats, Ints
from bikezones.tasks.demand.history import history_for, service_days_among
from bikezones.tasks.demand.recorded import read_counts, read_routes, with_statuses
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.forecast import expected_rates
from bikezones.trucks.hidden_demand import estimate_hidden, mended_counts
from bikezones.trucks.tuning import Mending, Pooling


@dataclass(frozen=True)
class Demand:
    day: date
    stations: list[Station]
    rates: Floats  # Expected pick-ups and returns by [station, kind, slot], for the day and the one after it.

    def rates_in(self, area: ServiceArea, pooling: Pooling) -> Floats:
        """Return the rates of the area's stations. One without history gets the mean of its nearest neighbours."""
        numbers = area.numbers([str(station.id) for station in self.stations])
        rates, known = np.zeros((len(area.ids), *self.rates.shape[1:])), numbers[numbers >= 0]
        rates[known] = self.rates[numbers >= 0]
        new = np.setdiff1d(np.arange(len(rates)), known)
        if len(known):
            nearest = np.argsort(area.travel.km(new, known), axis=1, kind="stable")[:, : pooling.neighbours]
            rates[new] = rates[known[nearest]].mean(axis=1)
        return rates


def days_with_trips(warehouse: Warehouse) -> dict[date, RunRecord]:
    return {day: run for day, run in warehouse.live_runs().items() if run.trips}


def stations_in_service(warehouse: Warehouse, day: date, settings: CalendarSettings) -> list[Station]:
    live = days_with_trips(warehouse)
    recent = history_for(day, list(live), settings).recent_days
    with views.open_days(warehouse, [live[earlier] for earlier in recent], ["stations"]) as db:
        sql.run(db, "plan/stations", since=recent[0])
        rows = sql.run(db, "plan/numbered_stations").fetchall()
    return [Station(station, name, lat, lon, capacity=docks) for station, name, lat, lon, docks in rows]


def expect_demand(warehouse: Warehouse, day: date, settings: CalendarSettings, pooling: Pooling) -> Demand:
    """Return the forecast for `day` and the day after it.

    Only the files of earlier days are opened, so nothing from the day itself or later can leak in.
    """
    live, stations = days_with_trips(warehouse), stations_in_service(warehouse, day, settings)
    earlier = sorted(other for other in live if other < day)
    kinds = [settings.is_working_day(day + timedelta(ahead)) for ahead in (0, 1)]
    rates = {}
    for is_working in set(kinds):
        like = [other for other in earlier if settings.is_working_day(other) == is_working] or earlier
        unlike = [other for other in earlier if other not in like]
        days = sorted(like[::-1][: pooling.like_days] + unlike[::-1][: pooling.unlike_days])
        is_like = np.array([other in like for other in days])
        counts = _counts(warehouse, [live[other] for other in days], stations, is_like, day)
        rates[is_working] = expected_rates(counts, is_like, pooling)
    return Demand(day, stations, np.concatenate([rates[is_working] for is_working in kinds], axis=2))


def _counts(
    warehouse: Warehouse,
    runs: Sequence[RunRecord],
    stations: Sequence[Station],
    is_like: NDArray[np.bool_],
    before: date,
) -> Ints | Floats:
    """Return the pick-ups and returns of the runs' days, by [day, station, kind, slot].

    The counts of days with a status history are mended: they include the riders that outages hid.
    """
    days = [run.day for run in runs]
    service = service_days_among(warehouse, days)
    with views.open_days(warehouse, runs, ["trips"]) as db:
        counts = read_counts(db, days, stations, before)
        if not service:
            return counts
        views.add_service(db, warehouse, service)
        recorded = with_statuses(counts, [db], days, stations)
        routes = read_routes(db, days, stations)
    return mended_counts(counts, estimate_hidden(recorded, is_like, Mending()), routes)
