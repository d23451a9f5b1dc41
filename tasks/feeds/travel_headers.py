"""Work out from its first rows how a table of travel times is laid out: as a square, or with a row per pair."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.vocabulary import concepts, known_concepts
from bikezones.tasks.feeds.notation import decimal_number, plain_id
from bikezones.tasks.feeds.travel_units import is_distance, unit_in
from bikezones.tasks.feeds.truck_words import meanings_in
from bikezones.tasks.stations.numbering import Numbering

Cells = Sequence[str]
NumberOf = Callable[[str], int | None]

_MOST_COLUMNS = 16  # A table of pairs is no wider than this.
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|^\d{10}")


@dataclass(frozen=True)
class Pairs:
    """A table with one row per pair. `origin`, `destination` and `time` are indices of columns."""

    row: int  # The index of the header, or of the first pair if there is no header.
    origin: int = 0
    destination: int = 1
    time: int = 2
    has_header: bool = True
    is_certain: bool = False  # Whether it cannot be another kind of table, such as trips.


@dataclass(frozen=True)
class Square:
    """A table with a row per origin and a column per destination."""

    row: int  # The index of the header.
    header: Cells  # With a title for each column.
    labels: int  # The index of the column with the origins' ids.
    is_certain: bool


def layout_of(head: Sequence[Cells], number_of: NumberOf) -> Pairs | Square | None:
    """Return the layout of the table that begins with these rows, or None if it has neither."""
    for row, cells in enumerate(head):
        if columns := pair_columns(cells):
            return Pairs(row, *columns, is_certain=not _may_be_trips(head[row : row + 2], columns))
    # The rows above the table, such as a caption, are mostly empty.
    filled = [sum(bool(cell.strip()) for cell in cells[1:]) for cells in head]
    if (
        first := next((n for n, count in enumerate(filled) if count >= max(2, max(filled) / 2)), None)
    ) is None:
        return None
    return _square(first, head[first], head[first + 1 :], number_of) or _pairs_in_order(first, head[first])


def pair_columns(header: Cells) -> tuple[int, int, int] | None:
    """Return the indices of the origin, destination and time columns, or None if the titles lack one."""
    titles = header[:_MOST_COLUMNS]
    if (time := _time_column(titles)) is None:
        return None
    origin, destination = (_station_column(titles, side, time) for side in ("start", "end"))
    return (
        None
        if origin is None or destination is None or origin == destination
        else (origin, destination, time)
    )


def _time_column(titles: Cells) -> int | None:
    """Return the column most likely to hold the times. A distance counts last, so that it can be refused."""

    def rank(title: str) -> int:
        words = known_concepts(title) | meanings_in(title)
        if is_distance(title):
            return 1
        if "duration" in words or unit_in(title):
            return 4 if unit_in(title) else 3
        return 2 if "time" in words and not words & {"start", "end", "date"} else 0

    ranks = [rank(title) for title in titles]
    return ranks.index(max(ranks)) if any(ranks) else None


def _station_column(titles: Cells, side: str, time: int) -> int | None:
    """Return the column with the station at one end of a pair. An id is preferred to a name."""
    found = [
        (not words & {"id", "number"}, "name" in words, column)
        for column, words in enumerate(map(known_concepts, titles))
        if side in words and column != time and not words & {"time", "date", "lat", "lon", "x", "y"}
    ]
    return min(found)[2] if found else None


def _may_be_trips(rows: Sequence[Cells], columns: tuple[int, int, int]) -> bool:
    """Return whether a header and its first row tell when a ride took place, who rode, or how many did."""
    header, time = rows[0], columns[2]
    others = [title for n, title in enumerate(header) if n not in columns and not unit_in(title)]
    return (
        any(known_concepts(title) & {"time", "date", "bike", "rider", "count"} for title in others)
        or any(_DATE.search(cell) for row in rows[1:] for n, cell in enumerate(row) if n not in columns[:2])
        or (concepts(header[time]) == frozenset({"time"}) and any(":" in "".join(row) for row in rows[1:]))
    )


def _square(row: int, header: Cells, body: Sequence[Cells], number_of: NumberOf) -> Square | None:
    if body and all(len(cells) == len(header) + 1 and cells[-1].strip() for cells in body):
        header = ["", *header]  # R's write.table leaves out the corner.
    # The ids may follow empty columns, or the index that pandas writes.
    labels = next(
        n for n in range(len(header)) if any("".join(c[n : n + 1]).strip() for c in (header, *body))
    )
    if labels + 1 < len(header) and "id" in (concepts(header[labels + 1]) or ()):
        labels += 1
    in_rows = Numbering([plain_id(cells[labels]) for cells in body if len(cells) > labels])
    titles = [title for title in header[labels + 1 :] if title.strip()]
    if all(title[0] == "X" and in_rows(title) is None and number_of(title) is None for title in titles):
        # R puts an X before a title that is a number.
        header = [*header[: labels + 1], *(title[1:] for title in header[labels + 1 :])]
    ids = [plain_id(title) for title in header[labels + 1 :] if title.strip()]
    shared = sum(in_rows(label) is not None for label in ids)
    known = sum(number_of(label) is not None for label in ids)
    corner = header[labels]
    are_numbers = all(
        decimal_number(cell) is not None for cell in header[labels + 1 :] if not is_nothing(cell)
    )
    if len(ids) <= 2 and not is_nothing(corner):
        is_pair = number_of(corner) is not None or in_rows(plain_id(corner)) is not None or corner.isdecimal()
        is_bare = any(len(rows) == 3 and _has_zero_diagonal(rows) for rows in (body, [header, *body]))
        if not is_bare and (is_pair or not (shared or known)):
            return None
    elif not (shared or known or are_numbers) and _time_column(header[:_MOST_COLUMNS]) is not None:
        return None
    is_bare = are_numbers and _has_zero_diagonal([header, *body])
    return Square(row, header, labels, is_bare or (shared > 1 and 2 * shared > min(len(ids), len(body))))


def _has_zero_diagonal(rows: Sequence[Cells]) -> bool:
    return len(rows) > 1 and all(
        n < len(cells) and decimal_number(cells[n]) == 0 for n, cells in enumerate(rows)
    )


def _pairs_in_order(row: int, cells: Cells) -> Pairs:
    """Return the layout of pairs whose first two columns are the origin and the destination, under any title."""
    has_header = not is_nothing(cells[2]) and not cells[2].strip().removeprefix("PT")[:1].isdecimal()
    time = _time_column(cells[2:_MOST_COLUMNS]) if has_header else None
    return Pairs(row, time=2 + (time or 0), has_header=has_header)
