"""Simulate each case of a replay (a zoning and a fleet size), and publish the results of all cases together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.demand.workday import dispatcher_for
from bikezones.tasks.replay.setup import ReplaySetup
from bikezones.tasks.replay.zonings import DRAWN_BY_SHIFT, Zoner
from bikezones.tasks.settings.groups import CLUSTERING_SETTINGS
from bikezones.tasks.settings.trucks import BASELINES, ON_SHEETS, FleetSettings, Zoning
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.records import ReplayRecord
from bikezones.tasks.warehouse.upkeep import open_for_writing
from bikezones.tasks.zones.shift_zones import ShiftZones
from bikezones.tasks.zones.zone_reach import reach_for
from bikezones.tasks.zones.zone_rules import follow_rules, zone_rules
from bikezones.trucks.reach import ANYONE, NOBODY, Reach
from bikezones.trucks.replay import Duty, Fleet
from bikezones.trucks.simulation import CLOSES, DAY, OPENS, City
from bikezones.trucks.tuning import Tuning

Row = dict[str, object]


class Case(NamedTuple):
    zoning: Zoning | Literal["none"]
    trucks: int
    on_sheets: bool = False

    @property
    def name(self) -> str:
        """The value of the column `zoning`."""
        return self.zoning + ON_SHEETS * self.on_sheets


@dataclass(frozen=True)
class Played:
    case: Case
    tables: dict[str, list[Row]]  # Rows by table name, still without the columns `zoning` and `trucks`.


def cases_of(
    fleets: Sequence[int] | None, zonings: Sequence[Zoning] | None, sheets: bool, settings: FleetSettings
) -> list[Case]:
    """Return each combination of a zoning and a fleet size, followed by the case without trucks.

    With `sheets`, each combination is also driven from printed sheets.
    """
    sizes = sorted(set(fleets or filter(None, [settings.fleet_size])))
    if not sizes or sizes[0] < 1:
        raise BikezonesError(
            "A replay needs at least one truck. Pass --trucks N, or set `trucks` in bikezones.toml."
        )
    kinds: Sequence[Zoning] = zonings or ("shift", *BASELINES)
    combinations = product(dict.fromkeys(kinds), sizes, (False, True) if sheets else (False,))
    return [*(Case(*combination) for combination in combinations), Case("none", 0)]


def play(setup: ReplaySetup, case: Case, settings: FleetSettings, tuning: Tuning) -> Played:
    """Simulate one case through all days of the replay, and return its rows for the replay tables."""
    area = setup.area
    city = City(area.travel, area.docks, setup.stock, setup.rides)
    fleet = Fleet(city, tuning.fleet_policy, on_sheets=case.on_sheets)
    zones, widths = list[Row](), list[float | None]()
    zoner = None if case.zoning == "none" else Zoner(case.zoning, case.trucks, settings, tuning)
    for index, day in enumerate(setup.days):
        duties = _duties(setup, index, case, zoner, settings, tuning) if zoner else []
        fleet.work(duties)
        found = [
            area.travel.mean_km(np.flatnonzero(d.reach.truck_of == n))
            for d in duties
            for n in range(1, d.trucks + 1)
        ]
        widths.append(fmean(known) if (known := [km for km in found if km is not None]) else None)
        zones += (
            {
                "day": day,
                "shift_start": _time(setup, duty.start),
                "shift_end": _time(setup, duty.end),
                "station_id": station,
                "truck_id": truck,
            }
            for duty in duties
            for station, truck in zip(area.ids, duty.reach.truck_of.tolist(), strict=True)
            if truck > NOBODY
        )
    city.finish()
    return Played(case, {"replay_zones": zones} | _outcome(setup, city, fleet, widths))


def _duties(
    setup: ReplaySetup, index: int, case: Case, zoner: Zoner, settings: FleetSettings, tuning: Tuning
) -> list[Duty]:
    """Return the duties of the replay's day number `index`: one for each span of time with fixed zones."""
    area, demand = setup.area, setup.demands[index]
    known = area.part(demand.stations)
    is_known = np.isin(area.ids, known.ids)
    dispatcher = dispatcher_for(
        demand.rates_in(area, tuning.pooling), area.docks, area.travel, settings, tuning
    )
    duties = []
    for zones in zoner.zones(demand, known):
        reach = _reach(zones, case, area, settings)
        start, end = (int((moment - setup.midnight).total_seconds()) for moment in (zones.start, zones.end))
        duties.append(Duty(start, end, zones.trucks, reach, is_known, dispatcher, index * DAY))
    return duties


