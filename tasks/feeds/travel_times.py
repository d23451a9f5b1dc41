"""Read driving minutes between stations, from a square table or from rows of origin, destination and minutes."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain

import numpy as np

from bikezones.clustering.kernel import Floats
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.vocabulary import known_concepts
from bikezones.tasks.feeds.small_table import Rows, filled_rows
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.groups import PullSettings

_REMEDY = (
    "Give a square table with station ids in its first row and first column, "
    "or a table with the columns origin, destination and minutes."
)
NumberOf = Callable[[str], int | None]


def read_travel_times(location: str, stations: int, number_of: NumberOf, settings: PullSettings) -> Floats:
    """Return the matrix of minutes by [origin, destination], with NaN for each pair that the file lacks."""
    source, number_of = Source(location, settings, feed="travel_times"), cache(number_of)
    file, matrix = source.files()[0], np.full((stations, stations), np.nan)
    with source.open(file) as stream:
        rows = filled_rows(stream, file.name, lambda cells: _pair_columns(cells) is not None, settings)
        # Skip any title rows above the header or the first pair.
        first = next(
            (row for row in rows if _pair_columns(row[1]) or _names_a_station(row[1], number_of)), (0, ())
        )
        columns = _pair_columns(first[1])
        is_square = len(first[1]) != 3 or (
            number_of(first[1][0]) is None and number_of(first[1][1]) is not None
        )
        if columns:
            _read_pairs(rows, columns, matrix, number_of, file.name)
            matrix /= 60 if "seconds" in known_concepts(first[1][columns[2]]) else 1
        elif is_square:
            _read_square(first[1], rows, matrix, number_of, file.name)
        else:
            _read_pairs(chain([first], rows), (0, 1, 2), matrix, number_of, file.name)
    np.fill_diagonal(matrix, np.nan)
    if stations > 1 and np.isnan(matrix).all():
        raise UnreadableFileError(
            file.name, f"it has no time between two of the warehouse's stations. {_REMEDY}"
        )
    return matrix


def _names_a_station(cells: Sequence[str], number_of: NumberOf) -> bool:
    return len(cells) > 2 and any(number_of(cell) is not None for cell in cells)


def _pair_columns(header: Sequence[str]) -> tuple[int, int, int] | None:
    """Return the indices of the origin, destination and duration columns, or None if one is missing."""
    titles = [known_concepts(title) for title in header[:12]]
    lengths = [n for n, words in enumerate(titles) if words & {"minutes", "seconds", "duration", "time"}]
    starts, ends = (
        [n for n, words in enumerate(titles) if side in words and n not in lengths]
        for side in ("start", "end")
    )
    return (starts[0], ends[0], lengths[0]) if starts and ends and lengths and starts[0] != ends[0] else None


def _read_pairs(
    rows: Rows, columns: tuple[int, int, int], matrix: Floats, number_of: NumberOf, file: str
) -> None:
    for row, cells in rows:
        if len(cells) <= max(columns):
            raise UnreadableFileError(file, f"row {row} has too few cells. {_REMEDY}")
        origin, destination = number_of(cells[columns[0]]), number_of(cells[columns[1]])
        minutes = _minutes(cells[columns[2]], file, row)
        if origin is not None and destination is not None:
            if abs(matrix[origin, destination] - minutes) > 0:
                raise UnreadableFileError(
                    file, f"row {row} repeats a pair of stations with a different time. Keep only one."
                )
            matrix[origin, destination] = minutes


def _read_square(header: Sequence[str], rows: Rows, matrix: Floats, number_of: NumberOf, file: str) -> None:
    known = [
        (column, number)
        for column, title in enumerate(header[1:])
        if (number := number_of(title)) is not None
    ]
    columns, destinations = np.array(known, dtype=np.int64).reshape(-1, 2).T
    for row, cells in rows:
        if len(cells) != len(header):
            raise UnreadableFileError(
                file, f"row {row} has {len(cells)} cells, and the header {len(header)}. {_REMEDY}"
            )
        try:
            minutes = np.array(cells[1:], dtype=np.float64)
        except ValueError:
            minutes = np.array([np.nan])
        if not (np.isfinite(minutes) & (minutes >= 0)).all():
            minutes = np.array([_minutes(cell, file, row) for cell in cells[1:]])
        if (origin := number_of(cells[0])) is not None:
            matrix[origin, destinations] = minutes[columns]


def _minutes(cell: str, file: str, row: int) -> float:
    try:
        minutes = np.nan if is_nothing(cell) else float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        raise UnreadableFileError(
            file, f"row {row} has {cell[:20]!r} where a number of minutes is expected. {_REMEDY}"
        ) from None
    if minutes < 0:
        raise UnreadableFileError(
            file, f"row {row} has a negative travel time. Correct it, or leave it blank."
        )
    return np.nan if minutes == np.inf else minutes
