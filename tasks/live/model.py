"""The trucks and stops of the live service. Times are Unix seconds on the service's clock."""

from datetime import date
from typing import Literal, NamedTuple

from bikezones.tasks.base.errors import BikezonesError

Outcome = Literal["open", "done", "skipped", "withdrawn", "closed", "reassigned", "expired"]


class Truck(NamedTuple):
    number: int
    link_salt: str  # The truck's token is derived from this, so a new salt revokes its link.
    load: int = 0
    station_id: str | None = None  # Where it last stopped, unless it has sent a position since.
    lat: float | None = None
    lon: float | None = None
    on_break: bool = False
    on_duty: bool = True
    contact_at: float | None = None


class Task(NamedTuple):
    """What to do at one station of a route."""

    station_id: str
    name: str | None
    lat: float
    lon: float
    planned_bikes: int  # Positive to deliver, negative to collect.
    arrives_at: float


class Stop(NamedTuple):
    """A stop that was given to a truck."""

    id: str
    serial: int
    day: date  # The day on which the shift began.
    truck: int
    route: list[Task]  # This stop, followed by those that were expected to come after it.
    in_own_zone: bool
    bikes_before: int  # The station's count when the stop was given.
    handling_seconds: float  # How long the truck is expected to stand at the station.
    given_at: float
    expires_at: float
    outcome: Outcome = "open"
    ended_at: float | None = None
    rests_until: float | None = None  # No truck is sent to the station before this time.
    moved_bikes: int | None = None
    load: int | None = None

    @property
    def task(self) -> Task:
        return self.route[0]


class Move(NamedTuple):
    """The bikes that a driver reported as delivered (positive) or collected (negative) at a stop."""

    station_id: str
    bikes: int
    bikes_before: int
    given_at: float
    reported_at: float
    handling_seconds: float


class UnknownError(BikezonesError):
    """A request names a truck or a stop that does not exist."""


class ConflictError(BikezonesError):
    """A request contradicts what is known, so it changes nothing."""


class NotReadyError(BikezonesError):
    """The service has no counts or no forecast yet."""
