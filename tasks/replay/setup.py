"""Prepare what all cases of a replay share: the service area, the first stock, the rides and the forecasts."""

import json
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from bikezones import sql
from bikezones.clustering.kernel import Ints
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.expected_demand import Demand, days_with_trips, expect_demand
from bikezones.tasks.demand.history import IN_SERVICE
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.feeds.stock_join import stock_by_station
from bikezones.tasks.plans.zone_plans import service_area_with_list
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.simulation import Rides
from bikezones.trucks.tuning import Pooling

_RIDING_KMH = 10  # The straight-line speed assumed for a ride without an end time.


@dataclass(frozen=True)
class ReplaySetup:
    days: list[date]
    area: ServiceArea
    stock: Ints
    rides: list[Rides]
    demands: list[Demand]
    notes: list[str]

    @property
    def midnight(self) -> datetime:
        return datetime.combine(self.days[0], time())


def days_to_replay(warehouse: Warehouse, first: date | None, last: date | None) -> list[date]:
    """Return the days from `first` to `last`; by default, only the latest stored day.

    Raises if one of them is not stored, or if there is no earlier day to forecast from.
    """
    last = last or warehouse.live_run(None).day
    first = first or last
    if first > last:
        raise BikezonesError(f"--from {first} is after --to {last}. Swap them.")
    live, days = warehouse.live_runs(), [first + timedelta(n) for n in range((last - first).days + 1)]
    if missing := [day for day in days if day not in live]:
        raise BikezonesError(
            f"{', '.join(date_ranges(missing))}: not in the warehouse. Backfill, or narrow --from and --to."
        )
    if not any(day < first for day in days_with_trips(warehouse)):
        raise BikezonesError(
            f"There is no history before {first} to forecast it from. Start later, or backfill earlier days."
        )
    return days


def set_up_replay(
    days: list[date], status_file: str | None, settings: FleetSettings, pooling: Pooling
) -> ReplaySetup:
    warehouse = Warehouse(settings)
    live = warehouse.live_runs()
    runs = [run for day, run in live.items() if days[0] - IN_SERVICE <= day <= days[-1]]
    with views.open_days(warehouse, runs, ["stations"]) as db:
        stations = [Station(*row) for row in sql.run(db, "trucks/replay_stations", first=days[0]).fetchall()]
    area = service_area_with_list(sorted(stations, key=lambda station: str(station.id)), settings)
    stock, notes = area.docks // 2, list(area.notes)
    if status_file:
        joined = stock_by_station(
            read_status(status_file, settings), area.stations, warehouse, settings, notes
        )
        bikes = {str(station.id): entry.bikes for station, entry in joined}
    else:
        bikes = _real_stock(warehouse, days[0], notes)
    if status_file or bikes:
        numbers = area.numbers(list(bikes))
        stock[numbers[numbers >= 0]] = np.array(list(bikes.values()))[numbers >= 0]
        if missing := len(stock) - int((numbers >= 0).sum()):
            where = "the status" if status_file else "the status history at 00:00"
            notes.append(f"{missing} station(s) are not in {where}, and start half full")
    rides = [_rides(warehouse, live[day], days[0], area) for day in days]
    demands = [expect_demand(warehouse, day, settings, pooling) for day in days]
    return ReplaySetup(days, area, np.minimum(stock, area.docks), rides, demands, notes)


def _real_stock(warehouse: Warehouse, day: date, notes: list[str]) -> dict[str, int]:
    """Return the bikes that each station really had when the day began, as far as the status history knows."""
    if not (service := warehouse.live_service_days().get(day)):
        return {}
    with views.open_service(warehouse, [service]) as db:
        bikes: dict[str, int] = dict(sql.run(db, "availability/start_stock").fetchall())
    if not bikes:
        notes.append(f"the status history has no reading near 00:00 on {day}, so stations start half full")
    return bikes


def _rides(warehouse: Warehouse, run: RunRecord, first: date, area: ServiceArea) -> Rides:
    with views.open_days(warehouse, [run], ["trips"]) as db:
        found = sql.run(db, "trucks/rides", ids=json.dumps(area.ids), midnight=first).fetchnumpy()
    rides = Rides(*(np.array(found[name]) for name in Rides._fields))
    has_no_end = np.isnan(rides.end)
    km = area.travel.km_of_pairs(rides.origin[has_no_end], rides.destination[has_no_end])
    rides.end[has_no_end] = rides.start[has_no_end] + np.round(3600 * km / _RIDING_KMH)
    return rides
