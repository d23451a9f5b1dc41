"""The result of `dispatch`: each truck's next stops, which can be flattened to rows for CSV and JSON."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple


class RouteStop(NamedTuple):
    arrives_at: datetime
    station_id: str
    name: str | None
    lat: float | None
    lon: float | None
    planned_bikes: int  # Positive to deliver bikes, negative to collect them.
    load: int  # Bikes on the truck when it leaves this stop.
    failures_averted: float

    @property
    def instruction(self) -> str:
        """What the driver does at this stop, such as "unload 5"."""
        return f"{'unload' if self.planned_bikes > 0 else 'load'} {abs(self.planned_bikes)}"


@dataclass(frozen=True)
class Route:
    truck_id: int | str
    bikes_at_start: int  # Bikes on the truck before its first stop.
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
