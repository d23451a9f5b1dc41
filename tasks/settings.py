"""Every setting, from arguments, BIKEZONES_* variables or bikezones.toml, in that order."""

import re
import tomllib
import zoneinfo
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_settings import (
    BaseSettings,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
    TomlConfigSettingsSource,
)

from bikezones.expectations.rules import DEFAULT_RULES, Rule, Severity
from bikezones.tasks.errors import BikezonesError
from bikezones.tasks.locations import absolute, without_credentials

SETTINGS_FILE = "bikezones.toml"
MINUTES_A_DAY = 24 * 60

# These change how a file's rows are understood, so a change reads the files again.
READING_SETTINGS = frozenset(
    {
        "timezone",
        "date_order",
        "encoding",
        "columns",
        "pickup_values",
        "dropoff_values",
        "staff_pattern",
        "max_unpacked_gb",
    }
)
CLUSTERING_SETTINGS = frozenset(
    {"method", "min_size", "max_size", "clusters", "spread", "effort", "time_limit", "seed"}
)
# These change a day's results from the same rows, so a change puts stored days out of date.
RESULT_SETTINGS = CLUSTERING_SETTINGS | {"timezone", "period_minutes", "exclude_stations", "max_ride_hours"}
RECORDED_SETTINGS = READING_SETTINGS | RESULT_SETTINGS | {"stations", "s3_anonymous"}
# The command line takes these from the same file and variables.
COMMAND_OPTIONS = frozenset(
    {
        "source",
        "date",
        "from",
        "to",
        "force",
        "dry_run",
        "format",
        "hour",
        "json",
        "cron",
        "out",
        "tiles",
        "plan",
    }
)


class RuleChange(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    severity: Severity | None = None
    tolerance: float | None = Field(None, ge=0, le=1)


class Settings(BaseSettings):
    """docs/settings.md describes each one."""

    model_config = SettingsConfigDict(
        env_prefix="BIKEZONES_",
        env_ignore_empty=True,
        env_nested_delimiter="__",
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
    )

    warehouse: str = "warehouse"
    grace_hours: float = Field(24, ge=0)
    s3_endpoint: str | None = None
    s3_anonymous: bool = False

    stations: str | None = None
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    columns: dict[str, int | str] = {}
    pickup_values: list[str] = []
    dropoff_values: list[str] = []
    staff_pattern: str = r"(?i)(staff|operator|op)[-_ ]?\d*"
    exclude_stations: list[str] = []
    max_ride_hours: float = Field(24, gt=0, le=24 * 14)
    max_unpacked_gb: float = Field(16, gt=0)
    forget_missing: bool = False

    method: Literal["mfua-compact", "mfua", "exact", "kmeans"] = "mfua-compact"
    min_size: int = Field(20, ge=1)
    max_size: int = Field(40, ge=1)
    clusters: int | None = Field(None, ge=1)
    spread: float = Field(1.25, ge=1, le=1000)
    effort: float = Field(1.0, gt=0, le=10_000)
    time_limit: float = Field(30.0, gt=0, le=86_400)
    period_minutes: int = Field(60, ge=5, le=MINUTES_A_DAY)
    seed: int = Field(0, ge=0)

    runner: Literal["threads", "dask"] = "threads"
    dask_address: str | None = None
    wait_minutes: float = Field(360, ge=0, le=MINUTES_A_DAY)
    retry_minutes: float = Field(10, gt=0)

    # Kept out of Prefect's records, as it may hold a key.
    tiles_url: str = Field(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png", pattern=r"^https?://", exclude=True
    )

    checks: dict[str, RuleChange] = {}
    holidays: list[date] = []
    weekend: list[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]] = ["sat", "sun"]

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return init_settings, env_settings, _SettingsFile(settings_cls, SETTINGS_FILE)

    @field_validator("warehouse", "stations", "s3_endpoint", mode="before")
    @classmethod
    def _holds_no_credentials(cls, location: object) -> str | None:
        return None if location is None else without_credentials(str(location))

    @field_validator("holidays", mode="before")
    @classmethod
    def _may_be_joined_by_commas(cls, days: object) -> object:
        return (
            [day.strip() for entry in days for day in str(entry).split(",")]
            if isinstance(days, list)
            else days
        )

    @field_validator("effort", mode="before")
    @classmethod
    def _may_be_a_word(cls, effort: object) -> object:
        return {"low": 0.3, "normal": 1.0, "high": 10.0}.get(str(effort), effort)

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            return None if name is None else zoneinfo.ZoneInfo(name).key
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone. Use a name such as Europe/London") from None

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding. Use a name such as cp1250") from None
        return name

    @field_validator("staff_pattern")
    @classmethod
    def _is_a_pattern(cls, pattern: str) -> str:
        try:
            return re.compile(pattern).pattern
        except re.error as error:
            raise ValueError(f"it is not a regular expression: {error}") from None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_size > self.max_size:
            raise ValueError(f"--min-size ({self.min_size}) must not exceed --max-size ({self.max_size})")
        if MINUTES_A_DAY % self.period_minutes:
            raise ValueError("--period-minutes must divide a day evenly, as 15, 30, 60 and 120 do")
        if unknown := sorted(set(self.checks) - set(DEFAULT_RULES)):
            raise ValueError(f"[checks.{unknown[0]}] is not one of {', '.join(DEFAULT_RULES)}")
        return self

    def with_absolute_paths(self) -> Self:
        """For a record, or for a process that runs in another folder."""
        paths = {"warehouse": absolute(self.warehouse), "stations": self.stations and absolute(self.stations)}
        return self.model_copy(update=paths)

    def subset(self, names: frozenset[str]) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(names))

    def rules(self) -> dict[str, Rule]:
        changes = {name: change.model_dump(exclude_none=True) for name, change in self.checks.items()}
        return {name: rule._replace(**changes.get(name, {})) for name, rule in DEFAULT_RULES.items()}

    def is_working_day(self, day: date) -> bool:
        weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[day.weekday()]
        return weekday not in self.weekend and day not in self.holidays


class _SettingsFile(TomlConfigSettingsSource):
    def _read_file(self, file_path: Any) -> dict[str, Any]:
        return {key: value for key, value in read_settings_file().items() if key not in COMMAND_OPTIONS}


def read_settings_file() -> dict[str, Any]:
    """Notepad's byte-order mark is allowed, and `min-size` means `min_size`."""
    try:
        values = tomllib.loads(Path(SETTINGS_FILE).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise BikezonesError(f"{SETTINGS_FILE} is not valid TOML in UTF-8: {error}. Correct it.") from None
    return {key.replace("-", "_"): value for key, value in values.items()}


def load_settings(**given: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except SettingsError as error:
        raise BikezonesError(f'{error}. Write lists in variables as JSON, such as ["a", "b"].') from None
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise BikezonesError(
            f"Invalid settings: {problems}. Check the flags, BIKEZONES_* variables and {SETTINGS_FILE}."
        ) from None


def _describe(problem: Any) -> str:
    where = ".".join(map(str, problem["loc"]))
    message = "there is no such setting" if problem["type"] == "extra_forbidden" else problem["msg"]
    return f"{where}: {message}".removeprefix(": ").replace("Value error, ", "")
