"""Compute each truck's next stops from a station status. This reads the warehouse, and writes nothing."""

from datetime import date, datetime, time, timedelta

import numpy as np

from bikezones.report.routes import Route, Routes, RouteStop
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.expected_demand import Demand, expect_demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for
from bikezones.tasks.dispatch.dispatch_time import after, instant, time_of_dispatch
from bikezones.tasks.dispatch.stock import service_area_for, stock_in
from bikezones.tasks.feeds.fleet_file import FleetTruck, read_fleet
from bikezones.tasks.feeds.status_feed import Stock, read_status
from bikezones.tasks.feeds.stock_join import stock_by_station
from bikezones.tasks.settings.trucks import TRUCK_SETTINGS, FleetSettings, Shift, TruckSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.shift_zones import ShiftZones, draw_zones, stored_previous_zones, stored_zones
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
    day, settings = _working_day(warehouse, now, settings)
    fleet = read_fleet(fleet_file, settings) if fleet_file else None

    demand = expect_demand(warehouse, day, settings, tuning.pooling)
    joined = stock_by_station(status, demand.stations, warehouse, settings, notes)
    area = service_area_for(demand, joined, settings)
    stock, docks, is_open = stock_in(area, joined, notes)
    zones = _zones(warehouse, demand, area, now, fleet, settings, notes)
    truck_of = np.where(is_open, zones.trucks_in(area, settings), 0)

    dispatcher = dispatcher_for(demand.rates_in(area, tuning.pooling), docks, area.travel, settings, tuning)
    midnight, routes = datetime.combine(day, time()), []
    minute = (now - midnight) / timedelta(minutes=1)
    minutes_left = (instant(zones.end, timezone) - instant(now, timezone)) / timedelta(minutes=1)
    for truck in _trucks(fleet, zones, notes):
        start = _start(truck, area, joined)
        visits = dispatcher.route(
            stock, minute, np.flatnonzero(truck_of == truck.number), start, minute + minutes_left
        )
        arrivals = [after(now, visit.minute - minute, timezone) for visit in visits]
        stops = [_stop(area, visit, arrival) for visit, arrival in zip(visits, arrivals, strict=True)]
        routes.append(Route(int(truck.label) if truck.label.isdecimal() else truck.label, truck.load, stops))
    return Routes(now, zones.start, zones.end, routes, area.notes + notes, bool(warehouse.demo_source()))


def _stop(area: ServiceArea, visit: Visit, arrival: datetime) -> RouteStop:
    station = area.stations[visit.station]
    where = area.ids[visit.station], station.name, station.lat, station.lon
    return RouteStop(arrival, *where, visit.bikes, visit.load, round(visit.averted, 2) + 0.0)


def _working_day(warehouse: Warehouse, now: datetime, settings: FleetSettings) -> tuple[date, FleetSettings]:
    """Return the day on which the current shift started, and the settings to use.

    Truck settings that the user has not given are taken from that day's plan, if it has one.
    """
    plans, shifts = warehouse.live_plan_ids(), list[Shift]()
    for day in (now.date(), now.date() - timedelta(1)):
        planned = warehouse.live_plan(day).settings if day in plans else {}
        given = settings.model_fields_set | {"trucks"}
        recorded = TruckSettings(**{name: planned[name] for name in TRUCK_SETTINGS & planned.keys()})
        merged = settings.model_copy(
            update={name: getattr(recorded, name) for name in recorded.model_fields_set - given}
        )
        if any(start <= now < end for start, end in (shift.on(day) for shift in merged.shifts)):
            return day, merged
        shifts = shifts or merged.shifts
    raise BikezonesError(
        f"{now:%Y-%m-%d %H:%M} is outside every shift ({', '.join(map(str, shifts))}). "
        "Pass --at with a time inside one, or change `shifts` in bikezones.toml."
    )


def _zones(
    warehouse: Warehouse,
    demand: Demand,
    area: ServiceArea,
    now: datetime,
    fleet: list[FleetTruck] | None,
    settings: FleetSettings,
    notes: list[str],
) -> ShiftZones:
    """Return the current shift's zones: the planned ones if they fit the shift and fleet, or else new ones."""
    shift = next(
        shift for shift in settings.shifts if shift.on(demand.day)[0] <= now < shift.on(demand.day)[1]
    )
    wanted = shift.trucks or settings.trucks
    for zones in stored_zones(warehouse, warehouse.live_plan_ids().get(demand.day)):
        if (zones.start, zones.end) == shift.on(demand.day) and wanted in (None, zones.trucks):
            return zones
    if not (trucks := settings.fleet_size or wanted or len(fleet or ())):
        raise BikezonesError(
            f"{demand.day} has no planned zones. Pass --trucks or --fleet, or run `bikezones plan --trucks`."
        )
    notes.append(f"{demand.day} has no plan for this shift and fleet, so its zones are drawn now")
    tuning = Tuning()
    previous = stored_previous_zones(warehouse, demand.day, settings, tuning.balance)
    return draw_zones(demand, area.part(demand.stations), trucks, previous, settings, tuning)[
        settings.shifts.index(shift)
    ]


def _trucks(fleet: list[FleetTruck] | None, zones: ShiftZones, notes: list[str]) -> list[FleetTruck]:
    """Return the trucks to route, each with the number of its zone. Adds a note if fleet and zones differ."""
    if fleet is None:
        return [FleetTruck(str(number), number) for number in range(1, zones.trucks + 1)]
    if len(fleet) == zones.trucks and any(truck.number > zones.trucks for truck in fleet):
        # Trucks with numbers such as 101 to 112 take the zones in the order of their numbers.
        ranked = sorted(fleet, key=lambda truck: truck.number)
        return [truck._replace(number=number) for number, truck in enumerate(ranked, 1)]
    if spare := [truck.label for truck in fleet if truck.number > zones.trucks]:
        notes.append(
            f"this shift has zones for trucks 1 to {zones.trucks}, so there are no stops for {', '.join(spare)}"
        )
    if absent := sorted(set(range(1, zones.trucks + 1)) - {truck.number for truck in fleet}):
        notes.append(
            f"the fleet lacks truck(s) {', '.join(map(str, absent))}; "
            f"--trucks {len(fleet)} would divide their stations among the others"
        )
    return fleet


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
