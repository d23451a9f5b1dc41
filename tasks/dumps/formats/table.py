"""The common form that every file format is converted to: a table of numbered rows of text."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import polars as pl

# A row's number and cells. If the row cannot be split into cells, the reject reason replaces them.
Row = tuple[int, Sequence[str] | str]
HeaderTest = Callable[[Sequence[str]], bool]

MAX_LINE_BYTES = 1 << 20
HEAD_ROWS = 250  # Enough to hold a title block, the header and a sample of values.
BULK_FROM_BYTES = 4 << 20  # Smaller tables are read row by row in less time than it takes to import Polars.


class Batch(NamedTuple):
    """Consecutive rows of a table that is read in bulk, split into two groups.

    `plain` holds the well-formed rows as a frame. It has their `number` and the wanted cells, in columns that
    are named by position ("0", "1", ...).

    `others` returns the remaining rows in order, in the form of `Table.rows`. It also returns the plain rows
    whose numbers are passed to it.

    `as_text` converts the columns that were allowed to keep their type, in any frame made from `plain`.
    """

    plain: "pl.DataFrame"
    others: Callable[[list[int]], list[Row]]
    as_text: Callable[["pl.DataFrame"], "pl.DataFrame"] = lambda frame: frame


# Reads the table again from its first row. Takes the number of columns, the positions of the wanted ones, and
# those among them that may stay timestamps or floats, if the format has such types.
BulkReader = Callable[[int, list[int], set[int]], Iterator[Batch]]


@dataclass
class Table:
    name: str
    format: str
    rows: Iterator[Row]
    encoding: str | None = None
    separator: str | None = None
    # True if the format fixes each cell's column, so a short row is not damaged.
    is_rectangular: bool = False
    subject: str = ""  # The JSON path of the records, such as "data.stations.item".
    defect: str | None = None  # Why the file is refused, though its first rows may be readable.
    in_bulk: BulkReader | None = None  # A faster reader, if the format and the size allow one.


@dataclass(frozen=True)
class Skipped:
    """A file or archive member that holds no table, with the reason for skipping it."""

    name: str
    why: str


def cell_text(value: object) -> str:
    """Convert a typed value from xlsx, JSON or Parquet to the text that a CSV export would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if (
        isinstance(value, list)
        and len(value) == 2
        and all(re.fullmatch(r"-?\d+\.\d+", str(item)) for item in value)
    ):
        return f"[{value[0]}, {value[1]}]"  # A pair of coordinates.
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None or isinstance(value, list | dict) else str(value)
