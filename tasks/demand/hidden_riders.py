"""Estimate the riders who found no bike or no dock on one day, for the table station_hours."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from bikezones import sql
from bikezones.clustering.kernel import Floats
from bikezones.tasks.demand.recorded import read_counts, with_statuses
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.forecast import PICKUPS, RETURNS
from bikezones.trucks.hidden_demand import estimate_hidden
from bikezones.trucks.tuning import Mending


def add_hidden_riders(
    db: sql.Connection,
    warehouse: Warehouse,
    run: RunRecord,
    earlier: Sequence[tuple[RunRecord, ServiceRecord | None]],
    settings: CalendarSettings,
) -> None:
    """Fill hidden_pickups and hidden_returns in the table station_hours of `db`, for the day of `run`.

    `db` also holds that day's outages and service_stations. `earlier` has the days to learn from besides the day
    itself, oldest first. Nothing else is read, so the same arguments always give the same estimate.
    """
    runs = [*(earlier_run for earlier_run, _ in earlier), run]
    days = [one.day for one in runs]
    with views.open_days(warehouse, runs, ["trips", "stations"]) as trips:
        stations = _stations(trips, db, days[0])
        counts = read_counts(trips, days, stations, before=date.max)
    with views.open_service(warehouse, [service for _, service in earlier if service]) as history:
        recorded = with_statuses(counts, [history, db], days, stations)
    is_like = np.array([settings.is_working_day(day) == settings.is_working_day(run.day) for day in days])
    _store(db, run.day, stations, estimate_hidden(recorded, is_like, Mending()).riders[-1])


def _stations(trips: sql.Connection, history: sql.Connection, since: date) -> list[Station]:
    """Return the stations that had a trip. The status history supplies positions that the trips lack."""
    listed = {row[0]: row[1:] for row in sql.run(history, "demand/positions").fetchall()}
    sql.run(trips, "plan/stations", since=since)
    return [
        Station(station, name, *((lat, lon) if lat is not None else listed.get(station, (None, None))))
        for station, name, lat, lon, _ in sql.run(trips, "plan/numbered_stations").fetchall()
    ]


def _store(db: sql.Connection, day: date, stations: Sequence[Station], hidden: Floats) -> None:
    by_hour = hidden.reshape(len(stations), 2, 24, -1).sum(axis=3)
    numbers, hours = np.nonzero(by_hour.any(axis=1))
    rows = {
        "station_id": pl.Series([station.id for station in stations], dtype=pl.String).gather(numbers),
        "hour": hours,
        "pickups": by_hour[numbers, PICKUPS, hours],
        "returns": by_hour[numbers, RETURNS, hours],
    }
    db.register("hidden", pl.DataFrame(rows))
    sql.run(db, "demand/store_hidden", day=day)
    db.unregister("hidden")
