"""A simulated driver, who uses the same routes of the live service as the driver's page."""

from datetime import datetime
from typing import Any

import httpx

from bikezones.tasks.demo.live_street import LiveStreet, seconds_of
from bikezones.tasks.settings.trucks import TruckSettings

_CONTACT_SECONDS = 30


class Driver:
    """Drives in a straight line, arrives on time, and moves as many of the planned bikes as it can."""

    def __init__(self, truck: int, api: httpx.Client, street: LiveStreet, settings: TruckSettings) -> None:
        self._path, self._api, self._street, self._settings = f"/trucks/{truck}", api, street, settings
        self._truck: dict[str, Any] = {"stop": None}  # The service's last answer.
        self._position: dict[str, float] = {}
        self._contact_at = -float("inf")

    def act(self, now: float) -> None:
        """Make contact if that is due, and report the stop if its work is over."""
        if now < self._contact_at + _CONTACT_SECONDS and not self._is_finished(now):
            return
        self._drive_until(now)
        self._send("PUT" if self._position else "GET", self._path, self._position or None)
        self._contact_at = now
        if self._is_finished(now):
            self._report()

    def _drive_until(self, now: float) -> None:
        if stop := self._truck["stop"]:
            arrives_at = _arrival(stop)
            share = 1 if arrives_at <= now else (now - self._contact_at) / (arrives_at - self._contact_at)
            before = self._position or stop
            self._position = {
                axis: before[axis] + share * (stop[axis] - before[axis]) for axis in ("lat", "lon")
            }

    def _is_finished(self, now: float) -> bool:
        stop = self._truck["stop"]
        return bool(stop) and now >= finished_at(stop, self._settings)

    def _report(self) -> None:
        stop, load, capacity = (self._truck[field] for field in ("stop", "load", "capacity"))
        bikes = bikes_to_move(stop, load, capacity, self._street)
        self._send("POST", f"{self._path}/stops/{stop['id']}", {"moved_bikes": bikes})

    def _send(self, method: str, path: str, body: object) -> None:
        response = self._api.request(method, path, json=body)
        # A conflict means that a person has used this truck's page meanwhile. The next contact brings the news.
        if response.status_code != httpx.codes.CONFLICT:
            self._truck = response.raise_for_status().json()


def finished_at(stop: dict[str, Any], settings: TruckSettings) -> float:
    minutes: float = settings.stop_minutes + settings.bike_minutes * abs(stop["planned_bikes"])
    return _arrival(stop) + 60 * minutes


def bikes_to_move(stop: dict[str, Any], load: int, capacity: int, street: LiveStreet) -> int:
    """Return as many of a stop's planned bikes as the truck and the station allow."""
    return street.possible_move(stop["station_id"], min(max(stop["planned_bikes"], load - capacity), load))


def _arrival(stop: dict[str, Any]) -> float:
    return seconds_of(datetime.fromisoformat(stop["arrives_at"]))
