"""Let DuckDB read GBFS snapshots, many at a time. It is about ten times as fast as the general reader.

The cells still get their meaning from the status reader. A file that DuckDB cannot read as a snapshot is handed
back, to be read in the general way.
"""

import json
import re
from collections.abc import Sequence

import duckdb

from bikezones import sql
from bikezones.tasks.availability.buffer import CELL_SEPARATOR, Part, ReadingBuffer
from bikezones.tasks.availability.layout import Layout, Timing
from bikezones.tasks.feeds.status_columns import find_columns
from bikezones.tasks.settings.service import HistorySettings

# These are read even if the first snapshot lacks them, as a feed may give some only when they matter.
_KEYS = (
    *("num_bikes_available", "num_vehicles_available", "num_docks_available", "num_docks_disabled"),
    *("is_installed", "is_renting", "is_returning", "station_status"),
)
_DISABLED_BIKES = ("num_bikes_disabled", "num_vehicles_disabled")

Queued = tuple[Part, str]  # With the path of its file.


def layout_for_many(example: Layout, settings: HistorySettings) -> Layout | None:
    """Return the layout in which to read snapshots like this one, or None if its keys do not allow that."""
    used = [example.header[at] for at in sorted({*example.station_columns, *example.count_columns})]
    disabled = (
        () if "disabled_bikes" in example.columns else (_DISABLED_BIKES["num_vehicles_available" in used],)
    )
    keys = list(dict.fromkeys((*used, *_KEYS, *disabled)))
    are_plain = all(re.fullmatch(r"\w+", key, re.ASCII) for key in keys)
    if settings.status_columns or not are_plain or len(set(map(str.lower, keys))) < len(keys):
        return None
    layout = Layout.of(keys, find_columns(keys, {}))
    firsts = [{r: one.header[at[0]] for r, at in one.columns.items()} for one in (example, layout)]
    same = {
        role: title for role, title in firsts[0].items() if role != "bikes" and not role.startswith("is_")
    }
    return layout if "bikes" in example.columns and same.items() <= firsts[1].items() else None


def add_snapshots(queued: Sequence[Queued], layout: Layout, buffer: ReadingBuffer) -> list[Queued]:
    """Add the snapshots to the buffer. Return those that were not added."""
    parts = [part for part, _ in queued]
    fields = ", ".join(f'"{key}" VARCHAR' for key in layout.header)
    try:
        sql.run(
            buffer.db,
            "availability/gbfs_cells",
            files=json.dumps([sql.exact_path(path) for _, path in queued]),
            parts=json.dumps([part.number for part in parts]),
            structure=f"STRUCT(stations STRUCT({fields})[])",
        )
        buffer.add_cells(layout, layout.header)
    except (duckdb.InvalidInputException, duckdb.IOException, duckdb.DataError, UnicodeDecodeError):
        if len(queued) == 1:
            return list(queued)
        halves = queued[: len(queued) // 2], queued[len(queued) // 2 :]
        return [left for half in halves for left in add_snapshots(half, layout, buffer)]
    finally:
        buffer.db.execute("DROP VIEW IF EXISTS cells")
    values = {"first": parts[0].number, "last": parts[-1].number}
    no_counts = CELL_SEPARATOR * (len(layout.count_columns) - 1)
    whole = {
        n
        for (n,) in sql.run(
            buffer.db, "availability/whole_snapshots", no_counts=no_counts, **values
        ).fetchall()
    }
    for part in parts:
        if part.number in whole:  # Each row has its document's time, as a file may hold several documents.
            buffer.accept(part, layout, Timing((), is_snapshot=False), has_every_station=True)
    if left := [(part, path) for part, path in queued if part.number not in whole]:
        buffer.drop(part for part, _ in left)
    return left
