"""Put the working day and the latest counts together, as the arrays that the dispatcher needs."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints
from bikezones.tasks.base.digest import digest
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for
from bikezones.tasks.dispatch.day_zones import zone_of_each_station, zones_for_day
from bikezones.tasks.dispatch.stock import service_area_for, stock_in
from bikezones.tasks.live.reading import Reading
from bikezones.tasks.live.workday import Workday
from bikezones.tasks.settings.trucks import DispatchZoning
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.tasks.zones.shift_zones import ShiftZones
from bikezones.tasks.zones.zone_reach import reach_for
from bikezones.trucks.dispatcher import Dispatcher
from bikezones.trucks.reach import Reach
from bikezones.trucks.tuning import Tuning


@dataclass(frozen=True)
class Layout:
    """The stations of a working day, their forecast, and which trucks may serve them in each shift."""

    workday: Workday
    area: ServiceArea
    number_of: dict[str, int]
    rates: Floats
    zones: list[ShiftZones]
    reaches: list[Reach]
    seen: frozenset[Station]  # The feed's open stations when this was laid out.
    version: str  # Changes with the stations or the zones.
    zone_notes: list[str]
    notes: list[str]

    @property
    def trucks(self) -> int:
        return max(zones.trucks for zones in self.zones)


@dataclass(frozen=True)
class Situation:
    layout: Layout
    reading: Reading
    zone: tzinfo
    bikes: Ints
    is_open: NDArray[np.bool_]
    newest_count_at: float
    dispatcher: Dispatcher
    notes: list[str]

    @property
    def docks(self) -> Ints:
        return self.dispatcher.values.docks

    def local(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(round(seconds), self.zone).replace(tzinfo=None)

    def seconds(self, local: datetime) -> float:
        return local.replace(tzinfo=self.zone).timestamp()

    def minute_of(self, seconds: float) -> float:
        """Return the minutes on the local clock since the working day's midnight."""
        return (self.local(seconds) - datetime.combine(self.layout.workday.day, time())) / timedelta(
            minutes=1
        )

    def is_station_open(self, station_id: str) -> bool:
        number = self.layout.number_of.get(station_id)
        return number is not None and bool(self.is_open[number])


def lay_out(
    workday: Workday,
    reading: Reading,
    last: Layout | None,
    warehouse: Warehouse,
    zoning: DispatchZoning,
    fleet_size: int | None,
) -> Layout:
    """Return the layout of a day. That is `last`, unless the day is another or a station is new or has changed."""
    seen = frozenset(
        count.station._replace(capacity=None) for count in reading.counts.values() if count.stock.is_open
    )
    last = last if last and last.workday is workday else None
    if last and seen <= last.seen:
        return last
    settings, demand = workday.settings, workday.demand
    area = service_area_for(
        demand, [(count.station, count.stock) for count in reading.counts.values()], settings
    )
    zone_notes = last.zone_notes if last else []
    zones = last.zones if last else zones_for_day(warehouse, demand, area, fleet_size, settings, zone_notes)
    notes, most_trucks = [*workday.notes, *area.notes, *zone_notes], max(shift.trucks for shift in zones)
    trucks_of = [zone_of_each_station(shift, most_trucks, area, settings, notes) for shift in zones]
    return Layout(
        workday,
        area,
        {station_id: number for number, station_id in enumerate(area.ids)},
        demand.rates_in(area, Tuning().pooling),
        zones,
        [reach_for(truck_of, area, zoning, settings) for truck_of in trucks_of],
        seen,
        digest([area.stations, [truck_of.tolist() for truck_of in trucks_of]]),
        zone_notes,
        notes,
    )


def situation_of(layout: Layout, reading: Reading, zone: tzinfo, last: Situation | None) -> Situation:
    area, notes = layout.area, [*layout.notes, *reading.notes]
    bikes, docks, is_open = stock_in(area, [(c.station, c.stock) for c in reading.counts.values()], notes)
    if last and last.layout is layout and np.array_equal(docks, last.docks):
        dispatcher = last.dispatcher
    else:
        dispatcher = dispatcher_for(layout.rates, docks, area.travel, layout.workday.settings, Tuning())
    notes = list(dict.fromkeys(notes))
    return Situation(layout, reading, zone, bikes, is_open, reading.newest_count_at, dispatcher, notes)
