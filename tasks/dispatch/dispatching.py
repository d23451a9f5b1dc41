"""Compute each truck's next stops from a station status. This reads the warehouse, and writes nothing."""

from datetime import datetime, time, timedelta
from itertools import product

import numpy as np

from bikezones.report.routes import Route, Routes, RouteStop
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.expected_demand import expect_demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for
from bikezones.tasks.dispatch.day_zones import zone_of_each_station, zones_for_shift
from bikezones.tasks.dispatch.dispatch_time import after, instant, time_of_dispatch
from bikezones.tasks.dispatch.planned_settings import working_day
from bikezones.tasks.dispatch.stock import service_area_for, stock_in
from bikezones.tasks.dispatch.truck_zones import zone_of_each
from bikezones.tasks.feeds.fleet_file import FleetTruck, read_fleet
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.feeds.stock_join import stock_by_station
from bikezones.tasks.settings.trucks import DispatchZoning, FleetSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.zone_reach import reach_for
from bikezones.trucks.dispatcher import Start, Visit
from bikezones.trucks.reach import Reach
from bikezones.trucks.tuning import Tuning

_FAR_KM = 100  # A truck this far from every station must have wrong coordinates.


def dispatch(
    status_file: str,
    at: datetime | time | None,
    fleet_file: str | None,
    settings: FleetSettings,
    zoning: DispatchZoning = "shift",
) -> Routes:
    warehouse, tuning, notes = Warehouse(settings), Tuning(), list[str]()
    warehouse.require()
    timezone = settings.timezone or warehouse.timezone()
    status = read_status(status_file, settings)
    now = time_of_dispatch(status, at, timezone, notes)
    day, settings = working_day(warehouse, now, settings, notes)
    fleet = read_fleet(fleet_file, settings, notes) if fleet_file else None

    demand = expect_demand(warehouse, day, settings, tuning.pooling)
    joined = stock_by_station(status, demand.stations, warehouse, settings, notes)
    area = service_area_for(demand, joined, settings)
    stock, docks, is_open = stock_in(area, joined, notes)
    shift = next(shift for shift in settings.shifts if shift.on(day)[0] <= now < shift.on(day)[1])
    zones, most_trucks = zones_for_shift(warehouse, demand, area, shift, len(fleet or ()), settings, notes)
    zone_of_station = zone_of_each_station(zones, most_trucks, area, settings, notes)
    fleet = fleet or [FleetTruck(str(zone + 1), settings.truck_capacity) for zone in range(zones.trucks)]
    is_flexible = zoning == "flexible"
    zone_of_truck = zone_of_each([truck.label for truck in fleet], zones.trucks, notes, can_cover=is_flexible)
    reaches = [Reach(zone_of_station)]
    if is_flexible:
        # Every truck first plans in its own zone, so that the first in the list does not take the others' best stops.
        vacant = set(range(1, zones.trucks + 1)).difference(zone_of_truck.values())
        reaches.append(reach_for(zone_of_station, area, zoning, settings).without(vacant))

    dispatcher = dispatcher_for(demand.rates_in(area, tuning.pooling), docks, area.travel, settings, tuning)
    minute = (now - datetime.combine(day, time())) / timedelta(minutes=1)
    minutes_left = (instant(zones.end, timezone) - instant(now, timezone)) / timedelta(minutes=1)
    starts = {truck.label: _start(truck, area, joined) for truck in fleet}
    visits: dict[str, list[Visit]] = {truck.label: [] for truck in fleet}
    for reach, truck in product(reaches, (truck for truck in fleet if truck.label in zone_of_truck)):
        claimed = [
            visit.station for label, route in visits.items() if label != truck.label for visit in route
        ]
        stations = np.setdiff1d(np.flatnonzero(is_open & reach.open_to(zone_of_truck[truck.label])), claimed)
        visits[truck.label] = dispatcher.for_capacity(truck.capacity).route(
            stock, minute, stations, starts[truck.label], minute + minutes_left
        )

    routes = []
    for truck in fleet:
        stops = [
            _stop(area, visit, after(now, visit.minute - minute, timezone)) for visit in visits[truck.label]
        ]
        routes.append(Route(int(truck.label) if truck.label.isdecimal() else truck.label, truck.load, stops))
    return Routes(now, zones.start, zones.end, routes, area.notes + notes, bool(warehouse.demo_source()))


def _stop(area: ServiceArea, visit: Visit, arrival: datetime) -> RouteStop:
    station = area.stations[visit.station]
    where = area.ids[visit.station], station.name, station.lat, station.lon
    return RouteStop(arrival, *where, visit.bikes, visit.load, round(visit.averted, 2) + 0.0)


def _start(truck: FleetTruck, area: ServiceArea, joined: list[tuple[Station, Stock]]) -> Start:
    """Return where a truck starts. Its station may be given by the warehouse's id or by the id in the status."""
    aliases = {stock.id: station.id for station, stock in joined}
    number = area.number_of(truck.station_id)
    if number is None:
        number = area.number_of(aliases.get(truck.station_id or ""))
    if number is None and truck.station_id and not truck.position:
        raise BikezonesError(
            f"The fleet puts truck {truck.label} at {truck.station_id}, which is not a station with a known position. "
            "Give its lat and lon."
        )
    if number is None and truck.position:
        lat, lon = (np.array([degrees]) for degrees in truck.position)
        if not area.travel.km_from(lat, lon, np.arange(len(area.ids))).min() < _FAR_KM:
            raise BikezonesError(
                f"The fleet puts truck {truck.label} over {_FAR_KM} km from every station. Check lat and lon."
            )
    return Start(number, truck.position, truck.load)
