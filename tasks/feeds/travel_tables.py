"""Read a table of travel times whose stations are given by id."""

import math
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.vocabulary import concepts
from bikezones.tasks.feeds.notation import decimal_number, plain_id
from bikezones.tasks.feeds.small_table import filled_rows
from bikezones.tasks.feeds.travel_headers import Cells, NumberOf, Pairs, Square, layout_of, pair_columns
from bikezones.tasks.feeds.travel_units import TimeCells, is_distance, unit_in, unit_in_caption
from bikezones.tasks.settings.groups import ReadingSettings
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import id_key

REMEDY = (
    "Give a square table with station ids as the labels of its first row and first column, "
    "a table with the columns origin, destination and minutes, or an answer of OSRM or Valhalla."
)
_HEAD_ROWS = 50
_Rows = Iterable[tuple[int, Cells]]


@dataclass(frozen=True)
class TimeTable:
    """The times in one file. `origins` and `destinations` index `labels`, and broadcast to the shape of `minutes`."""

    name: str
    layout: str
    columns: dict[str, str]  # The title that has each role.
    cells: TimeCells
    labels: list[str]
    origins: Ints
    destinations: Ints
    minutes: Floats


def holds_travel_times(stream: IO[bytes], name: str, settings: ReadingSettings) -> bool:
    """Return whether the first rows show that a table holds travel times, and not trips or anything else."""
    head: list[Cells] = []
    with suppress(UnreadableFileError):  # A dump of trips may have damaged rows.
        for _, cells in islice(filled_rows(stream, name, _is_header, settings), _HEAD_ROWS):
            head.append(cells)
    layout = layout_of(head, lambda label: None)
    return layout is not None and layout.is_certain


def read_table(
    stream: IO[bytes], name: str, ids: Sequence[str], settings: ReadingSettings
) -> TimeTable | None:
    """Return the file's times, or None if it has no rows, as a README has none. `ids` are the stations'."""
    rows = filled_rows(stream, name, _is_header, settings)
    if not (numbered := list(islice(rows, _HEAD_ROWS))):
        return None
    head = [cells for _, cells in numbered]
    if not (layout := layout_of(head, Numbering(ids))):
        raise UnreadableFileError(name, f"no travel times were found in it. {REMEDY}")
    header, caption = head[layout.row], " ".join(chain(*head[: layout.row]))
    has_header = isinstance(layout, Square) or layout.has_header
    body = (row for row in chain(numbered[layout.row :], rows) if not has_header or row[1] != header)
    if isinstance(layout, Square):
        sample = [cell for cells in head[layout.row + 1 :] for cell in cells[layout.labels + 1 :]]
        cells = _time_cells(layout.header[layout.labels], caption, sample, name)
        return _read_square(body, layout, cells, name, ids)
    sample = [cells[layout.time] for cells in head[layout.row + 1 :] if len(cells) > layout.time]
    cells = _time_cells(header[layout.time] if has_header else "", caption, sample, name)
    roles = {"origin": layout.origin, "destination": layout.destination, "time": layout.time}
    titles = {role: header[column] for role, column in roles.items() if has_header}
    return TimeTable(name, "pairs", titles, cells, *_read_pairs(body, layout, len(header), cells, name))


def minutes_between(tables: Sequence[TimeTable], number_of: NumberOf, stations: int) -> Floats:
    """Return the minutes by [origin, destination], with NaN for each pair that the tables lack."""
    # The extra row and column take the times of unknown stations.
    matrix = np.full((stations + 1, stations + 1), np.nan)
    for table in tables:
        numbers = np.array(
            [stations if (n := number_of(s)) is None else n for s in table.labels], dtype=np.int64
        )
        origins, destinations = pair = numbers[table.origins], numbers[table.destinations]
        earlier = matrix[pair]
        matrix[pair] = np.fmax(earlier, table.minutes)
        differs = (np.fmin(earlier, table.minutes) < matrix[pair]) | (table.minutes > matrix[pair])
        if (
            differs := differs & (origins != destinations) & (origins < stations) & (destinations < stations)
        ).any():
            origin, destination = (
                table.labels[np.broadcast_to(side, differs.shape)[differs][0]]
                for side in (table.origins, table.destinations)
            )
            raise UnreadableFileError(
                table.name,
                f"it repeats the pair from {origin} to {destination} with a different time. Keep only one.",
            )
    np.fill_diagonal(matrix, np.nan)
    return np.ascontiguousarray(matrix[:stations, :stations])


