"""Find the zones that trucks follow on a day: the planned ones where they fit, or else new ones."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.expected_demand import Demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.settings.trucks import FleetSettings, Shift
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.shift_zones import ShiftZones, draw_zones, stored_previous_zones, stored_zones
from bikezones.tasks.zones.zone_rules import follow_rules, zone_rules
from bikezones.trucks.tuning import Tuning


def zones_for_day(
    warehouse: Warehouse,
    demand: Demand,
    area: ServiceArea,
    fleet_size: int | None,
    settings: FleetSettings,
    notes: list[str],
) -> list[ShiftZones]:
    """Return the zones of each of `settings.shifts`. `fleet_size` is the length of the fleet file, if there is one."""
    planned, found = _planned(warehouse, demand.day), list[ShiftZones]()
    drawn: dict[int, list[ShiftZones]] = {}
    for number, shift in enumerate(settings.shifts):
        if not (zones := _fitting(planned, shift, demand.day, settings)):
            trucks = _trucks_to_draw_for(shift, demand.day, fleet_size, settings)
            if trucks not in drawn:
                drawn[trucks] = _drawn(warehouse, demand, area, trucks, settings)
            zones = drawn[trucks][number]
            notes.append(
                f"{demand.day} has no plan for the shift {shift} and this fleet, so its zones are drawn now"
            )
        found.append(zones)
    return found


def zones_for_shift(
    warehouse: Warehouse,
    demand: Demand,
    area: ServiceArea,
    shift: Shift,
    fleet_size: int | None,
    settings: FleetSettings,
    notes: list[str],
) -> tuple[ShiftZones, int]:
    """Return the zones of one shift, and the size of the fleet that the day's zones were drawn for."""
    planned = _planned(warehouse, demand.day)
    if zones := _fitting(planned, shift, demand.day, settings):
        return zones, max(other.trucks for other in planned)
    trucks = _trucks_to_draw_for(shift, demand.day, fleet_size, settings)
    notes.append(f"{demand.day} has no plan for this shift and fleet, so its zones are drawn now")
    return _drawn(warehouse, demand, area, trucks, settings)[settings.shifts.index(shift)], trucks


def zone_of_each_station(
    zones: ShiftZones, most_trucks: int, area: ServiceArea, settings: FleetSettings, notes: list[str]
) -> Ints:
    """Return each station's zone, from 1, under the rules as they are now. Those may be newer than the zones.

    `most_trucks` is the number of trucks in the day's largest shift.
    """
    rules, drawn = zone_rules(area, most_trucks, settings), zones.trucks_in(area, settings)
    ruled = follow_rules(drawn, rules, zones.trucks)
    notes += rules.notes
    if moved := [area.ids[number] for number in np.flatnonzero(ruled != drawn)]:
        notes.append(
            f"{len(moved)} station(s) change zone to follow the pins and groups: {', '.join(moved[:5])}"
        )
    return ruled


def _planned(warehouse: Warehouse, day: date) -> list[ShiftZones]:
    return stored_zones(warehouse, warehouse.live_plan_ids().get(day))


def _fitting(
    planned: Sequence[ShiftZones], shift: Shift, day: date, settings: FleetSettings
) -> ShiftZones | None:
    """Return the planned zones that have the shift's hours and the wanted number of trucks, if there are any."""
    wanted = shift.trucks or settings.trucks
    return next(
        (z for z in planned if (z.start, z.end) == shift.on(day) and wanted in (None, z.trucks)), None
    )


def _trucks_to_draw_for(shift: Shift, day: date, fleet_size: int | None, settings: FleetSettings) -> int:
    if not (trucks := settings.fleet_size or shift.trucks or fleet_size):
        raise BikezonesError(
            f"{day} has no planned zones. Pass --trucks or --fleet, or run `bikezones plan --trucks`."
        )
    return trucks


def _drawn(
    warehouse: Warehouse, demand: Demand, area: ServiceArea, trucks: int, settings: FleetSettings
) -> list[ShiftZones]:
    tuning = Tuning()
    previous = stored_previous_zones(warehouse, demand.day, settings, tuning.balance)
    return draw_zones(demand, area.part(demand.stations), trucks, previous, settings, tuning)