def _reach(zones: ShiftZones, case: Case, area: ServiceArea, settings: FleetSettings) -> Reach:
    truck_of = zones.trucks_in(area, settings)
    if case.zoning in DRAWN_BY_SHIFT:
        ruled = follow_rules(truck_of, zone_rules(area, case.trucks, settings), zones.trucks)
        return reach_for(ruled, area, "flexible" if case.zoning == "flexible" else "shift", settings)
    return Reach(np.where(truck_of == NOBODY, NOBODY, ANYONE) if case.zoning == "free" else truck_of)


def _time(setup: ReplaySetup, second: int) -> datetime:
    return setup.midnight + timedelta(seconds=second)


def _outcome(
    setup: ReplaySetup, city: City, fleet: Fleet, widths: Sequence[float | None]
) -> dict[str, list[Row]]:
    """Return the rows of the result tables. `widths` holds the mean AD of each day's zones, in km."""
    area = setup.area
    failures = {"failed_pickups": city.failed_pickups, "failed_returns": city.failed_returns}
    by_station, by_hour = Counter[tuple[str, int, int]](), Counter[tuple[str, int]]()
    for kind, counted in failures.items():
        for (station, hour), count in counted.items():
            by_station[kind, hour // 24, station] += count
            by_hour[kind, hour] += count
    station_seconds = len(area.ids) * (CLOSES - OPENS)
    tables: dict[str, list[Row]] = {
        name: [] for name in ("replay_kpis", "replay_stops", "replay_stations", "replay_hours")
    }
    for index, day in enumerate(setup.days):
        stops, hours = (
            [stop for stop in fleet.stops if stop.second // DAY == index],
            range(24 * index, 24 * index + 24),
        )
        tables["replay_kpis"].append(
            {kind: sum(by_hour[kind, hour] for hour in hours) for kind in failures}
            | {
                "day": day,
                "trips": len(setup.rides[index].start),
                "stops": len(stops),
                "bikes_delivered": sum(max(stop.moved, 0) for stop in stops),
                "driving_hours": round(sum(stop.driven_seconds for stop in stops) / 3600, 6),
                "empty_pct": 100 * city.empty_seconds[index] / station_seconds,
                "full_pct": 100 * city.full_seconds[index] / station_seconds,
                "ad_km": widths[index],
                "replayed_from": setup.days[0],
            }
        )
        tables["replay_stops"] += (
            {
                "day": day,
                "truck_id": stop.truck,
                "arrives_at": _time(setup, stop.second),
                "station_id": area.ids[stop.station],
            }
            | {"planned_bikes": stop.planned, "moved_bikes": stop.moved, "load": stop.load}
            for stop in stops
        )
        tables["replay_stations"] += (
            {
                "day": day,
                "station_id": station.id,
                "name": station.name,
                "lat": station.lat,
                "lon": station.lon,
                "capacity": int(area.docks[number]),
            }
            | {kind: by_station[kind, index, number] for kind in failures}
            for number, station in enumerate(area.stations)
        )
        tables["replay_hours"] += (
            {"day": day, "hour_start": _time(setup, 3600 * hour)}
            | {kind: by_hour[kind, hour] for kind in failures}
            for hour in hours
        )
    return tables


def publish_replay(setup: ReplaySetup, played: Sequence[Played], settings: FleetSettings) -> ReplayRecord:
    warehouse = open_for_writing(settings)
    record = ReplayRecord(
        replay_id=warehouse.next_id("replays", "batch"),
        days=setup.days,
        cases=[(one.case.name, one.case.trucks) for one in played],
        settings=settings.subset(CLUSTERING_SETTINGS) | settings.for_the_record(),
        notes=setup.notes,
    )
    with scratch_folder() as scratch, sql.connect() as db:
        schema.create(db, schema.REPLAY_TABLES)
        for one in played:
            key = {"zoning": one.case.name, "trucks": one.case.trucks}
            for table, rows in one.tables.items():
                sql.insert(db, table, (row | key for row in rows))
        schema.write(db, schema.REPLAY_TABLES, scratch)
        warehouse.upload(scratch, f"tables/{record.replay_id}")
    warehouse.commit("replays", record.replay_id, record)
    catalog.refresh(warehouse)
    return record
