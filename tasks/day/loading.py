"""Load staged rows into DuckDB as `trips`, `stations` and `rejects`."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.day.overlap import reject_duplicate_rides
from bikezones.tasks.day.station_join import TitledList, join_stations
from bikezones.tasks.settings.groups import LoadingSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.stations.moves import describe_twins
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.ledger_records import MIN_ROWS_TO_DETECT_A_COPY
from bikezones.tasks.warehouse.records import Slice, StationList


@dataclass(frozen=True)
class Loaded:
    """A summary of what `load_trips` loaded. The rows themselves are in the database."""

    slices: list[Slice]  # The input slices, each with its number of copies.
    notes: list[str]
    doubtful_overlaps: list[str] = field(default_factory=list)  # File pairs that may share rides.
    station_facts: list[Station] = field(default_factory=list)
    missing_facts: MissingFacts = field(default_factory=MissingFacts)
    rows: int = 0
    departures: int = 0
    trips: int = 0
    stations: int = 0
    placed_stations: int = 0
    rejected: dict[str, int] = field(default_factory=dict)


def load_trips(
    db: sql.Connection,
    slices: Sequence[Slice],
    station_lists: Sequence[StationList],
    filling_lists: Sequence[StationList],
    day: date | None,
    fetch: Callable[[str], Path],
    seen: Directory,
    settings: LoadingSettings,
) -> Loaded:
    """Fill the tables `trips`, `stations` and `rejects` from staged rows, and return a summary.

    It loads one day, or every day of the slices if `day` is None. `filling_lists` only supply the facts that
    `station_lists` lack. `fetch` returns the local path of a staged file. `seen` holds the station ids and
    names that earlier dumps have used.
    """
    schema.create(db, schema.DAY_TABLES)
    sql.run(db, "load/create")
    if not slices:
        return Loaded([], [])
    paths = [fetch(piece.key) for piece in slices]
    sql.insert(db, "slices", _slice_rows(slices, paths, day))
    sql.run(db, "load/source_rows", paths=[sql.exact_path(path) for path in paths])

    lists = [
        TitledList(", ".join(entry.file for entry in staged), read_station_lists(staged, fetch))
        for staged in (station_lists, *([entry] for entry in filling_lists))
    ]
    notes = join_stations(db, lists, seen, settings)
    repeated = _repeated_hours({piece.day for piece in slices}, settings.timezone)
    sql.run(db, "load/pair_events", max_ride_hours=settings.max_ride_hours, repeated_hours=repeated)
    sql.run(db, "load/classify_rows")
    duplicate_notes, doubtful_overlaps = reject_duplicate_rides(db, slices)
    sql.run(db, "load/fill_tables")
    copies = dict(sql.run(db, "load/count_copies").fetchall())
    counted = [piece.model_copy(update={"copies": copies.get(n, 0)}) for n, piece in enumerate(slices)]
    stations = [Station(*row) for row in sql.run(db, "load/stations").fetchall()]
    twins_note = describe_twins(list({station.id: station for station in stations}.values()))
    return Loaded(
        counted,
        [*notes, *duplicate_notes, *filter(None, [twins_note])],
        doubtful_overlaps,
        stations,
        MissingFacts.of(stations, [one.entries for one in lists]),
        **sql.records(sql.run(db, "load/summary"))[0],
    )


def read_station_lists(lists: Sequence[StationList], fetch: Callable[[str], Path]) -> list[Station]:
    """Return the entries of all the lists, starting with the last list.

    So where lists disagree, the one whose file name sorts last wins. It is usually the newest.
    """
    return [
        Station(*entry) for staged in reversed(lists) for entry in json.loads(fetch(staged.key).read_bytes())
    ]


def _slice_rows(
    slices: Sequence[Slice], paths: Sequence[Path], day: date | None
) -> Iterator[dict[str, object]]:
    """Yield the rows of the SQL table `slices`. A slice that repeats an earlier one is marked as a copy."""
    seen = set()
    for index, (piece, path) in enumerate(zip(slices, paths, strict=True)):
        # A small slice is a copy only if the whole table that it comes from is identical.
        digest = piece.digest if piece.rows >= MIN_ROWS_TO_DETECT_A_COPY else piece.table_digest
        yield {
            "slice": index,
            "file": piece.file,
            "is_log": piece.kind == "transactions",
            "is_copy": (piece.day, digest) in seen,
            "table_digest": piece.table_digest,
            "is_wanted": day in (None, piece.day),
            "origin_by_name": piece.origin_by_name,
            "destination_by_name": piece.destination_by_name,
            "path": str(path),
        }
        seen.add((piece.day, digest))


def _repeated_hours(days: set[date], timezone: str | None) -> list[datetime]:
    """Return the local hours of these days that happen twice, because daylight saving time ends."""
    if not timezone:
        return []
    zone = ZoneInfo(timezone)
    hours = [datetime.combine(day, time(hour)) for day in sorted(days) for hour in range(24)]
    return [
        hour
        for hour in hours
        if (zone.utcoffset(hour) or timedelta()) > (zone.utcoffset(hour.replace(fold=1)) or timedelta())
    ]
