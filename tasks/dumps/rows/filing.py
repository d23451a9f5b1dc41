"""Parse a table of trips or transactions into typed rows in DuckDB, and assign ("file") each row to a day."""

import json
from bisect import bisect_left
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bikezones import sql
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.date_texts import EARLIEST_DAY, LATEST_DAY
from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.values import holds_clocks
from bikezones.tasks.dumps.formats.table import Table
from bikezones.tasks.dumps.rows import cell_rules, plausibility
from bikezones.tasks.dumps.rows.dates import DateText, parse_dates
from bikezones.tasks.dumps.rows.raw_rows import EVERY_COLUMN, RawRowWriter
from bikezones.tasks.dumps.vocabulary import concepts
from bikezones.tasks.settings.groups import ReadingSettings

if TYPE_CHECKING:
    from bikezones.tasks.dumps.rows.clean import CleanTrips

_OUTLIER_DISTANCE = timedelta(days=366)
_SECONDS_PER = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0}


@dataclass(frozen=True)
class FiledRows:
    """A summary of the rows in the view `filed_rows`."""

    days: list[dict[str, Any]]
    date_format: str | None
    origin_by_name: bool
    destination_by_name: bool
    notes: list[str]


def file_rows(
    db: sql.Connection, table: Table, layout: Layout, settings: ReadingSettings, scratch: Path
) -> FiledRows:
    """Parse the table into the view `filed_rows` of `db`, and return a summary of it.

    `db` must have the macros of read/macros.sql. Raises UnreadableFileError if the times or the columns are
    unusable.
    """
    writer, path = RawRowWriter(layout, settings), scratch / "raw_rows.tsv"
    end_is_clock = "end_date" not in layout.roles and holds_clocks(_sample(layout, "ended_at"))
    has_two_timestamps = (
        "ended_at" in writer.columns and not end_is_clock and not _has_date_columns(writer.columns)
    )
    may_be_clean = layout.kind == "trips" and has_two_timestamps and not _is_titled_utc(layout)
    clean = writer.write(table, path, scratch / "clean" if may_be_clean else None)
    notes = [f"{count} {kind} row(s) skipped" for kind, count in writer.skipped.items() if count]
    if not (clean or path.stat().st_size):
        return FiledRows([], None, False, False, notes)

    _split_times(db, path, writer.columns, layout, end_is_clock)
    path.unlink()
    summary = None if clean else _summary(db)  # Clean trips can be counted only once their dates are settled.
    if summary and _ends_are_dates(summary):
        sql.run(db, "read/drop_ends")
        notes.append("the ends have no time of day, and are not used")
    order = _settle_dates(db, table.name, clean, settings.date_order)
    summary = summary or _summary(db)
    if summary["in_utc"] and summary["in_utc"] == summary["with_offset"] and not settings.timezone:
        raise UnreadableFileError(
            table.name, "its times are in UTC or epochs. Pass the city's --timezone, such as Europe/London."
        )

    unit = _duration_unit(layout, summary["typical_duration"])
    if summary["typical_duration"]:
        notes.append(f"durations are read as {unit}")
    values = {
        "timezone": settings.timezone,
        "seconds_per_unit": _SECONDS_PER[unit],
        "end_is_clock": end_is_clock,
    }
    sql.run(db, "read/date_rows", earliest_day=EARLIEST_DAY, **values)
    if clean:
        sql.run(db, "read/add_clean_trips")
    dated = sql.records(sql.run(db, "read/count_days", earliest_day=EARLIEST_DAY, latest_day=LATEST_DAY))
    plausibility.require_times(table.name, layout, dated, summary["with_clock"])
    plausibility.require_operations(db, table.name, layout)
    plausibility.require_few_stations(db, table.name, layout)
    notes += plausibility.check_roles(db, table.name, layout)

    first_day, last_day = _plausible_day_range(dated)
    has_departures = any(entry["departures"] for entry in dated if first_day <= entry["day"] <= last_day)
    if layout.kind == "transactions" and "rider_id" in layout.roles:
        sql.run(db, "read/number_riders")
    sql.run(db, "read/stage", first_day=first_day, last_day=last_day, has_departures=has_departures)
    return FiledRows(
        sql.records(sql.run(db, "read/describe_days")),
        _describe_format(order, summary, settings.timezone),
        not summary["has_origin_ids"],
        not summary["has_destination_ids"],
        notes,
    )


