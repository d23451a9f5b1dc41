"""Read one source file into a folder: Parquet for each day of each table, and JSON for a station list."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from typing import IO

from bikezones import sql
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.dumps.columns.layout import Layout, UnknownColumnsError, find_layout, is_header
from bikezones.tasks.dumps.columns.subject import why_not_stations
from bikezones.tasks.dumps.formats.containers import Unpacker
from bikezones.tasks.dumps.formats.table import Skipped, Table
from bikezones.tasks.dumps.rows.filing import file_rows
from bikezones.tasks.settings.groups import ReadingSettings
from bikezones.tasks.stations.identity import Mention
from bikezones.tasks.stations.station_list import read_stations
from bikezones.tasks.warehouse.contents import Contents, DayRows, Part
from bikezones.tasks.warehouse.ledger_records import rows_key

_MEMORY_LIMIT = "550MB"


def stations_file(part: int) -> str:
    return f"{part}-stations.json"


def read_file(
    stream: IO[bytes], name: str, settings: ReadingSettings, into: Path, is_station_list: bool
) -> tuple[Contents, list[Mention]]:
    """Return what the file holds, and how its rows refer to stations. A file is taken whole or refused whole."""
    parts: list[Part] = []
    mentions: list[Mention] = []
    unknown: list[UnknownColumnsError] = []
    try:
        unpacker = Unpacker(partial(is_header, mapped=settings.columns), settings)
        for table in unpacker.tables(stream, name):
            if isinstance(table, Skipped):
                parts.append(Part(name=table.name, kind="skipped", notes=[table.why]))
                continue
            try:
                parts.append(_read_table(table, len(parts), settings, into, mentions, is_station_list))
            except UnknownColumnsError as error:
                unknown.append(error)
                parts.append(Part(name=table.name, kind="skipped", notes=["no header of trips or stations"]))
            finally:
                if table.defect:
                    raise UnreadableFileError(table.name, table.defect)
        _refuse_unread_data(unknown, parts)
    except UnreadableFileError as error:
        days = sorted({day for part in parts for day, rows in part.days.items() if rows.departures})
        return Contents(refusal=str(error), refused_days=days), []
    return Contents(parts=parts or [Part(name=name, kind="skipped", notes=["an empty archive"])]), mentions


def _refuse_unread_data(unknown: list[UnknownColumnsError], parts: list[Part]) -> None:
    """Raise an error for a table with unknown columns, unless it is only a note next to real data."""
    has_data = any(part.kind != "skipped" for part in parts)
    for error in unknown:
        is_named_as_data = error.file.lower().endswith((".csv", ".tsv", ".gz", ".xlsx", ".parquet"))
        if error.may_hold_trips or (is_named_as_data and not has_data):
            raise error


def _read_table(
    table: Table,
    index: int,
    settings: ReadingSettings,
    into: Path,
    mentions: list[Mention],
    is_station_list: bool,
) -> Part:
    layout = find_layout(table, settings.columns)
    if layout is None:
        return Part(name=table.name, kind="skipped", notes=["empty"])
    is_vouched_for = is_station_list or any(
        role in settings.columns for role in ("station_id", "station_name")
    )
    if layout.kind == "stations" and (why := why_not_stations(table, layout, is_vouched_for=is_vouched_for)):
        return Part(name=table.name, kind="skipped", notes=[why])
    part = Part(
        name=table.name,
        kind=layout.kind,
        format=table.format,
        encoding=table.encoding,
        separator=table.separator,
        columns=layout.as_settings(),
        ignored=layout.ignored(),
    )
    if layout.kind == "stations":
        return part.model_copy(update=_stage_stations(table, layout, into / stations_file(index)))
    with scratch_folder() as scratch, sql.connect(scratch, memory_limit=_MEMORY_LIMIT) as db:
        sql.run(db, "read/macros")
        filed = file_rows(db, table, layout, settings, scratch)
        days = {entry["day"]: DayRows(**entry) for entry in filed.days}
        _write_days(db, {day: Path(rows_key(str(into), index, day)) for day in days})
        if days:
            mentions += map(Mention._make, sql.run(db, "read/mentions", rows="filed_rows").fetchall())
    return part.model_copy(update=vars(filed)).with_days(days)


def _write_days(db: sql.Connection, paths: dict[date, Path]) -> None:
    """Write each day's Parquet file.

    DuckDB writes a file of this size on one thread, so writing two at a time saves 15% of reading a month.
    """

    def write(day: date) -> None:
        with db.cursor() as cursor:
            sql.run(cursor, "read/write_day", day=day, path=str(paths[day]))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, paths))


def _stage_stations(table: Table, layout: Layout, path: Path) -> dict[str, object]:
    stations, notes = read_stations(table, layout)
    path.write_text(json.dumps(stations), encoding="utf-8")
    # Without a capacity, an entry reads as it did in format 1, and its list keeps its digest.
    entries = sorted(repr(station).replace(", capacity=None", "") for station in stations)
    return {"entries": len(stations), "notes": notes, "digest": digest(entries)}
