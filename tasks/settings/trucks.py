"""The settings of trucks, shifts and zones."""

import re
from datetime import date, datetime, time, timedelta
from itertools import permutations
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from bikezones.tasks.base.locations import absolute, is_web, shown
from bikezones.tasks.settings.groups import MINUTES_A_DAY, FleetSize, PlanSettings, PullSettings

Zoning = Literal["shift", "flexible", "workload", "geographic", "hourly", "free"]
DispatchZoning = Literal["shift", "flexible"]
# What zones are compared with, the strongest first.
BASELINES: tuple[Zoning, ...] = ("workload", "geographic")
ON_SHEETS = "-sheets"  # Added to the name of a zoning whose trucks drove each printed sheet to its end.
TRAVEL_TIMES_HAD_A_QUERY = "travel_times_had_a_query"
StatusIds = Literal["auto", "trips", "id", "code", "name"]
STATUS_ROLES = (
    *(
        "id",
        "name",
        "lat",
        "lon",
        "time",
        "bikes",
        "all_bikes",
        "free_docks",
        "docks",
        "disabled_bikes",
        "disabled_docks",
    ),
    *("is_open", "is_closed", "is_renting", "is_returning"),
)


class Shift(BaseModel):
    """The working hours of the trucks.

    A shift belongs to the day on which it starts. If `end` is not after `start`, the shift ends on the next day.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    start: time
    end: time
    trucks: int | None = Field(default=None, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _parse_text(cls, shift: Any) -> Any:
        if isinstance(shift, str):
            if len(ends := re.split(r"\s*[-–]\s*", shift.strip())) != 2:
                raise ValueError(f"{shift!r} is not a shift. Write it as 06:00-14:00")
            return dict(zip(("start", "end"), ends, strict=True))
        return shift

    @field_validator("start", "end", mode="before")
    @classmethod
    def _is_a_clock_time(cls, clock: object) -> time:
        if not (match := re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:00)?", str(clock))):
            raise ValueError(f"{clock!r} is not a time of day. Write it as 06:00")
        return time(int(match[1]) % 24, int(match[2]))

    @property
    def minutes(self) -> range:
        """The minutes of the shift, counted from 00:00 on the day on which it starts."""
        start, end = (60 * clock.hour + clock.minute for clock in (self.start, self.end))
        return range(start, end + MINUTES_A_DAY * (end <= start))

    def on(self, day: date) -> tuple[datetime, datetime]:
        """Return the start and the end of the shift that starts on `day`."""
        midnight = datetime.combine(day, time())
        return midnight + timedelta(minutes=self.minutes.start), midnight + timedelta(
            minutes=self.minutes.stop
        )

    def __str__(self) -> str:
        return f"{self.start:%H:%M}-{self.end:%H:%M}"


class TruckSettings(FleetSize):
    shifts: list[Shift] = Field(
        [Shift(start=time(6), end=time(14)), Shift(start=time(14), end=time(22))], min_length=1
    )
    truck_capacity: int = Field(20, ge=1, le=200)
    stop_minutes: float = Field(3, ge=0.5, le=120)
    bike_minutes: float = Field(0.5, ge=0, le=10)
    speed_kmh: float = Field(18, ge=1, le=150)
    detour: float = Field(1.35, ge=1, le=10)
    travel_times: str | None = None
    border_metres: float = Field(600, ge=0, le=100_000)
    pinned_stations: dict[str, int] = {}
    station_groups: list[list[str]] = []
    avoid_stations: list[str] = []

    @field_validator("shifts", mode="before")
    @classmethod
    def _split_shifts_at_commas(cls, shifts: object) -> object:
        entries = shifts if isinstance(shifts, list) else [shifts]
        return [
            part for entry in entries for part in (entry.split(",") if isinstance(entry, str) else [entry])
        ]

    @field_validator("shifts")
    @classmethod
    def _do_not_overlap(cls, shifts: list[Shift]) -> list[Shift]:
        for one, other in permutations(shifts, 2):
            if other.minutes.start in one.minutes or other.minutes.start + MINUTES_A_DAY in one.minutes:
                raise ValueError(f"{one} and {other} overlap. End one where the other starts")
        return sorted(shifts, key=lambda shift: shift.start)

    def for_the_record(self) -> dict[str, Any]:
        """Return the truck settings as a plan or a replay stores them. A URL loses its query, and is marked if so."""
        location = self.travel_times and absolute(self.travel_times, may_be_web=True)
        recorded = self.subset(TRUCK_SETTINGS) | {"travel_times": location and shown(location)}
        return recorded | (
            {TRAVEL_TIMES_HAD_A_QUERY: True} if location and is_web(location) and "?" in location else {}
        )

    @property
    def fleet_size(self) -> int | None:
        """The `trucks` setting. If it is not set and every shift has its own number of trucks, the largest of those."""
        own = [shift.trucks or 0 for shift in self.shifts]
        return self.trucks or (max(own) if all(own) else None)


class StatusSettings(PullSettings):
    """How a station status is read and matched to the stations."""

    status_columns: dict[str, int | str] = {}
    status_ids: StatusIds = "auto"

    @field_validator("status_columns")
    @classmethod
    def _names_roles(cls, columns: dict[str, int | str]) -> dict[str, int | str]:
        roles = {
            {"station_id": "id", "capacity": "docks"}.get(role, role): at for role, at in columns.items()
        }
        if unknown := sorted(roles.keys() - set(STATUS_ROLES)):
            raise ValueError(f"{unknown[0]} is not one of the roles {', '.join(STATUS_ROLES)}")
        return roles


class FleetSettings(StatusSettings, PlanSettings, TruckSettings):
    """The settings for zones, dispatch and replay, which also read stored days and may read a station list."""


TRUCK_SETTINGS = frozenset(TruckSettings.model_fields)
