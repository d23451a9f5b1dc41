"""Collect the rows of a history's files in a private database, and turn them into typed readings.

A day can have millions of rows, but few different cells. So the status reader is asked once for each distinct
combination of cells, and SQL joins its answers to the rows.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from bikezones import sql
from bikezones.tasks.availability.file_times import time_in_name
from bikezones.tasks.availability.layout import Layout, Timing
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError, UnreadableFileError
from bikezones.tasks.dumps.rows.dates import DateText, parse_dates
from bikezones.tasks.feeds.stock import BadEntryError, EntryReader, Stock
from bikezones.tasks.settings.service import HistorySettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.service_records import Findings

CELL_SEPARATOR = "\x1f"  # As in availability/add_rows.sql.
_RAW_ROWS = 400_000  # Text takes ten times the memory of typed readings, so it is converted this often.
_ANY_STATION = Stock("", (), Station(None), 0, None, 0, False, False, None)
# Unlike a missing count, it is not worked out from the capacity. See availability/states.sql.
_UNREADABLE_DOCKS = -1
_GBFS_TITLES = {"num_bikes_available", "num_vehicles_available"}


@dataclass
class Part:
    """One table of a file: a snapshot, or a long table of many readings."""

    number: int
    file: str  # A digest of the file's location.
    name: str
    is_accepted: bool = False
    is_snapshot: bool = False
    refusal: str | None = None
    guess: str | None = None  # What had to be assumed about its columns.
    broken_rows: int = 0  # Rows that do not have the header's columns.
    first_broken_row: int = 0


class ReadingBuffer:
    def __init__(self, db: sql.Connection, settings: HistorySettings, findings: Findings) -> None:
        self.findings = findings.model_copy(deep=True)
        self.db, self._settings = db, settings
        self._layouts: dict[Layout, int] = {}
        self._numbers = count()
        self._date_orders: set[str] = set()
        sql.run(db, "read/macros")
        self.clear()

    def clear(self) -> None:
        sql.run(self.db, "availability/create_buffer")
        self.parts: list[Part] = []
        self.rows = self._raw_rows = 0
        self._file_numbers: dict[str, int] = {}
        self._new_parts: list[dict[str, object]] = []

    def new_part(self, file: str, name: str) -> Part:
        self._file_numbers.setdefault(file, len(self._file_numbers))
        self.parts.append(Part(len(self.parts), file, name))
        return self.parts[-1]

    def add_cells(self, layout: Layout, names: Sequence[str]) -> None:
        """Add the rows of the view `cells`. `names` has the view's name for each column of the layout."""
        ((rows,),) = sql.run(
            self.db,
            "availability/add_rows",
            layout=self._layouts.setdefault(layout, len(self._layouts)),
            station_columns=[names[at] for at in layout.station_columns],
            count_columns=[names[at] for at in layout.count_columns],
        ).fetchall()
        self.rows, self._raw_rows = self.rows + rows, self._raw_rows + rows

    def accept(self, part: Part, layout: Layout, timing: Timing, *, has_every_station: bool) -> None:
        """Let a part count, once all its rows are added."""
        setting = {"auto": None, "snapshots": False, "changes": True}[self._settings.history_rows]
        part.is_accepted, part.is_snapshot = True, timing.is_snapshot
        self._new_parts.append(
            {
                "part": part.number,
                "file": int(part.file, 16),
                "file_number": self._file_numbers[part.file],
                "layout": self._layouts[layout],
                "is_local": None,
                "is_snapshot": timing.is_snapshot,
                "has_feed_time": timing.has_feed_time,
                "is_utc": timing.is_utc,
                "named_time": time_in_name(part.name),
                "lists_changes": False if has_every_station and not setting else setting,
            }
        )

    def drop(self, parts: Iterable[Part]) -> None:
        """Remove the rows that were added for these parts."""
        sql.run(self.db, "availability/drop_parts", parts=json.dumps([part.number for part in parts]))

    def convert_if_large(self) -> None:
        """Call this between parts only."""
        if self._raw_rows >= _RAW_ROWS:
            self._convert()

    def finish(self) -> list[dict[str, Any]]:
        """Convert all rows, and return a summary of each part and day."""
        self._convert()
        found = sql.run(
            self.db, "availability/tell_namesakes_apart", namesakes=json.dumps(self.findings.namesakes)
        )
        self.findings.namesakes[:] = [name for (name,) in found.fetchall()]
        headers, lists_changes = (
            [digest(layout.header) for layout in self._layouts],
            self.findings.lists_changes,
        )
        lists_changes |= {
            headers[n]: does for n, does in sql.run(self.db, "availability/find_changes").fetchall()
        }
        of_changes = [number for number, header in enumerate(headers) if lists_changes.get(header)]
        sql.run(self.db, "availability/mark_changes", layouts=json.dumps(of_changes))
        return sql.records(sql.run(self.db, "availability/describe_parts"))

    def _convert(self) -> None:
        sql.insert(self.db, "parts", self._new_parts)
        self._understand_new_cells()
        self._parse_dates(sql.run(self.db, "availability/split_times").fetchall())
        zone = self._settings.timezone
        ((not_local,),) = sql.run(self.db, "availability/date_times", zone=zone or "UTC").fetchall()
        if not_local is not None and not zone:
            raise BikezonesError(
                f"{self.parts[not_local].name}: its times are not local, so the city's days and hours are not known. "
                "Pass --timezone, such as --timezone Europe/Paris."
            )
        sql.run(self.db, "availability/add_readings")
        self.db.execute("CREATE OR REPLACE TABLE raw AS FROM raw LIMIT 0")
        self._new_parts, self._raw_rows = [], 0

    def _understand_new_cells(self) -> None:
        layouts = list(self._layouts)
        found: dict[str, list[dict[str, object]]] = {"descriptions": [], "counts": []}
        readers = [EntryReader(layout.header, layout.columns) for layout in layouts]
        groups = [{"descriptions": one.station_columns, "counts": one.count_columns} for one in layouts]
        for kind, number, joined in sql.run(self.db, "availability/new_cells").fetchall():
            layout, positions = layouts[number], groups[number][kind]
            cells = [""] * len(layout.header)
            if len(texts := joined.split(CELL_SEPARATOR)) == len(positions):
                for at, text in zip(positions, texts, strict=True):
                    cells[at] = text
            if kind == "counts":
                row = _counts(readers[number], cells) | {"counts": next(self._numbers)}
            else:
                row = _description(readers[number], layout, cells) | {"description": next(self._numbers)}
            found[kind].append(row | {"layout": number, "cells": joined})
        for table, rows in found.items():
            sql.insert(self.db, table, rows)

    def _parse_dates(self, found: list[tuple[int, str, int, int]]) -> None:
        """Fill the table `dates`. A table whose dates are ambiguous takes the order that all others have shown."""
        written, refused = defaultdict(list), []
        for number, *text in found:
            written[number].append(DateText(*text))  # type: ignore[arg-type]
        for number, texts in written.items():
            if not self._add_dates(self.parts[number], texts, self._settings.date_order):
                refused.append(number)
        if len(self._date_orders) == 1 and not self._settings.date_order:
            for number in refused:
                self._add_dates(self.parts[number], written[number], min(self._date_orders))

    def _add_dates(self, part: Part, texts: list[DateText], order: str | None) -> bool:
        try:
            days, used = parse_dates(part.name, texts, order)
        except UnreadableFileError as error:
            part.refusal = part.refusal or str(error)  # It matters only if the part gets no time elsewhere.
            return False
        self._date_orders |= {used} if used else set()
        sql.insert(
            self.db, "dates", ({"part": part.number, "date_text": t, "day": d} for t, d in days.items())
        )
        return True


