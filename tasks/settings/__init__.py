"""Every setting. Arguments override BIKEZONES_* environment variables, which override bikezones.toml."""

from typing import Any, Self

from pydantic import SerializerFunctionWrapHandler, ValidationError, model_serializer
from pydantic_settings import (
    BaseSettings,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
    TomlConfigSettingsSource,
)

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute, shown
from bikezones.tasks.settings import groups
from bikezones.tasks.settings.file import COMMAND_OPTIONS, SETTINGS_FILE, read_settings_file
from bikezones.tasks.settings.service import ServiceSettings
from bikezones.tasks.settings.trucks import FleetSettings

_INPUT_FILES = ("stations", "travel_times")


class Settings(
    BaseSettings,
    ServiceSettings,
    FleetSettings,
    groups.BacklogSettings,
    groups.DaySettings,
    groups.ReportSettings,
    groups.RunningSettings,
):
    """The settings of all groups, under one flat set of names."""

    model_config = SettingsConfigDict(
        env_prefix="BIKEZONES_",
        env_ignore_empty=True,
        env_nested_delimiter="__",
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
        defer_build=False,
    )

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

    def with_absolute_paths(self) -> Self:
        """Return a copy with absolute paths, to store in a record or to pass to a process in another folder."""
        paths = {
            name: absolute(path, may_be_web=True) for name in _INPUT_FILES if (path := getattr(self, name))
        }
        paths |= {"status_history": absolute(self.status_history)} if self.status_history else {}
        return self.model_copy(update=paths | {"warehouse": absolute(self.warehouse)})

    def secret_variables(self) -> dict[str, str]:
        """Return, as environment variables, the settings that are URLs with a query string.

        A query string may hold an API key. So these settings are never serialised, and other processes receive
        them through the environment.
        """
        urls = {name: getattr(self, name) or "" for name in _INPUT_FILES}
        return {f"BIKEZONES_{name.upper()}": url for name, url in urls.items() if url != shown(url)}

    @model_serializer(mode="wrap")
    def _without_secrets(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        secret = self.secret_variables()
        return {
            name: value
            for name, value in serialize(self).items()
            if f"BIKEZONES_{name.upper()}" not in secret
        }


class _SettingsFile(TomlConfigSettingsSource):
    def _read_file(self, file_path: Any) -> dict[str, Any]:
        return {key: value for key, value in read_settings_file().items() if key not in COMMAND_OPTIONS}


def load_settings(**given: Any) -> Settings:
    """Return the validated settings. An argument that is None counts as not given."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except SettingsError as error:
        raise BikezonesError(
            f'{error}. Write lists in environment variables as JSON, such as ["a", "b"].'
        ) from None
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise BikezonesError(
            f"Invalid settings: {problems}. Check the flags, BIKEZONES_* variables and {SETTINGS_FILE}."
        ) from None


def _describe(problem: Any) -> str:
    where = ".".join(map(str, problem["loc"]))
    message = "there is no such setting" if problem["type"] == "extra_forbidden" else problem["msg"]
    return f"{where}: {message}".removeprefix(": ").replace("Value error, ", "")
