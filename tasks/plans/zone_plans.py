"""Draw the zones of a plan, and insert them into the plan's tables."""

from dataclasses import dataclass
from datetime import date

from bikezones import sql
from bikezones.tasks.demand.expected_demand import expect_demand
from bikezones.tasks.demand.service_area import ServiceArea, service_area_of
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.id_scheme import with_capacities
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.shift_zones import ShiftZones, draw_zones, stored_previous_zones
from bikezones.tasks.zones.zone_rules import zone_rules
from bikezones.trucks.tuning import Tuning


@dataclass(frozen=True)
class ZonePlan:
    shifts: list[ShiftZones]
    notes: list[str]

    def store(self, db: sql.Connection, day: date) -> None:
        for shift in self.shifts:
            key = {"day": day, "shift_start": shift.start, "shift_end": shift.end}
            sql.insert(
                db, "plan_zones", (key | {"station_id": s, "truck_id": t} for s, t in shift.truck_of.items())
            )
            sql.insert(db, "plan_zone_kpis", (key | kpis for kpis in shift.kpis))


def service_area_with_list(stations: list[Station], settings: FleetSettings) -> ServiceArea:
    """Return the service area, after filling in missing capacities from the list in the `stations` setting."""
    if settings.stations and not all(station.capacity for station in stations):
        listed = read_station_list(settings.stations, settings)
        stations = with_capacities(stations, listed, settings.station_ids)
    return service_area_of(stations, settings)


def plan_zones(day: date, trucks: int, settings: FleetSettings) -> ZonePlan:
    warehouse, tuning = Warehouse(settings), Tuning()
    demand = expect_demand(warehouse, day, settings, tuning.pooling)
    area = service_area_with_list(demand.stations, settings)
    previous = stored_previous_zones(warehouse, day, settings, tuning.balance)
    shifts = draw_zones(demand, area, trucks, previous, settings, tuning)
    return ZonePlan(shifts, area.notes + zone_rules(area, trucks, settings).notes)
