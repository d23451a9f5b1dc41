"""The rules by which stops are given, reported and taken back. docs/live.md states them for users."""

import secrets
from collections.abc import Mapping
from typing import Literal

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.feeds.fleet_file import FleetTruck
from bikezones.tasks.live.estimate import MEMORY_SECONDS, missing_moves, stock_at
from bikezones.tasks.live.model import ConflictError, Move, Outcome, Stop, Task, Truck, UnknownError
from bikezones.tasks.live.routes import Limits, route_for, shifts_without_a_break
from bikezones.tasks.live.situation import Situation
from bikezones.tasks.live.state import State
from bikezones.tasks.stations.station import Position

SILENT_SECONDS = 30 * 60  # Counted from a truck's last contact, or from when its stop was due to end.
REST_SECONDS = 45 * 60  # For so long, no truck is sent to a station that was skipped or withdrawn.
SHORT_REST_SECONDS = 10 * 60  # The same, after a stop at which no bike could be moved.
OVERTIME_SECONDS = 60 * 60  # An open stop expires this long after the truck's work ends.
_FAR_KM = 100

Activity = Literal["working", "idle", "break", "off_duty", "off_shift", "silent", "not_started"]


class Fleet:
    """The fleet at one moment, within one transaction of the state. Creating it ends the stops that have lapsed."""

    def __init__(
        self, state: State, situation: Situation, listed: Mapping[int, FleetTruck], now: float
    ) -> None:
        self.situation, self.now = situation, now
        self._state, self._listed = state, listed
        self.trucks, self._open = state.trucks(), state.open_stops()
        for number in range(1, situation.layout.trucks + 1):
            if number not in self.trucks:
                self._save(self._new_truck(number))
        for stop in list(self._open.values()):
            if now >= stop.expires_at:
                self._end(stop, "expired")
            elif not situation.is_station_open(stop.task.station_id):
                self._end(stop, "closed")

    def truck(self, number: int) -> Truck:
        if number not in self.trucks:
            raise UnknownError(
                f"There is no truck {number}. Trucks are numbered from 1 to {self.situation.layout.trucks}."
            )
        return self.trucks[number]

    def capacity(self, number: int) -> int:
        listed = self._listed.get(number)
        return listed.capacity if listed else self.situation.layout.workday.settings.truck_capacity

    def open_stop(self, number: int) -> Stop | None:
        return self._open.get(number)

    def later(self, stop: Stop) -> list[Task]:
        """Return the rest of a stop's route, without the stations that could not be offered now."""
        barred = {other.task.station_id for other in self._claiming(stop.truck)}
        barred.update(self._state.resting_stations(self.now))
        return [
            task
            for task in stop.route[1:]
            if task.station_id not in barred and self.situation.is_station_open(task.station_id)
        ]

    def activity(self, number: int) -> Activity:
        truck, stop = self.trucks[number], self._open.get(number)
        if not truck.on_duty:
            return "off_duty"
        if truck.on_break:
            return "break"
        if not (stop or shifts_without_a_break(self.situation, number, self.now)):
            return "off_shift"
        if truck.contact_at is None:
            return "not_started"
        due = stop.task.arrives_at + stop.handling_seconds if stop else truck.contact_at
        if self.now > max(truck.contact_at, due) + SILENT_SECONDS:
            return "silent"
        return "working" if stop else "idle"

    def stock(self) -> Ints:
        return stock_at(self.now, self.situation, self._missing_moves())

    def stops_done(self) -> dict[int, int]:
        return self._state.count_done(self.situation.layout.workday.day)

    def hear_from(self, number: int) -> None:
        """Note that a truck has made contact, and give it a stop if it can take one."""
        self._save(self.truck(number)._replace(contact_at=self.now))
        if self.activity(number) == "idle":
            self._give_stop(self.trucks[number])

    def report_done(self, number: int, stop_id: str, moved: int, age_seconds: float) -> None:
        """Record the bikes moved at a stop. A stop that was taken back still counts, because the bikes did move."""
        truck, stop = self.truck(number), self._stop(number, stop_id)
        if (stop.outcome, stop.moved_bikes) == ("done", moved):
            return
        self._refuse_if_reported(stop)
        if stop.outcome != "open" and self._state.has_done_a_later_stop(stop):
            raise ConflictError(
                "This stop has ended, and a later one is done. Correct the load if it is wrong."
            )
        capacity = max(self.capacity(number), truck.load)
        if not 0 <= (load := truck.load - moved) <= capacity:
            doing = f"deliver {moved}" if moved > 0 else f"collect {-moved}"
            raise ConflictError(
                f"Truck {number} has {truck.load} of {capacity} bikes on board, so it cannot {doing}. "
                "Correct the count, or correct the load first."
            )
        done = stop._replace(moved_bikes=moved, load=load)
        self._end(done, "done", rest=0 if moved else SHORT_REST_SECONDS, age_seconds=age_seconds)
        self._save(
            truck._replace(load=load, station_id=stop.task.station_id, lat=stop.task.lat, lon=stop.task.lon)
        )

    def report_skipped(self, number: int, stop_id: str, age_seconds: float) -> None:
        if (stop := self._stop(number, stop_id)).outcome == "open":
            self._end(stop, "skipped", rest=REST_SECONDS, age_seconds=age_seconds)
        elif stop.outcome != "skipped":
            self._refuse_if_reported(stop)

    def withdraw(self, number: int, stop_id: str) -> None:
        self._refuse_if_reported(stop := self._stop(number, stop_id))
        if stop.outcome == "open":
            self._end(stop, "withdrawn", rest=REST_SECONDS)

    def correct(
        self, number: int, load: int | None, position: Position | None, on_break: bool | None
    ) -> None:
        truck = self.truck(number)
        if load is not None:
            if load > (capacity := self.capacity(number)):
                raise ConflictError(f"Truck {number} holds at most {capacity} bikes. Correct the load.")
            truck = truck._replace(load=load)
        if position:
            travel = self.situation.layout.area.travel
            lat, lon = (np.array([degrees]) for degrees in position)
            if travel.km_from(lat, lon, np.arange(len(travel.lat))).min() > _FAR_KM:
                raise ConflictError(
                    f"This position is over {_FAR_KM} km from every station. Check lat and lon."
                )
            truck = truck._replace(station_id=None, lat=position[0], lon=position[1])
        self._save(truck if on_break is None else truck._replace(on_break=on_break))

    def set_duty(self, number: int, on_duty: bool) -> None:
        self._save(self.truck(number)._replace(on_duty=on_duty))
        if not on_duty and (stop := self._open.get(number)):
            self._end(stop, "withdrawn")

    def revoke_link(self, number: int) -> None:
        self._save(self.truck(number)._replace(link_salt=_new_salt()))

    def _give_stop(self, truck: Truck) -> None:
        situation, missing = self.situation, self._missing_moves()
        limits = Limits(
            self._state.resting_stations(self.now),
            [stop.route for stop in self._claiming(truck.number)],
            [number for number, other in self.trucks.items() if not other.on_duty],
        )
        stock = stock_at(self.now, situation, missing)
        if not (route := route_for(truck, self.capacity(truck.number), stock, limits, situation, self.now)):
            return
        station_id = route.tasks[0].station_id
        for unclaimed in [stop for stop in self._open.values() if stop.task.station_id == station_id]:
            self._end(unclaimed, "reassigned")
        serial, counted = self._state.next_serial(), situation.reading.counts[station_id].stock.bikes
        stop = Stop(
            # A state that is restored from a backup counts on from an old serial, so that alone would repeat ids.
            id=f"{self._state.id}-{serial}-{secrets.token_hex(4)}",
            serial=serial,
            day=situation.layout.workday.day,
            truck=truck.number,
            route=route.tasks,
            in_own_zone=route.in_own_zone,
            bikes_before=counted + sum(move.bikes for move in missing if move.station_id == station_id),
            handling_seconds=route.handling_seconds,
            given_at=self.now,
            expires_at=route.work_ends_at + OVERTIME_SECONDS,
        )
        self._open[truck.number] = self._state.save_stop(stop)

    def _claiming(self, asking: int) -> list[Stop]:
        """Return the open stops of the other trucks, unless they are silent or on a break."""
        return [stop for n, stop in self._open.items() if n != asking and self.activity(n) == "working"]

    def _missing_moves(self) -> list[Move]:
        return missing_moves(self.situation, self._state.moves_since(self.now - MEMORY_SECONDS))

    def _stop(self, number: int, stop_id: str) -> Stop:
        self.truck(number)
        if not (stop := self._state.stop(stop_id)) or stop.truck != number:
            raise UnknownError(f"Truck {number} was not given this stop.")
        return stop

    def _refuse_if_reported(self, stop: Stop) -> None:
        if stop.outcome in ("done", "skipped"):
            how = (
                "skipped" if stop.moved_bikes is None else f"done, with {abs(stop.moved_bikes)} bike(s) moved"
            )
            raise ConflictError(f"This stop was already reported as {how}. Correct the load if it is wrong.")

    def _end(self, stop: Stop, outcome: Outcome, *, rest: float = 0, age_seconds: float = 0) -> None:
        if stop.outcome == "open":
            del self._open[stop.truck]
        ended_at, rests_until = max(self.now - age_seconds, stop.given_at), self.now + rest if rest else None
        self._state.save_stop(stop._replace(outcome=outcome, ended_at=ended_at, rests_until=rests_until))

    def _save(self, truck: Truck) -> None:
        if truck != self.trucks.get(truck.number):
            self.trucks[truck.number] = self._state.save_truck(truck)

    def _new_truck(self, number: int) -> Truck:
        """Return a truck as the fleet file has it. Without one, it starts empty, at its first stop."""
        truck, area = Truck(number, _new_salt()), self.situation.layout.area
        if not (listed := self._listed.get(number)):
            return truck
        at = area.number_of(listed.station_id)
        lat, lon = (listed.position if at is None else area.stations[at].position) or (None, None)
        return truck._replace(
            load=listed.load, station_id=None if at is None else area.ids[at], lat=lat, lon=lon
        )


def _new_salt() -> str:
    return secrets.token_hex(16)
