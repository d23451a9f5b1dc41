"""Ask the dispatcher for one truck's route, as a replay does."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bikezones.clustering.kernel import Ints
from bikezones.tasks.live.model import Task, Truck
from bikezones.tasks.live.situation import Situation
from bikezones.trucks.claims import Claim, Request, route_around
from bikezones.trucks.dispatcher import Start, Visit
from bikezones.trucks.tuning import FleetPolicy


@dataclass(frozen=True)
class Limits:
    """What the rest of the fleet leaves to a truck."""

    resting: Collection[str]  # The ids of stations that were just skipped or withdrawn.
    other_routes: Sequence[Sequence[Task]]  # Each begins with the stop that its truck was given.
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
    policy, is_available = FleetPolicy(), situation.is_open.copy()
    is_available[[layout.number_of[station] for station in limits.resting if station in layout.number_of]] = (
        False
    )
    claims = [
        Claim(
            layout.number_of[task.station_id],
            minute + (task.arrives_at - now) / 60,
            task.planned_bikes,
            index == 0,
        )
        for route in limits.other_routes
        for index, task in enumerate(route[: policy.claimed_stops])
        if task.station_id in layout.number_of
    ]

    def task(visit: Visit) -> Task:
        station, travel = layout.area.stations[visit.station], layout.area.travel
        lat, lon = float(travel.lat[visit.station]), float(travel.lon[visit.station])
        return Task(str(station.id), station.name, lat, lon, visit.bikes, now + 60 * (visit.minute - minute))

    for index, end in zip(shifts[:2], ends, strict=False):
        reach = layout.reaches[index]
        may_serve = reach.without(limits.off_duty).open_to(truck.number) & is_available
        request = Request(truck.number, start, may_serve, minute, minute + (ends[-1] - now) / 60)
        visits = route_around(claims, request, reach, stock, dispatcher, policy)
        if not visits:
            break
        if (tasks := list(map(task, visits)))[0].arrives_at < end:
            first = visits[0]
            in_own_zone = bool(reach.truck_of[first.station] == truck.number)
            return Route(tasks, in_own_zone, 60 * (first.leaves - first.minute), ends[-1])
    return None