def _description(reader: EntryReader, layout: Layout, cells: Sequence[str]) -> dict[str, object]:
    try:
        stock = reader.station(cells, "")
    except BadEntryError:
        stock = _ANY_STATION
    # Some collectors call the column of names just "station".
    is_name = not stock.ids or (" " in stock.id and not stock.described.name)
    titles = [layout.header[at] for at in layout.columns.get("id", ())]
    return {
        "label": stock.id or None,
        "is_name": is_name,
        "is_station": reader.is_station(cells),
        "is_gbfs": not _GBFS_TITLES.isdisjoint(layout.header),
        "ids": json.dumps(dict(zip(titles, stock.ids, strict=False))),
        "name": stock.described.name or (stock.id if is_name else None),
        "lat": stock.described.lat,
        "lon": stock.described.lon,
        "capacity": stock.described.capacity,
    }


def _counts(reader: EntryReader, cells: Sequence[str]) -> dict[str, object]:
    reader.unknown_words.clear()
    reader.ignored_counts.clear()
    row: dict[str, object] = dict.fromkeys(
        ("bikes", "free_docks", "blocked_docks", "is_in_service", "is_returning")
    )
    try:
        stock = reader.with_counts(_ANY_STATION, cells)
    except BadEntryError as error:
        return row | {"fault": str(error).removeprefix("station").strip(), "remark": None}
    remarks = [
        f"{w!r} is not known to mean open or closed, and is taken as open" for w in reader.unknown_words
    ]
    remarks += [
        f"a station {text.removeprefix('station').strip()}, which is ignored"
        for text in reader.ignored_counts
    ]
    if stock.free_docks is None and reader.gives_free_docks(cells):
        stock = stock._replace(free_docks=_UNREADABLE_DOCKS)
    return {name: getattr(stock, name) for name in row} | {
        "fault": None,
        "remark": min(remarks, default=None),
    }
