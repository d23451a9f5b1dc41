"""Trucks' next stops, and their forms for programs."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple


class RouteStop(NamedTuple):
    arrives_at: datetime
    station_id: str
    name: str | None
    lat: float | None
    lon: float | None
    planned_bikes: int  # Delivered if positive.
    load: int  # On leaving.
    failures_averted: float

    @property
    def task(self) -> str:
        return f"{'unload' if self.planned_bikes > 0 else 'load'} {abs(self.planned_bikes)}"


@dataclass(frozen=True)
class Route:
    truck_id: int | str
    load: int  # On setting out.
    stops: list[RouteStop]


@dataclass(frozen=True)
class Routes:
    at: datetime
    shift_start: datetime
    shift_end: datetime
    routes: list[Route]
    notes: list[str]
    is_synthetic: bool

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"truck_id": route.truck_id, "stop": number}
            | stop._asdict()
            | {"arrives_at": str(stop.arrives_at)}
            for route in self.routes
            for number, stop in enumerate(route.stops, 1)
        ]


FIELDS = ("truck_id", "stop", *RouteStop._fields)
