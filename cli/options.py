"""The flags that commands share. None means "not given", so that variables and bikezones.toml apply."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import App, ArgumentCollection, Parameter, Token

from bikezones.cli.days import Relative, today


@Parameter(name="*", group="Storage")
@dataclass(kw_only=True)
class Storage:
    warehouse: Annotated[
        str | None, Parameter(help="Folder or s3:// URL of the results. Default: ./warehouse.")
    ] = None
    s3_endpoint: Annotated[str | None, Parameter(help="URL of an S3 service other than AWS.")] = None


@Parameter(name="*", group="Reading")
@dataclass(kw_only=True)
class Reading:
    stations: Annotated[
        str | None, Parameter(help="A station list with positions: a file, s3:// or http(s) URL.")
    ] = None
    timezone: Annotated[str | None, Parameter(help="The city's time zone, such as Europe/London.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Parameter(help="For files whose dates fit several orders.")
    ] = None
    encoding: Annotated[str | None, Parameter(help="The code page of text that is not Unicode.")] = None
    separator: Annotated[str | None, Parameter(help="What parts the cells of text, such as ; or tab.")] = None
    quote: Annotated[str | None, Parameter(help="What encloses them, such as ' or none.")] = None
    exclude_stations: Annotated[
        list[str] | None, Parameter(help="An id or name to leave out; * matches anything. Repeatable.")
    ] = None
    s3_anonymous: Annotated[bool | None, Parameter(help="Read a public bucket without credentials.")] = None
    forget_missing: Annotated[
        bool | None,
        Parameter(
            help="Drop the rows of files that have left the source. Whole days go only within --from and --to."
        ),
    ] = None
    correct_stations: Annotated[
        bool | None, Parameter(help="Let the station list overrule what stored days know of their stations.")
    ] = None


@Parameter(name="*", group="Clustering")
@dataclass(kw_only=True)
class Clustering:
    method: Annotated[
        Literal["mfua-compact", "mfua", "exact", "kmeans"] | None, Parameter(help="Default: mfua-compact.")
    ] = None
    min_size: Annotated[int | None, Parameter(help="Fewest stations a cluster. Default: 20.")] = None
    max_size: Annotated[int | None, Parameter(help="Most stations a cluster. Default: 40.")] = None
    clusters: Annotated[int | None, Parameter(help="Clusters a period. Default: from the sizes.")] = None
    spread: Annotated[
        float | None, Parameter(help="How much wider than geographic clusters. Default: 1.25.")
    ] = None
    effort: Annotated[
        str | None, Parameter(help="A multiple of the default work, or low (0.3) or high (10).")
    ] = None
    time_limit: Annotated[float | None, Parameter(help="Seconds a period for exact. Default: 30.")] = None
    period_minutes: Annotated[int | None, Parameter(help="Length of a period. Default: 60.")] = None
    seed: Annotated[int | None, Parameter(help="Seed of the search. Default: 0.")] = None


@Parameter(name="*", group="Running")
@dataclass(kw_only=True)
class Running:
    runner: Annotated[Literal["threads", "dask"] | None, Parameter(help="What runs a backfill's days.")] = (
        None
    )
    dask_address: Annotated[str | None, Parameter(help="A Dask scheduler. Default: a local cluster.")] = None
    grace_hours: Annotated[float | None, Parameter(help="How long superseded files stay. Default: 24.")] = (
        None
    )


@Parameter(name="*", group="Waiting for a late dump")
@dataclass(kw_only=True)
class Waiting:
    wait_minutes: Annotated[float | None, Parameter(help="How long before the run fails. Default: 360.")] = (
        None
    )
    retry_minutes: Annotated[float | None, Parameter(help="How often to look. Default: 10.")] = None


@Parameter(name="*", group="Calendar")
@dataclass(kw_only=True)
class Calendar:
    holidays: Annotated[
        list[str] | None, Parameter(help="A date that counts as a weekend day. Repeatable.")
    ] = None


@Parameter(name="*", group="Trucks")
@dataclass(kw_only=True)
class Fleet:
    trucks: Annotated[int | None, Parameter(help="How many trucks work a shift. Each gets a zone.")] = None


@Parameter(name="*", group="Trucks")
@dataclass(kw_only=True)
class Driving:
    shifts: Annotated[
        list[str] | None, Parameter(help="Repeatable. Default: 06:00-14:00 and 14:00-22:00.")
    ] = None
    truck_capacity: Annotated[int | None, Parameter(help="Bikes a truck holds. Default: 20.")] = None
    stop_minutes: Annotated[float | None, Parameter(help="Minutes a stop. Default: 3.")] = None
    bike_minutes: Annotated[
        float | None, Parameter(help="Minutes a bike loaded or unloaded. Default: 0.5.")
    ] = None
    speed_kmh: Annotated[float | None, Parameter(help="Driving speed. Default: 18.")] = None
    detour: Annotated[float | None, Parameter(help="Road over straight distance. Default: 1.35.")] = None
    travel_times: Annotated[str | None, Parameter(help="A table of driving minutes between stations.")] = None


Command = Callable[..., None]
BUILDING = (Storage, Reading, Clustering, Running, Calendar)
# Accepted everywhere, so that one set of flags serves every command of a script.
_ALWAYS_ACCEPTED = (Storage, Reading, Clustering)


def with_settings(*shown: type, hidden: tuple[type, ...] = _ALWAYS_ACCEPTED) -> Callable[[Command], Command]:
    """Give a command these groups of flags, which reach it as its argument `settings`."""
    flags: dict[str, Any] = {
        f"{group.__name__.lower()}_flags": Annotated[
            group | None, Parameter(show=None if group in shown else False)
        ]
        for group in (*shown, *hidden)
    }

    def decorate(command: Command) -> Command:
        def run(*positional: object, **named: object) -> None:
            from bikezones.tasks.settings import load_settings

            groups = [group for name in flags if (group := named.pop(name, None))]
            given = {name: value for group in groups for name, value in vars(group).items()}
            settings = load_settings(**given)
            named |= {
                name: today(settings) + day.distance
                for name, day in named.items()
                if isinstance(day, Relative)
            }
            command(*positional, **named, settings=settings)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        keyword = inspect.Parameter.KEYWORD_ONLY
        every = own + [
            inspect.Parameter(name, keyword, default=None, annotation=flags[name]) for name in flags
        ]
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return run

    return decorate


# These names are in the settings for other commands: a live feed is not a replay's first midnight, for one.
_NOT_FROM_SETTINGS = {
    (("replay",), "status"),
    (("report",), "from"),
    (("report",), "to"),
    (("status",), "json"),
}


def fill_from_settings(app: App, commands: tuple[str, ...], arguments: ArgumentCollection) -> None:
    """Give a command's own options, such as --date, their values from variables or bikezones.toml."""
    from bikezones.tasks.settings.file import COMMAND_OPTIONS, read_settings_file

    in_file = read_settings_file()
    for argument in arguments:
        name = argument.name.lstrip("-").replace("-", "_").lower()
        value = os.environ.get(f"BIKEZONES_{name.upper()}") or in_file.get(name)
        is_meant_for_another = (commands, name) in _NOT_FROM_SETTINGS
        if name in COMMAND_OPTIONS and not is_meant_for_another and value is not None and not argument.tokens:
            argument.append(Token(keyword=name, value=str(value), source="settings"))
