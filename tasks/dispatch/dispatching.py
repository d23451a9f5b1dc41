"""Compute each truck's next stops from a station status. This reads the warehouse, and writes nothing."""

from datetime import datetime, time, timedelta

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.report.routes import Route, Routes, RouteStop
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.expected_demand import Demand, expect_demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for
from bikezones.tasks.dispatch.dispatch_time import after, instant, time_of_dispatch
from bikezones.tasks.dispatch.planned_settings import working_day
from bikezones.tasks.dispatch.stock import service_area_for, stock_in
from bikezones.tasks.dispatch.truck_zones import zone_of_each
from bikezones.tasks.feeds.fleet_file import FleetTruck, read_fleet
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.feeds.stock_join import stock_by_station
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.shift_zones import ShiftZones, draw_zones, stored_previous_zones, stored_zones
from bikezones.tasks.zones.zone_rules import follow_rules, zone_rules
from bikezones.trucks.dispatcher import Start, Visit
from bikezones.trucks.tuning import Tuning

_FAR_KM = 100  # A truck this far from every station must have wrong coordinates.


def dispatch(
    status_file: str, at: datetime | time | None, fleet_file: str | None, settings: FleetSettings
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
    zones, most_trucks = _zones(warehouse, demand, area, now, fleet, settings, notes)
    zone_of_station = _zone_of_each_station(zones, most_trucks, area, settings, notes)
    fleet = fleet or [FleetTruck(str(zone + 1), settings.truck_capacity) for zone in range(zones.trucks)]
    zone_of_truck = zone_of_each([truck.label for truck in fleet], zones.trucks, notes)

    dispatcher = dispatcher_for(demand.rates_in(area, tuning.pooling), docks, area.travel, settings, tuning)
    midnight, routes = datetime.combine(day, time()), []
    minute = (now - midnight) / timedelta(minutes=1)
    minutes_left = (instant(zones.end, timezone) - instant(now, timezone)) / timedelta(minutes=1)
    for truck in fleet:
        start = _start(truck, area, joined)
        stations = np.flatnonzero(is_open & (zone_of_station == zone_of_truck.get(truck.label)))
        visits = dispatcher.for_capacity(truck.capacity).route(
            stock, minute, stations, start, minute + minutes_left
        )
        arrivals = [after(now, visit.minute - minute, timezone) for visit in visits]
        stops = [_stop(area, visit, arrival) for visit, arrival in zip(visits, arrivals, strict=True)]
        routes.append(Route(int(truck.label) if truck.label.isdecimal() else truck.label, truck.load, stops))
    return Routes(now, zones.start, zones.end, routes, area.notes + notes, bool(warehouse.demo_source()))


def _stop(area: ServiceArea, visit: Visit, arrival: datetime) -> RouteStop:
    station = area.stations[visit.station]
    where = area.ids[visit.station], station.name, station.lat, station.lon
    return RouteStop(arrival, *where, visit.bikes, visit.load, round(visit.averted, 2) + 0.0)


def _zones(
    warehouse: Warehouse,
    demand: Demand,
    area: ServiceArea,
    now: datetime,
    fleet: list[FleetTruck] | None,
    settings: FleetSettings,
    notes: list[str],
) -> tuple[ShiftZones, int]:
    """Return the current shift's zones, and the size of the fleet that the day's zones were drawn for.

    They are the planned ones if those fit the shift and fleet, or else new ones.
    """
    shift = next(
        shift for shift in settings.shifts if shift.on(demand.day)[0] <= now < shift.on(demand.day)[1]
    )
    wanted = shift.trucks or settings.trucks
    planned = stored_zones(warehouse, warehouse.live_plan_ids().get(demand.day))
    for zones in planned:
        if (zones.start, zones.end) == shift.on(demand.day) and wanted in (None, zones.trucks):
            return zones, max(other.trucks for other in planned)
    if not (trucks := settings.fleet_size or wanted or len(fleet or ())):
        raise BikezonesError(
            f"{demand.day} has no planned zones. Pass --trucks or --fleet, or run `bikezones plan --trucks`."
        )
    notes.append(f"{demand.day} has no plan for this shift and fleet, so its zones are drawn now")
    tuning = Tuning()
    previous = stored_previous_zones(warehouse, demand.day, settings, tuning.balance)
    drawn = draw_zones(demand, area.part(demand.stations), trucks, previous, settings, tuning)
    return drawn[settings.shifts.index(shift)], trucks


def _zone_of_each_station(
    zones: ShiftZones, most_trucks: int, area: ServiceArea, settings: FleetSettings, notes: list[str]
) -> Ints:
    """Return each station's zone, from 1, under the rules as they are now. Those may be newer than the zones."""
    rules, drawn = zone_rules(area, most_trucks, settings), zones.trucks_in(area, settings)
    ruled = follow_rules(drawn, rules, zones.trucks)
    notes += rules.notes
    if moved := [area.ids[number] for number in np.flatnonzero(ruled != drawn)]:
        notes.append(
            f"{len(moved)} station(s) change zone to follow the pins and groups: {', '.join(moved[:5])}"
        )
    return ruled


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