def _is_header(cells: Cells) -> bool:
    return pair_columns(cells) is not None


def _time_cells(title: str, caption: str, sample: Cells, name: str) -> TimeCells:
    if is_distance(title):
        raise UnreadableFileError(
            name, f"it holds distances ({title.strip()!r}), not travel times. Export the durations instead."
        )
    return TimeCells.like(sample, unit_in(title) or unit_in_caption(caption))


def _read_pairs(
    rows: _Rows, layout: Pairs, width: int, times: TimeCells, name: str
) -> tuple[list[str], Ints, Ints, Floats]:
    index_of: dict[str, int] = {}
    origins, destinations, minutes = array("q"), array("q"), array("d")
    for row, cells in rows:
        if (
            len(cells) <= max(layout.origin, layout.destination, layout.time)
            or "".join(cells[width:]).strip()
        ):
            raise UnreadableFileError(name, f"row {row} has {len(cells)} cells, and not {width}. Correct it.")
        try:
            time = times.minutes(cells[layout.time])
        except ValueError as fault:
            raise UnreadableFileError(name, f"row {row} has {fault}") from None
        if not math.isnan(time):
            origins.append(index_of.setdefault(cells[layout.origin], len(index_of)))
            destinations.append(index_of.setdefault(cells[layout.destination], len(index_of)))
            minutes.append(time)
    return list(map(plain_id, index_of)), np.array(origins), np.array(destinations), np.array(minutes)


def _read_square(rows: _Rows, layout: Square, times: TimeCells, name: str, ids: Sequence[str]) -> TimeTable:
    header = layout.header
    columns = [
        column
        for column, title in enumerate(header)
        if column > layout.labels and title.strip() and "name" not in (concepts(title) or ())
    ]
    origins, destinations, lines = [], [plain_id(header[column]) for column in columns], []
    for row, cells in rows:
        if len(cells) <= max(columns, default=0) or "".join(cells[len(header) :]).strip():
            raise UnreadableFileError(
                name, f"row {row} has {len(cells)} cells, and the header {len(header)}. {REMEDY}"
            )
        try:
            lines.append(times.row([cells[column] for column in columns]))
        except ValueError as fault:
            raise UnreadableFileError(name, f"row {row} has {fault}") from None
        origins.append(plain_id(cells[layout.labels]))
    minutes = np.array(lines).reshape(len(origins), len(columns))
    if _lacks_ids(header[layout.labels], origins, destinations, minutes, ids):
        raise UnreadableFileError(
            name, f"its first row and first column do not both hold station ids. {REMEDY}"
        )
    in_rows, in_columns = np.arange(len(origins))[:, None], len(origins) + np.arange(len(columns))[None, :]
    return TimeTable(name, "square", {}, times, origins + destinations, in_rows, in_columns, minutes)


def _lacks_ids(
    corner: str, origins: list[str], destinations: list[str], minutes: Floats, ids: Sequence[str]
) -> bool:
    """Return whether the first row or column of a square holds times instead of ids.

    A row's 0 is the time from a station to itself, so it must lie under that station's id. A bare symmetric
    matrix passes that test, but its corner is a 0, and the times beside it repeat or name few of the stations.
    """
    if decimal_number(corner) == 0:
        known = set(map(Numbering(ids), destinations)) - {None}
        are_ids = 2 * len(known) >= len(ids) if ids else all(map(str.isdecimal, destinations))
        if len(set(destinations)) < len(destinations) or not are_ids:
            return True
    keys = np.array([id_key(label) for label in destinations])
    is_own = [
        id_key(origin) in keys[row == 0] for origin, row in zip(origins, minutes, strict=True) if 0 in row
    ]
    return 2 * is_own.count(False) > len(origins)
