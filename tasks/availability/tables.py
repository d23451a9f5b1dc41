"""Add one table of a history to the buffer, whatever file format it came in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC
from itertools import chain, islice

import polars as pl

from bikezones.tasks.availability.buffer import Part, ReadingBuffer
from bikezones.tasks.availability.file_times import time_in_name
from bikezones.tasks.availability.layout import Cells, Layout, LayoutFinder
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.formats.table import Row, Table
from bikezones.tasks.feeds.status_columns import find_columns
from bikezones.tasks.feeds.stock import moment

_SAMPLE_ROWS = 10_000  # As many as the largest system has stations, so that a long table shows repeats.
_FRAME_ROWS = 50_000


def add_table(
    table: Table, header: Row, part: Part, finder: LayoutFinder, buffer: ReadingBuffer
) -> Layout | None:
    """Add the rows after `header`, which has been taken from `table.rows`. Raises if the table is damaged.

    Returns its layout if it is a GBFS snapshot, so that DuckDB can read the next ones.
    """
    header_number, titles = header
    head = list(islice(table.rows, _SAMPLE_ROWS))
    sample = [cells for _, cells in _whole_rows(head, titles, Part(0, "", ""))]
    if not sample:
        raise UnreadableFileError(table.name, "it has no stations.")
    layout, timing, part.guess = finder.find(
        titles, sample, looks_like_a_snapshot=table.format == "json" or bool(time_in_name(table.name))
    )
    wanted = sorted({*layout.station_columns, *layout.count_columns, *timing.columns})
    if table.in_bulk and len(head) == _SAMPLE_ROWS:
        frames = _bulk_frames(table, header_number, titles, wanted, part)
    elif timing.is_snapshot and len(head) < _SAMPLE_ROWS:
        frames = _frames(iter(_newest_last(list(_whole_rows(head, titles, part)), layout)), wanted)
    else:
        frames = _frames(_whole_rows(chain(head, table.rows), titles, part), wanted)
    written = pl.concat_str([pl.col(str(at)) for at in timing.columns] or [pl.lit("")], separator=" ")
    for frame in frames:
        own = {"part number": pl.lit(part.number), "row number": pl.col("number"), "written time": written}
        buffer.db.register("cells", frame.with_columns(**own))
        try:
            buffer.add_cells(layout, [str(at) for at in range(len(titles))])
        finally:
            buffer.db.unregister("cells")
    if table.defect:
        raise UnreadableFileError(table.name, table.defect)
    buffer.accept(part, layout, timing, has_every_station=timing.is_snapshot)
    # DuckDB would read the number 5329.10 as 5329.1.
    has_decimal_ids = any(
        re.fullmatch(r"\d+\.\d+", row[at]) for row in sample for at in layout.columns.get("id", ())
    )
    return (
        layout if table.subject == "data.stations" and timing.has_feed_time and not has_decimal_ids else None
    )


def _whole_rows(rows: Iterable[Row], titles: Cells, part: Part) -> Iterator[tuple[int, Cells]]:
    """Yield the rows that have the header's columns, and count the others. Blank rows and headers are not rows."""
    width = len(titles)
    for number, cells in rows:
        if isinstance(cells, str) or len(cells) != width:
            if not isinstance(cells, str) and all(is_nothing(cell.strip()) for cell in cells):
                continue
            # Only cells under no title may be missing or extra. A row that was cut short may have half a number.
            shared = min(width, len(cells))
            if isinstance(cells, str) or any(map(str.strip, (*cells[shared:], *titles[shared:]))):
                part.broken_rows += 1
                part.first_broken_row = part.first_broken_row or number
                continue
            cells = [*cells[:shared], *[""] * (width - shared)]
        if any(cells) and (cells[0] != titles[0] or list(cells) != list(titles)):
            yield number, cells


def _newest_last(rows: list[tuple[int, Cells]], layout: Layout) -> list[tuple[int, Cells]]:
    """Swap the entries of a station that a snapshot lists twice, so that the newer one comes last, and counts."""
    columns = find_columns(layout.header, {})
    label = (layout.columns.get("id") or layout.columns["name"])[0]
    places = defaultdict(list)
    for index, (_, cells) in enumerate(rows):
        places[cells[label].strip()].append(index)

    def reported(cells: Cells) -> float:
        times = (moment(cells[at].strip()) for at in columns.get("time", ()))
        return next((time.replace(tzinfo=time.tzinfo or UTC).timestamp() for time in times if time), 0)

    for indexes in (found for found in places.values() if len(found) > 1):
        for index, cells in zip(indexes, sorted((rows[n][1] for n in indexes), key=reported), strict=True):
            rows[index] = rows[index][0], cells
    return rows


def _frames(rows: Iterator[tuple[int, Cells]], wanted: list[int]) -> Iterator[pl.DataFrame]:
    while block := list(islice(rows, _FRAME_ROWS)):
        columns = [pl.Series(str(at), [cells[at] for _, cells in block], pl.String) for at in wanted]
        yield pl.DataFrame([*columns, pl.Series("number", [number for number, _ in block])])


def _bulk_frames(
    table: Table, header_number: int, titles: Cells, wanted: list[int], part: Part
) -> Iterator[pl.DataFrame]:
    assert table.in_bulk
    is_blank = pl.all_horizontal(pl.col(str(at)) == "" for at in wanted)
    may_be_no_row = is_blank | (pl.col(str(wanted[0])) == titles[wanted[0]])
    for batch in table.in_bulk(len(titles), wanted, set()):
        plain = batch.plain.filter(pl.col("number") > header_number)
        yield plain.filter(~may_be_no_row)
        others = batch.others(plain.filter(may_be_no_row)["number"].to_list())
        yield from _frames(_whole_rows((r for r in others if r[0] > header_number), titles, part), wanted)
