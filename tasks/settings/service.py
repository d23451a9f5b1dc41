"""The settings of the status history, and the service rules of a contract."""

from datetime import date, time
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_serializer, field_validator

from bikezones.tasks.settings.groups import MINUTES_A_DAY, CalendarSettings, CheckSettings, LoadingSettings
from bikezones.tasks.settings.trucks import Shift, StatusSettings


class ServiceRule(BaseModel):
    """One clause of a contract: how long a station may be empty or full, and what each further hour costs."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str = Field(min_length=1)
    days: Literal["working", "weekend", "all"] = "all"
    hours: Shift = Shift(start=time(0), end=time(0))
    longer_than_minutes: float = Field(0, ge=0, le=MINUTES_A_DAY)
    with_nearest: int = Field(0, ge=0, le=20)
    penalty_per_hour: float = Field(0, ge=0)

    @field_validator("hours", mode="before")
    @classmethod
    def _is_a_range_of_hours(cls, hours: object) -> object:
        if not isinstance(hours, Shift) and str(hours).replace("–", "-").count("-") != 1:
            raise ValueError(f"{hours!r} is not a range of hours. Write it as 08:00-20:00")
        return hours

    @field_serializer("hours")
    def _as_text(self, hours: Shift) -> str:
        return str(hours)

    def applies_on(self, day: date, calendar: CalendarSettings) -> bool:
        return self.days == "all" or calendar.is_working_day(day) == (self.days == "working")


class HistorySettings(StatusSettings):
    """How a history of statuses is read."""

    status_history: str | None = None
    history_rows: Literal["auto", "snapshots", "changes"] = "auto"


class ServiceSettings(HistorySettings, LoadingSettings, CalendarSettings, CheckSettings):
    correct_stations: bool = False
    service_rules: list[ServiceRule] = []

    @field_validator("service_rules")
    @classmethod
    def _have_different_names(cls, rules: list[ServiceRule]) -> list[ServiceRule]:
        names = [rule.name for rule in rules]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two rules are called {repeated[0]!r}. Give each its own name")
        return rules
