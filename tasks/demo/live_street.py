"""Play the synthetic city moment by moment, for the live demo. Times are Unix seconds, and the city keeps UTC."""

import threading
from collections import deque
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from bikezones.tasks.demo.docks import FIRST_MIDNIGHT, Docks, Ride, wanted_rides
from bikezones.tasks.demo.synthetic import SyntheticCity


def seconds_of(local: datetime) -> float:
    return local.replace(tzinfo=UTC).timestamp()


class LiveStreet:
    """Riders come and go, day after day, from midnight on `day`. Only `move` stands for the work of trucks."""

    def __init__(self, city: SyntheticCity, docks: Docks, day: date, trips: int) -> None:
        self.first_day, self.docks = day, docks
        self._city, self._trips, self._next_day = city, trips, day
        self._number_of = {station: number for number, station in enumerate(city.stations()["station_id"])}
        self._now = seconds_of(datetime.combine(day, time()))
        self._wanted = deque[Ride]()
        self._lock = threading.Lock()  # The feed reads the status on another thread.

    def advance(self, now: float) -> None:
        """Play the riders up to a time. One who finds no bike gives up."""
        with self._lock:
            while seconds_of(datetime.combine(self._next_day, time())) <= now:
                self._wanted += wanted_rides(self._city, self._next_day, self._trips)
                self._next_day += timedelta(1)
            elapsed = now - seconds_of(FIRST_MIDNIGHT)
            while self._wanted and self._wanted[0].start <= elapsed:
                self.docks.start(self._wanted.popleft())
            self.docks.dock_until(elapsed)
            self._now = now

    def possible_move(self, station_id: str, bikes: int) -> int:
        """Return as much of a delivery (positive) or a collection (negative) as the station allows."""
        number = self._number_of[station_id]
        present = self.docks.bikes[number]
        return min(max(bikes, -present), self.docks.capacity[number] - present)

    def move(self, station_id: str, bikes: int) -> None:
        """Deliver or collect bikes, as far as the station allows."""
        with self._lock:
            self.docks.bikes[self._number_of[station_id]] += self.possible_move(station_id, bikes)

    def status(self) -> dict[str, Any]:
        """Return the counts as a GBFS station_status."""
        with self._lock:
            now, bikes = int(self._now), list(self.docks.bikes)
        stations = [
            {
                "station_id": station_id,
                "num_bikes_available": bikes[number],
                "num_docks_available": self.docks.capacity[number] - bikes[number],
                "is_installed": True,
                "is_renting": True,
                "is_returning": True,
                "last_reported": now,
            }
            for station_id, number in self._number_of.items()
        ]
        return {"last_updated": now, "ttl": 0, "version": "2.3", "data": {"stations": stations}}
