"""Build the JSON answers of the routes. Times are local, without an offset."""

from typing import Any

from bikezones.report.live_view import map_data
from bikezones.tasks.live.fleet import Fleet
from bikezones.tasks.live.model import Task
from bikezones.tasks.live.service import Service
from bikezones.tasks.live.situation import Situation

Json = dict[str, Any]


def for_driver(service: Service, fleet: Fleet, number: int) -> Json:
    truck = _truck(fleet, number)
    return truck | _every_page(service, fleet) | ({"stop": None, "later": []} if truck["on_break"] else {})


def for_dispatcher(fleet: Fleet, number: int, stops_done: dict[int, int]) -> Json:
    truck = fleet.trucks[number]
    return _truck(fleet, number) | {
        "lat": truck.lat,
        "lon": truck.lon,
        "last_contact_seconds": None
        if truck.contact_at is None
        else max(round(fleet.now - truck.contact_at), 0),
        "stops_done": stops_done.get(number, 0),
    }


def board(service: Service, fleet: Fleet) -> Json:
    situation, done = fleet.situation, fleet.stops_done()
    workday = situation.layout.workday
    shift = workday.shift_at(situation.local(fleet.now))
    hours = None if shift is None else [time.isoformat() for time in workday.shifts[shift]]
    return _every_page(service, fleet) | {
        "shift": hours and dict(zip(("start", "end"), hours, strict=True)),
        "notes": service.notes(situation),
        "map_version": _map_version(situation, fleet.now),
        "trucks": [
            for_dispatcher(fleet, number, done)
            for number, truck in fleet.trucks.items()
            if number <= situation.layout.trucks or truck.load or fleet.open_stop(number)
        ],
        "bikes": fleet.stock().tolist(),
        "docks": situation.docks.tolist(),
        "is_open": situation.is_open.tolist(),
    }


def zone_map(situation: Situation, now: float) -> Json:
    area, reach = situation.layout.area, situation.layout.reaches[_shift_on_the_map(situation, now)]
    names = [station.name for station in area.stations]
    stations = list(zip(area.ids, names, area.travel.lat.tolist(), area.travel.lon.tolist(), strict=True))
    return {"version": _map_version(situation, now)} | map_data(stations, reach.truck_of.tolist())


def _every_page(service: Service, fleet: Fleet) -> Json:
    return {
        "now": fleet.situation.local(fleet.now).isoformat(),
        "feed": service.watch.feed_health(fleet.situation, fleet.now)._asdict(),
        "is_synthetic": service.is_synthetic,
    }


def _truck(fleet: Fleet, number: int) -> Json:
    truck, stop, situation = fleet.trucks[number], fleet.open_stop(number), fleet.situation
    return {
        "truck_id": number,
        "load": truck.load,
        "capacity": fleet.capacity(number),
        "on_break": truck.on_break,
        "on_duty": truck.on_duty,
        "state": fleet.activity(number),
        "stop": {"id": stop.id} | _task(stop.task, situation) if stop else None,
        "later": [_task(task, situation) for task in fleet.later(stop)] if stop else [],
    }


def _task(task: Task, situation: Situation) -> Json:
    return task._asdict() | {"arrives_at": situation.local(task.arrives_at).isoformat()}


def _shift_on_the_map(situation: Situation, now: float) -> int:
    """Return the index of the shift that is working, or else of the next one, or else of the day's last."""
    shifts, local = situation.layout.workday.shifts, situation.local(now)
    return next((index for index, (_, end) in enumerate(shifts) if local < end), len(shifts) - 1)


def _map_version(situation: Situation, now: float) -> str:
    return f"{situation.layout.version}-{_shift_on_the_map(situation, now)}"
