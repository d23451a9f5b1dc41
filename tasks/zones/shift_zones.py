"""Get a day's zones, one for each truck and shift: draw them from the forecast, or read them from a plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from bikezones import sql
from bikezones.clustering.kernel import Ints
from bikezones.tasks.demand.expected_demand import Demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for, served_slots, slots_of
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.settings.trucks import FleetSettings, TruckSettings
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.zone_rules import avoided, zone_rules
from bikezones.trucks.needs import Needs, needs_of
from bikezones.trucks.reach import NOBODY
from bikezones.trucks.tuning import Balance, Tuning
from bikezones.trucks.zone_annealing import NO_ZONE
from bikezones.trucks.zones import Earlier, Rules, balance_terms_of, join_neighbours, shift_zones


@dataclass(frozen=True)
class ShiftZones:
    start: datetime
    end: datetime
    truck_of: dict[str, int]  # From station id to truck. Trucks are numbered from 1.
    kpis: list[dict[str, object]] = field(default_factory=list)

    @property
    def trucks(self) -> int:
        return max(self.truck_of.values())

    def labels(self, ids: Sequence[str]) -> Ints:
        """Return the zone of each station, numbered from 0, or NO_ZONE if it has none."""
        return np.array([self.truck_of.get(station, NO_ZONE + 1) - 1 for station in ids], dtype=np.int64)

    def trucks_in(self, area: ServiceArea, settings: TruckSettings) -> Ints:
        """Return the truck of each station in the area, or NOBODY for a station to avoid.

        A station that opened after the zones were drawn goes to the truck that it is pinned to, or else to
        the truck of its nearest neighbour.
        """
        labels = self.labels(area.ids)
        for station, truck in settings.pinned_stations.items():
            if (
                (number := area.number_of(station)) is not None
                and labels[number] == NO_ZONE
                and truck <= self.trucks
            ):
                labels[number] = truck - 1
        trucks = join_neighbours(labels, area.travel) + 1 if (labels != NO_ZONE).any() else labels + 1
        trucks[avoided(area, settings)] = NOBODY
        return trucks


def draw_zones(
    demand: Demand,
    area: ServiceArea,
    trucks: int,
    previous: Sequence[ShiftZones],
    settings: FleetSettings,
    tuning: Tuning,
) -> list[ShiftZones]:
    """Return the zones of each shift of the day.

    `previous` holds the zones of an earlier like day, and may be empty. Each shift starts from the same shift
    in `previous`, or else from the day's preceding shift, provided that the number of trucks is the same.
    """
    rules = zone_rules(area, trucks, settings)
    ids, travel = [area.ids[number] for number in rules.served], area.travel.among(rules.served)
    values = dispatcher_for(
        demand.rates_in(area, tuning.pooling)[rules.served],
        area.docks[rules.served],
        travel,
        settings,
        tuning,
    ).values
    all_day = needs_of(values, served_slots(settings), settings.truck_capacity, tuning.balance)
    drawn: list[ShiftZones] = []
    for shift in settings.shifts:
        count, slots, (start, end) = (
            shift.trucks or trucks,
            list(slots_of(shift.minutes)),
            shift.on(demand.day),
        )
        needs = Needs(*(table[:, slots] for table in all_day))
        earlier = [
            Earlier(zones.labels(ids), True)
            for zones in previous
            if (zones.start.time(), zones.trucks) == (shift.start, count)
        ]
        earlier += [Earlier(before.labels(ids), False) for before in drawn[-1:] if before.trucks == count]
        usable = next(
            (zones for zones in earlier if (zones.labels != NO_ZONE).mean() > tuning.balance.least_overlap),
            None,
        )
        own_rules = Rules(
            {station: zone for station, zone in rules.pinned.items() if zone < count}, rules.groups
        )
        terms = balance_terms_of(needs, count, tuning.balance)
        labels = shift_zones(travel, terms, count, own_rules, usable, settings.seed, tuning)
        kpis: list[dict[str, object]] = [
            {
                "truck_id": zone + 1,
                "stations": len(members := np.flatnonzero(labels == zone)),
                "bikes_to_collect": round(float(needs.collect[members].sum()), 1),
                "bikes_to_deliver": round(float(needs.deliver[members].sum()), 1),
                "ad_km": travel.mean_km(members),
            }
            for zone in range(count)
        ]
        drawn.append(ShiftZones(start, end, dict(zip(ids, (labels + 1).tolist(), strict=True)), kpis))
    return drawn


def stored_zones(warehouse: Warehouse, plan_id: str | None) -> list[ShiftZones]:
    shifts: dict[tuple[datetime, datetime], dict[str, int]] = defaultdict(dict)
    if plan_id:
        with views.open_folder(warehouse, plan_id, ["plan_zones"]) as db:
            for start, end, station, truck in sql.run(db, "trucks/zones").fetchall():
                shifts[start, end][station] = truck
    return [ShiftZones(start, end, truck_of) for (start, end), truck_of in shifts.items()]


def stored_previous_zones(
    warehouse: Warehouse, day: date, settings: CalendarSettings, balance: Balance
) -> list[ShiftZones]:
    """Return the zones of the latest earlier like day, or [] if the last few such plans have no zones."""
    plans = warehouse.live_plan_ids()
    like = [
        other
        for other in sorted(plans)
        if other < day and settings.is_working_day(other) == settings.is_working_day(day)
    ]
    found = (stored_zones(warehouse, plans[other]) for other in like[: -balance.plans_to_look_back - 1 : -1])
    return next(filter(None, found), [])
