"""Ask the dispatcher for one truck's route, as a replay does."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.live.model import Task, Truck
from bikezones.tasks.live.situation import Situation
from bikezones.trucks.dispatcher import Start, Visit


@dataclass(frozen=True)
class Limits:
    """What the rest of the fleet leaves to a truck. Stations are given by id."""

    barred: Collection[str]  # Another truck is on its way there, or the station was just skipped.
    claimed: Collection[str]  # Among another truck's next few stops.
    off_duty: Collection[int]


class Route(NamedTuple):
    tasks: list[Task]
    in_own_zone: bool  # Of the first stop, as is `handling_seconds`.
    handling_seconds: float
    work_ends_at: float


def shifts_without_a_break(situation: Situation, truck: int, now: float) -> list[int]:
    """Return the index of the current shift and of those that follow it at once, while they have this truck."""
    layout, found = situation.layout, list[int]()
    time = situation.local(now)
    while (index := layout.workday.shift_at(time)) is not None and truck <= layout.zones[index].trucks:
        found.append(index)
        time = layout.workday.shifts[index][1]
    return found


def route_for(
    truck: Truck, capacity: int, stock: Ints, limits: Limits, situation: Situation, now: float
) -> Route | None:
    """Return a truck's best route, or None if no stop is worth making.

    If the truck would arrive after its shift ends and the next one begins, it is routed in its next zone.
    """
    layout = situation.layout
    if not (shifts := shifts_without_a_break(situation, truck.number, now)):
        return None
    ends = [situation.seconds(layout.workday.shifts[index][1]) for index in shifts]
    position = None if truck.lat is None or truck.lon is None else (truck.lat, truck.lon)
    start = Start(layout.number_of.get(truck.station_id or ""), position, min(truck.load, capacity))
    minute, dispatcher = situation.minute_of(now), situation.dispatcher.for_capacity(capacity)
    claimed, barred = (
        [layout.number_of[station] for station in stations if station in layout.number_of]
        for stations in (limits.claimed, limits.barred)
    )

    def task(visit: Visit) -> Task:
        station, travel = layout.area.stations[visit.station], layout.area.travel
        lat, lon = float(travel.lat[visit.station]), float(travel.lon[visit.station])
        return Task(str(station.id), station.name, lat, lon, visit.bikes, now + 60 * (visit.minute - minute))

    for index, end in zip(shifts[:2], ends, strict=False):
        reach = layout.reaches[index]
        may_serve = reach.without(limits.off_duty).open_to(truck.number, claimed) & situation.is_open
        may_serve[barred] = False
        visits = dispatcher.route(
            stock, minute, np.flatnonzero(may_serve), start, minute + (ends[-1] - now) / 60
        )
        if not visits:
            break
        if (tasks := list(map(task, visits)))[0].arrives_at < end:
            first = visits[0]
            in_own_zone = bool(reach.truck_of[first.station] == truck.number)
            return Route(tasks, in_own_zone, 60 * (first.leaves - first.minute), ends[-1])
    return None
