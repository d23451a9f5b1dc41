"""Read a station status: the current stock of each station, from GBFS station_status or a plain table."""

import gzip
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import IO, Any, NamedTuple

from bikezones.tasks.base.errors import BikezonesError, UnreadableFileError
from bikezones.tasks.base.web import MAX_BYTES
from bikezones.tasks.dumps.formats.gbfs import STOCK_KEYS
from bikezones.tasks.dumps.vocabulary import concepts, fold
from bikezones.tasks.feeds.small_table import count_in, records
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.groups import PullSettings
from bikezones.tasks.stations.station import tidy_id

_REMEDY = "Give --status a GBFS station_status feed, or a table with the columns station_id and bikes."
_OPEN_FLAGS = ("is_installed", "is_renting", "is_returning")
_GBFS_ROLES = {
    **dict.fromkeys(STOCK_KEYS, "bikes"),
    **dict.fromkeys(("num_bikes_disabled", "num_vehicles_disabled"), "disabled_bikes"),
    "station_id": "id",
    "legacy_id": "other_id",
    "num_docks_available": "free_docks",
    "num_docks_disabled": "disabled_docks",
    "last_reported": "time",
    "last_updated": "time",
    **{flag: flag for flag in _OPEN_FLAGS},
}


class Stock(NamedTuple):
    """One station's entry in a status."""

    id: str
    other_id: str | None  # GBFS legacy_id.
    bikes: int  # Without disabled bikes.
    working_docks: int | None
    blocked_docks: int  # Docks that are disabled or hold a disabled bike.
    is_open: bool
    reported_at: datetime | None


@dataclass(frozen=True)
class Status:
    name: str
    stations: list[Stock]
    time: datetime | None  # With an offset if the feed gives one.
    station_list: str | None = (
        None  # The URL of station_information, if the status was found through a gbfs.json.
    )


def read_status(location: str, settings: PullSettings) -> Status:
    source = Source(location, settings, feed="station_status")
    file, *others = source.files()
    if others:
        raise BikezonesError(f"{source.location} names several files. {_REMEDY}")
    with source.open(file) as stream:
        status = _from_gbfs(stream, file.name) or _from_table(stream, file.name, settings)
    if not status.stations:
        raise UnreadableFileError(file.name, f"it has no stations. {_REMEDY}")
    if len({(s.id, s.bikes) for s in status.stations}) > len({s.id for s in status.stations}):
        raise UnreadableFileError(file.name, "it gives a station two different stocks. Keep only the latest.")
    return replace(status, station_list=source.other_feeds.get("station_information"))


def _from_gbfs(stream: IO[bytes], name: str) -> Status | None:
    """Parse a GBFS feed, which may be gzipped. Returns None if the file is not GBFS."""
    try:
        is_gzip = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        document = json.loads((gzip.open(stream) if is_gzip else stream).read(MAX_BYTES), parse_float=str)  # noqa: SIM115
        entries = [
            {_GBFS_ROLES.get(key, ""): value for key, value in entry.items() if value is not None}
            for entry in document["data"]["stations"]
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, EOFError, gzip.BadGzipFile):
        return None
    if not any("bikes" in entry for entry in entries):
        raise UnreadableFileError(name, f"it does not say how many bikes its stations have. {_REMEDY}")
    stations = [_stock(entry, name, f"station {number}") for number, entry in enumerate(entries, 1)]
    return Status(name, stations, _moment(document.get("last_updated")) or _latest(stations))


def _from_table(stream: IO[bytes], name: str, settings: PullSettings) -> Status:
    rows = records(stream, name, _role_of, {"id", "bikes"}, _REMEDY, settings)
    stations = [_stock(cells, name, f"row {number}") for number, cells in rows]
    return Status(name, stations, _latest(stations))


def _role_of(title: str) -> str | None:
    """Return what a column with this title holds, or None. GBFS keys also match without their `num` prefix."""
    if role := next(
        (role for key, role in _GBFS_ROLES.items() if fold(title) in (fold(key), fold(key[3:]))), None
    ):
        return role
    words = concepts(title) or frozenset()
    if words and words <= {"station", "id", "number"}:
        return "id"
    if words and words <= {"time", "date", "utc"}:
        return None if "utc" in words else "time"
    what = {"capacity" if word == "dock" else word for word in words} - {"count", "number", "name"}
    roles = {
        "bikes": (
            {"bike"},
            {"stock"},
            {"available"},
            {"bike", "available"},
            {"bike", "stock"},
            {"bike", "available", "start"},
        ),
        "free_docks": (
            {"capacity", "available"},
            {"capacity", "available", "bike"},
            {"bike", "available", "end"},
        ),
        "docks": ({"capacity"},),
        "disabled_bikes": ({"bike", "disabled"},),
        "disabled_docks": ({"capacity", "disabled"},),
    }
    return next((role for role, spellings in roles.items() if what in spellings), None)


def _stock(cells: Mapping[str, Any], file: str, where: str) -> Stock:
    def count(role: str) -> int:
        return count_in(cells[role], file, where) if role in cells else 0

    if not (station_id := tidy_id(str(cells.get("id", "")))):
        raise UnreadableFileError(file, f"{where} has no station id. Correct it.")
    blocked, working = count("disabled_bikes") + count("disabled_docks"), None
    if "free_docks" in cells:
        working = count("bikes") + count("free_docks")
    elif "docks" in cells:
        working = count("docks") - blocked
    is_on = all(
        str(cells.get(flag)).lower() not in ("0", "0.0", "false", "no", "f", "n") for flag in _OPEN_FLAGS
    )
    other_id = tidy_id(str(cells.get("other_id", "")))
    return Stock(
        station_id,
        other_id,
        count("bikes"),
        working,
        blocked,
        is_on and "bikes" in cells,
        _moment(cells.get("time")),
    )


def _moment(written: object) -> datetime | None:
    """Parse a Unix time in seconds or milliseconds, or an ISO date and time. Returns None for anything else."""
    with suppress(ValueError, OverflowError, OSError):
        if ":" in str(written):
            return datetime.fromisoformat(str(written))
        if (seconds := float(str(written))) > 9e8:
            return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
    return None


def _latest(stations: list[Stock]) -> datetime | None:
    times = (station.reported_at for station in stations if station.reported_at)
    return max(times, key=lambda time: time.replace(tzinfo=time.tzinfo or UTC), default=None)
