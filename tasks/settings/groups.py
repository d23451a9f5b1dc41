"""The settings in groups, so that each stage receives only those it uses. docs/settings.md describes them."""

import re
import zoneinfo
from datetime import date
from typing import Any, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from bikezones.expectations.rules import DEFAULT_RULES, Rule, Severity
from bikezones.tasks.base.locations import absolute, is_web, shown, without_credentials

MINUTES_A_DAY = 24 * 60
STATIONS_HAD_A_QUERY = "stations_had_a_query"  # A key among the settings that a run stores.

DeliveryMode = Literal["auto", "append", "replace"]
StationIds = Literal["auto", "id", "code", "name"]
AnyGroup = TypeVar("AnyGroup", bound="Group")


class Group(BaseModel):
    # Most commands never validate a group by itself, so `defer_build` saves the time to build its validator.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def only(self, group: type[AnyGroup]) -> AnyGroup:
        """Return only the settings of a smaller group, without validating them again."""
        return group.model_construct(**{name: getattr(self, name) for name in group.model_fields})

    def subset(self, names: frozenset[str]) -> dict[str, Any]:
        """Return the named settings as values that can be written as JSON."""
        return self.model_dump(mode="json", include=set(names))


class ClockSettings(Group):
    timezone: str | None = None

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            return None if name is None else zoneinfo.ZoneInfo(name).key
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone. Use a name such as Europe/London") from None


class StorageSettings(Group):
    warehouse: str = "warehouse"
    grace_hours: float = Field(24, ge=0)
    s3_endpoint: str | None = None

    @field_validator(
        "warehouse",
        "stations",
        "travel_times",
        "status_history",
        "s3_endpoint",
        mode="before",
        check_fields=False,
    )
    @classmethod
    def _holds_no_credentials(cls, location: object) -> str | None:
        return None if location is None else without_credentials(str(location))


class SourceSettings(StorageSettings):
    stations: str | None = None
    s3_anonymous: bool = False

    def stations_for_the_record(self) -> dict[str, Any]:
        """Return `stations` as a run stores it. A URL loses its query, and is then marked as not to be fetched."""
        location = self.stations and absolute(self.stations, may_be_web=True)
        has_query = location and is_web(location) and urlsplit(location).query
        return {"stations": location and shown(location)} | (
            {STATIONS_HAD_A_QUERY: True} if has_query else {}
        )


class ReadingSettings(ClockSettings):
    """The settings for parsing source files. When one of them changes, the files are parsed again."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    separator: str | None = None
    quote: str | None = None
    columns: dict[str, int | str] = {}
    pickup_values: list[str] = []
    dropoff_values: list[str] = []
    staff_pattern: str = r"(?i)(staff|operator|op)[-_ ]?\d*"
    staff_values: list[str] = []
    max_unpacked_gb: float = Field(16, gt=0)

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding. Use a name such as cp1250") from None
        return name

    @field_validator("separator", "quote")
    @classmethod
    def _is_one_character(cls, mark: str | None, about: ValidationInfo) -> str | None:
        words = (
            {"tab": "\t", "\\t": "\t", "space": " "} if about.field_name == "separator" else {"none": "none"}
        )
        if mark is not None and mark not in words and (len(mark) != 1 or mark.isalnum() or mark in "\r\n"):
            raise ValueError(f"it must be one punctuation mark, or {next(iter(words))}")
        return words.get(mark or "", mark)

    @field_validator("staff_pattern")
    @classmethod
    def _is_a_pattern(cls, pattern: str) -> str:
        try:
            return re.compile(pattern).pattern
        except re.error as error:
            raise ValueError(f"it is not a regular expression: {error}") from None


class StationSettings(Group):
    station_ids: StationIds = "auto"  # Which field of the station list holds the ids that the trips use.
    # Which stations belong to the system. Each entry is an id, a name or a pattern.
    exclude_stations: list[str] = []
    only_stations: list[str] = []


class LoadingSettings(ClockSettings, StationSettings):
    """The settings for turning a day's staged rows into trips."""

    station_aliases: dict[str, str] = {}
    max_ride_hours: float = Field(24, gt=0, le=24 * 14)