def _sample(layout: Layout, role: str) -> list[str]:
    return list(layout.sample[layout.roles[role]]) if role in layout.roles else []


def _has_date_columns(columns: list[str]) -> bool:
    return "start_date" in columns or "end_date" in columns


def _is_titled_utc(layout: Layout) -> bool:
    return "utc" in (concepts(layout.title("started_at" if layout.kind == "trips" else "time")) or ())


def _split_times(
    db: sql.Connection, path: Path, columns: list[str], layout: Layout, end_is_clock: bool
) -> None:
    """Read the raw rows at `path` into the table `split_rows`, with each time split into its parts."""
    every_column = json.dumps(dict.fromkeys(EVERY_COLUMN, "VARCHAR"))
    sql.run(
        db,
        "read/raw_rows",
        path=sql.exact_path(path),
        columns=dict.fromkeys(columns, "VARCHAR"),
        every_column=every_column,
    )
    has_clocks = end_is_clock or _has_date_columns(columns)
    digits = (sql.run(db, "read/clock_digits").fetchall()[0][0] if has_clocks else None) or 6
    sql.run(
        db,
        "read/split_times",
        start_is_split="start_date" in columns,
        end_has_date="end_date" in columns,
        end_is_clock=end_is_clock,
        clock_digits=digits + digits % 2,
        header_offset=0 if _is_titled_utc(layout) else None,
        max_degrees=cell_rules.MAX_DEGREES,
        rounded_id=cell_rules.ROUNDED_ID,
    )


def _settle_dates(
    db: sql.Connection, file: str, clean: "CleanTrips | None", chosen: str | None
) -> str | None:
    """Decide the order of day and month from all of the file's dates, and return it.

    This fills the table `dates`, and creates the view `clean_trips` if there are any.
    """
    if clean:
        sql.insert(db, "dates_of_clean_trips", (entry._asdict() for entry in clean.written_dates))
    written = [DateText(*row) for row in sql.run(db, "read/written_dates").fetchall()]
    day_of, order = parse_dates(file, written, chosen)
    sql.insert(db, "dates", ({"written": text, "day": day} for text, day in day_of.items()))
    if clean:
        clean.finish(day_of)
        files = f"{sql.exact_path(clean.folder)}/*.parquet"
        db.read_parquet(files, hive_partitioning=False).create_view("clean_trips")
    return order


def _summary(db: sql.Connection) -> dict[str, Any]:
    return sql.records(sql.run(db, "read/summarize_rows"))[0]


def _ends_are_dates(summary: dict[str, Any]) -> bool:
    """Return whether the end column holds only dates, without a time of day."""
    all_at_midnight = (
        summary["with_end"] > 3
        and summary["starts_after_midnight"] > 3
        and not summary["ends_after_midnight"]
    )
    return bool(summary["with_end"] and (all_at_midnight or not summary["ends_with_clock"]))


def _duration_unit(layout: Layout, typical: float | None) -> str:
    """Return the unit that the header names, or else the unit in which a typical ride lasts some minutes."""
    if named := set(_SECONDS_PER) & (concepts(layout.title("duration")) or set()):
        return min(named)
    return "minutes" if (typical or 0) < 100 else "seconds" if (typical or 0) < 30_000 else "milliseconds"


def _plausible_day_range(dated: list[dict[str, Any]]) -> tuple[date, date]:
    """Return the first and last day that the file's rows may have.

    A row more than a year outside the middle 98% of the rows comes from a wrong clock, and must not create a
    day.
    """
    running = list(accumulate(entry["rows"] for entry in dated))
    first, last = (dated[bisect_left(running, share * running[-1])]["day"] for share in (0.01, 0.99))
    return max(first - _OUTLIER_DISTANCE, EARLIEST_DAY), min(last + _OUTLIER_DISTANCE, LATEST_DAY)


def _describe_format(order: str | None, summary: dict[str, Any], timezone: str | None) -> str:
    described = order or "unambiguous"
    if summary["with_offset"]:
        described += f", converted to {timezone}" if timezone else ", local time as written beside its offset"
    return described
