"""What every container is reduced to: numbered rows of text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

# A row's number and cells. A row too broken to have cells has the reason in their place.
Row = tuple[int, Sequence[str] | str]
HeaderTest = Callable[[Sequence[str]], bool]

MAX_LINE_BYTES = 1 << 20
HEAD_ROWS = 250  # Enough to hold a title block, the header and a sample of values.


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


@dataclass(frozen=True)
class Skipped:
    """A file or member that holds no table."""

    name: str
    why: str
