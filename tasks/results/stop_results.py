"""Read what became of the live service's stops on a day, or in a range of days, for a report."""

from datetime import date

from bikezones import sql
from bikezones.report.results import LiveStops
from bikezones.tasks.warehouse import live_days, views
from bikezones.tasks.warehouse.warehouse import Warehouse

_STATIONS_LISTED = 10


def days_with_stops(warehouse: Warehouse) -> set[date]:
    return set(map(live_days.day_of, live_days.publications(warehouse)))


def live_stops_of(warehouse: Warehouse, first: date, last: date) -> LiveStops | None:
    """Return the figures from `first` to `last`, or None if no stop was given on these days."""
    if not (publications := live_days.publications(warehouse, first, last)):
        return None
    with views.open_live_stops(warehouse, publications) as db:
        total, *parts = sql.records(sql.run(db, "report/stop_totals"))
        stations = sql.records(sql.run(db, "report/stop_stations", limit=_STATIONS_LISTED))
    return LiveStops(
        total=total,
        days={part["day"]: part for part in parts if part["day"]},
        trucks=[part for part in parts if not part["day"]],
        stations=stations,
    )
