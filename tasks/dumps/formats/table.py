"""What every container is reduced to: numbered rows of text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import polars as pl

# A row's number and cells. A row too broken to have cells has the reason in their place.
Row = tuple[int, Sequence[str] | str]
HeaderTest = Callable[[Sequence[str]], bool]

MAX_LINE_BYTES = 1 << 20
HEAD_ROWS = 250  # Enough to hold a title block, the header and a sample of values.
BULK_FROM_BYTES = 4 << 20  # Smaller tables are read row by row in less time than Polars takes to load.


class Batch(NamedTuple):
    """Consecutive rows. `plain` has those that need no care: their `number`, and the wanted cells by column number.

    `others` gives the rest in order, as `Table.rows` would, together with any plain rows that are asked for.
    """

    plain: "pl.DataFrame"
    others: Callable[[list[int]], list[Row]]


# Given the width of a row and the wanted columns, reads the whole table again, from its first row.
BulkReader = Callable[[int, list[int]], Iterator[Batch]]


@dataclass
class Table:
    name: str
    format: str
    rows: Iterator[Row]
    encoding: str | None = None
    separator: str | None = None
    is_rectangular: bool = False  # Cells cannot shift, so a short row just ends in empty ones.
    subject: str = ""  # What the document calls its records, such as "data.stations.item".
    defect: str | None = None  # Why the file is refused, though its first rows may be readable.
    in_bulk: BulkReader | None = None


@dataclass(frozen=True)
class Skipped:
    """A file or member that holds no table."""

    name: str
    why: str
