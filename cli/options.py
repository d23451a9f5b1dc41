"""The flags that commands share. None means "not given", so environment variables and bikezones.toml apply."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import App, ArgumentCollection, Parameter, Token

from bikezones.cli.days import RelativeDay, today


@Parameter(name="*", group="Storage")
@dataclass(kw_only=True)
class Storage:
    warehouse: Annotated[
        str | None, Parameter(help="The folder or s3:// URL where results are stored. Default: ./warehouse.")
    ] = None
    s3_endpoint: Annotated[str | None, Parameter(help="The URL of an S3 service other than AWS.")] = None


@Parameter(name="*", group="Reading")
@dataclass(kw_only=True)
class Reading:
    stations: Annotated[
        str | None,
        Parameter(
            help="A list of stations with their positions and capacities: a file, or an s3:// or http(s) URL."
        ),
    ] = None
    station_ids: Annotated[
        Literal["auto", "id", "code", "name"] | None,
        Parameter(
            help="Which field of the station list holds the ids that the trips use: its id, its code (a second id, "
            "such as GBFS short_name), or name to join by name alone. Default: auto, which decides by the evidence."
        ),
    ] = None
    timezone: Annotated[str | None, Parameter(help="The city's time zone, such as Europe/London.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        Parameter(help="The order of day, month and year, for files whose dates are ambiguous."),
    ] = None
    encoding: Annotated[
        str | None,
        Parameter(help="The encoding of text files that are not Unicode, such as cp1250. Default: detected."),
    ] = None
    separator: Annotated[
        str | None,
        Parameter(
            help="The delimiter of text files: a character such as ';', or the word tab or space. Default: detected."
        ),
    ] = None
    quote: Annotated[
        str | None,
        Parameter(help="The quote character of text files, or the word none. Default: detected."),
    ] = None
    exclude_stations: Annotated[
        list[str] | None,
        Parameter(help="The id or name of a station to leave out. * matches any text. Repeatable."),
    ] = None
    only_stations: Annotated[
        list[str] | None,
        Parameter(help="Use only the stations with this id or name. * matches any text. Repeatable."),
    ] = None
    s3_anonymous: Annotated[bool | None, Parameter(help="Read a public S3 bucket without credentials.")] = (
        None
    )
    deliveries: Annotated[
        Literal["auto", "append", "replace"] | None,
        Parameter(
            help="What a new version of a file does to the old rows: auto replaces those in the time that it covers, "
            "append withdraws none, and replace withdraws all. Default: auto."
        ),
    ] = None
    forget_missing: Annotated[
        bool | None,
        Parameter(
            help="Drop the stored rows of files that are no longer in the source. "
            "A day with no file left is emptied only if both --from and --to are given and include it."
        ),
    ] = None
    correct_stations: Annotated[
        bool | None,
        Parameter(
            help="Overwrite the station names, positions and capacities of stored days with those in the station list."
        ),
    ] = None


@Parameter(name="*", group="Clustering")
@dataclass(kw_only=True)
class Clustering:
    method: Annotated[
        Literal["mfua-compact", "mfua", "exact", "kmeans"] | None,
        Parameter(help="The clustering method. Default: mfua-compact."),
    ] = None
    min_size: Annotated[int | None, Parameter(help="The fewest stations in a cluster. Default: 20.")] = None
    max_size: Annotated[int | None, Parameter(help="The most stations in a cluster. Default: 40.")] = None
    clusters: Annotated[
        int | None,
        Parameter(help="The number of clusters per period. Default: derived from --min-size and --max-size."),
    ] = None
    spread: Annotated[
        float | None,
        Parameter(
            help="The widest that mfua-compact may make clusters on average, as a multiple of the width of "
            "geographic (k-means) clusters. Default: 1.25."
        ),
    ] = None
    effort: Annotated[
        str | None,
        Parameter(help="How long to search, as a multiple of the default: a number, low (0.3) or high (10)."),
    ] = None
    time_limit: Annotated[
        float | None,
        Parameter(help="The time limit of the exact method, in seconds per period. Default: 30."),
    ] = None
    period_minutes: Annotated[
        int | None, Parameter(help="The length of each clustered period, in minutes. Default: 60.")
    ] = None
    seed: Annotated[int | None, Parameter(help="The random seed of the search. Default: 0.")] = None


@Parameter(name="*", group="Running")
@dataclass(kw_only=True)
class Running:
    runner: Annotated[
        Literal["threads", "dask"] | None,
        Parameter(help="Run a backfill's days in this process or on Dask. Default: threads."),
    ] = None
    dask_address: Annotated[
        str | None, Parameter(help="The address of a Dask scheduler. Default: start a local Dask cluster.")
    ] = None
    grace_hours: Annotated[
        float | None,
        Parameter(help="Hours to keep unused warehouse files before deleting them. Default: 24."),
    ] = None


@Parameter(name="*", group="Waiting for a late dump")
@dataclass(kw_only=True)
class Waiting:
    wait_minutes: Annotated[
        float | None, Parameter(help="Minutes to wait for the dump before the run fails. Default: 360.")
    ] = None
    retry_minutes: Annotated[
        float | None, Parameter(help="Minutes between checks for the dump. Default: 10.")
    ] = None


@Parameter(name="*", group="Status history")
@dataclass(kw_only=True)
class History:
    status_history: Annotated[
        str | None,
        Parameter(
            help="A history of station statuses, from which to measure the service levels of the same days."
        ),
    ] = None
    history_rows: Annotated[
        Literal["auto", "snapshots", "changes"] | None,
        Parameter(
            help="Whether a table of the history lists every station each time, or only the stations that changed. "
            "Default: auto, which decides for each table."
        ),
    ] = None


@Parameter(name="*", group="Calendar")
@dataclass(kw_only=True)
class Calendar:
    holidays: Annotated[
        list[str] | None, Parameter(help="A date (YYYY-MM-DD) that counts as a weekend day. Repeatable.")
    ] = None


@Parameter(name="*", group="Trucks")
@dataclass(kw_only=True)
class Fleet:
    trucks: Annotated[
        int | None,
        Parameter(
            help="The number of trucks per shift. A plan has one zone for each. "
            "Reports and exports show the replay with this many, if there is one."
        ),
    ] = None


@Parameter(name="*", group="Trucks")
@dataclass(kw_only=True)
class Driving:
    shifts: Annotated[
        list[str] | None,
        Parameter(help="The start and end of a shift. Repeatable. Default: 06:00-14:00 and 14:00-22:00."),
    ] = None
    truck_capacity: Annotated[
        int | None, Parameter(help="The number of bikes that a truck holds. Default: 20.")
    ] = None
    stop_minutes: Annotated[
        float | None, Parameter(help="The fixed time of each stop, in minutes. Default: 3.")
    ] = None
    bike_minutes: Annotated[
        float | None, Parameter(help="Minutes to load or unload one bike. Default: 0.5.")
    ] = None
    speed_kmh: Annotated[float | None, Parameter(help="The driving speed in km/h. Default: 18.")] = None
    detour: Annotated[
        float | None, Parameter(help="Road distance divided by straight-line distance. Default: 1.35.")
    ] = None
    travel_times: Annotated[
        str | None,
        Parameter(
            help="A file of driving times between stations, in minutes. It overrides --speed-kmh and --detour."
        ),
    ] = None
    border_metres: Annotated[
        float | None,
        Parameter(help="How far outside its zone a truck may help, with flexible zoning. Default: 600."),
    ] = None


Command = Callable[..., None]
BUILDING = (Storage, Reading, Clustering, Running, Calendar, History)
# Commands accept these even if they do not use them, so that a script can pass the same flags to every command.
_ALWAYS_ACCEPTED = (Storage, Reading, Clustering)


def with_settings(*shown: type, hidden: tuple[type, ...] = _ALWAYS_ACCEPTED) -> Callable[[Command], Command]:
    """Return a decorator that adds groups of flags to a command, and passes their values to it as `settings`.

    The groups in `shown` are listed by --help. Those only in `hidden` are accepted, but not listed.
    """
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
                name: today(settings) + day.offset
                for name, day in named.items()
                if isinstance(day, RelativeDay)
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


# Pairs of command and option that never take a value from the environment or bikezones.toml, because a value there
# is meant for another command. For example, `status` there is the live feed for dispatch, not a replay's initial stock.
_NOT_FROM_SETTINGS = {
    (("availability",), "source"),
    (("record",), "to"),
    (("replay",), "status"),
    (("report",), "from"),
    (("report",), "to"),
    (("status",), "json"),
}


def fill_from_settings(app: App, commands: tuple[str, ...], arguments: ArgumentCollection) -> None:
    """Fill a command's own options, such as --date, from environment variables or bikezones.toml if not given."""
    from bikezones.tasks.settings.file import COMMAND_OPTIONS, read_settings_file

    in_file = read_settings_file()
    for argument in arguments:
        name = argument.name.lstrip("-").replace("-", "_").lower()
        value = os.environ.get(f"BIKEZONES_{name.upper()}") or in_file.get(name)
        is_meant_for_another = (commands, name) in _NOT_FROM_SETTINGS
        if name in COMMAND_OPTIONS and not is_meant_for_another and value is not None and not argument.tokens:
            argument.append(Token(keyword=name, value=str(value), source="settings"))