class ClusteringSettings(Group):
    method: Literal["mfua-compact", "mfua", "exact", "kmeans"] = "mfua-compact"
    min_size: int = Field(20, ge=1)
    max_size: int = Field(40, ge=1)
    clusters: int | None = Field(None, ge=1)
    spread: float = Field(1.25, ge=1, le=1000)
    effort: float = Field(1.0, gt=0, le=10_000)
    time_limit: float = Field(30.0, gt=0, le=86_400)
    period_minutes: int = Field(60, ge=5, le=MINUTES_A_DAY)
    seed: int = Field(0, ge=0)

    @field_validator("effort", mode="before")
    @classmethod
    def _convert_named_effort(cls, effort: object) -> object:
        return {"low": 0.3, "normal": 1.0, "high": 10.0}.get(str(effort), effort)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_size > self.max_size:
            raise ValueError(f"--min-size ({self.min_size}) must not exceed --max-size ({self.max_size})")
        if MINUTES_A_DAY % self.period_minutes:
            raise ValueError("--period-minutes must divide a day evenly, as 15, 30, 60 and 120 do")
        return self


class RuleChange(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    severity: Severity | None = None
    tolerance: float | None = Field(None, ge=0, le=1)


class CheckSettings(Group):
    checks: dict[str, RuleChange] = {}

    @model_validator(mode="after")
    def _has_known_expectations(self) -> Self:
        if unknown := sorted(set(self.checks) - set(DEFAULT_RULES)):
            raise ValueError(f"[checks.{unknown[0]}] is not one of {', '.join(DEFAULT_RULES)}")
        return self

    def rules(self) -> dict[str, Rule]:
        """Return the rule of each expectation: the default, with the user's overrides applied."""
        changes = {name: change.model_dump(exclude_none=True) for name, change in self.checks.items()}
        return {name: rule._replace(**changes.get(name, {})) for name, rule in DEFAULT_RULES.items()}


class CalendarSettings(Group):
    holidays: list[date] = []
    weekend: list[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]] = ["sat", "sun"]

    @field_validator("holidays", mode="before")
    @classmethod
    def _split_at_commas(cls, days: object) -> object:
        return (
            [day.strip() for entry in days for day in str(entry).split(",")]
            if isinstance(days, list)
            else days
        )

    def is_working_day(self, day: date) -> bool:
        weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[day.weekday()]
        return weekday not in self.weekend and day not in self.holidays


class RunningSettings(Group):
    runner: Literal["threads", "dask"] = "threads"
    dask_address: str | None = None
    wait_minutes: float = Field(360, ge=0, le=MINUTES_A_DAY)
    retry_minutes: float = Field(10, gt=0)


class FleetSize(Group):
    trucks: int | None = Field(None, ge=1)


class ReportSettings(StorageSettings, FleetSize):
    tiles_attribution: str = "© OpenStreetMap contributors"
    # Not serialised, so that Prefect does not store it: the URL may hold an API key.
    tiles_url: str = Field(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png", pattern=r"^https?://", exclude=True
    )


class ForgetMissingSettings(Group):
    deliveries: DeliveryMode = "auto"
    forget_missing: bool = False


class PullSettings(SourceSettings, ReadingSettings, StationSettings, ForgetMissingSettings):
    pass


class BacklogSettings(LoadingSettings, ForgetMissingSettings, ClusteringSettings, CalendarSettings):
    correct_stations: bool = False


class DaySettings(StorageSettings, LoadingSettings, ClusteringSettings, CheckSettings):
    pass


class PlanSettings(StorageSettings, ClusteringSettings, CalendarSettings):
    pass


READING_SETTINGS = frozenset(ReadingSettings.model_fields)
CLUSTERING_SETTINGS = frozenset(ClusteringSettings.model_fields)
# The settings that change the results for the same rows. When one of them changes, stored days are out of date.
RESULT_SETTINGS = CLUSTERING_SETTINGS | frozenset(LoadingSettings.model_fields)
