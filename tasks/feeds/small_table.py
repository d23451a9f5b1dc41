"""Read a file that holds one small table. It may have any container format and encoding that a dump may have."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.formats.containers import Unpacker
from bikezones.tasks.dumps.formats.table import HeaderTest, Table
from bikezones.tasks.dumps.vocabulary import fold
from bikezones.tasks.settings.groups import ReadingSettings

Rows = Iterator[tuple[int, Sequence[str]]]
_TITLE_ROWS = 50  # The header must be among this many first rows.


def filled_rows(stream: IO[bytes], name: str, is_header: HeaderTest, settings: ReadingSettings) -> Rows:
    """Yield the number and cells of each row of the file's first table, except empty rows and totals.

    A damaged row raises an error. Skipping it would send trucks out on incomplete data.
    """
    for table in Unpacker(is_header, settings).tables(stream, name):
        if isinstance(table, Table):
            for number, cells in table.rows:
                if isinstance(cells, str):
                    raise UnreadableFileError(name, f"row {number} is damaged ({cells}). Correct it.")
                if not all(map(is_nothing, cells)) and fold(cells[0]) != "total":
                    yield number, cells
            if table.defect:
                raise UnreadableFileError(name, table.defect)
            return


def records(
    stream: IO[bytes],
    name: str,
    role_of: Callable[[str], str | None],
    needed: set[str],
    remedy: str,
    settings: ReadingSettings,
) -> Iterator[tuple[int, Mapping[str, str]]]:
    """Yield the number of each data row, and its non-empty cells by the role of their column.

    `role_of` maps a column title to its role. The header is the first row that has all `needed` roles. If two
    columns have the same role, the first is used. `remedy` ends the error message if there is no header.
    """

    def is_header(cells: Sequence[str]) -> bool:
        return needed <= {role_of(title.strip()) for title in cells}

    rows = filled_rows(stream, name, is_header, settings)
    if not (header := next((cells for _, cells in islice(rows, _TITLE_ROWS) if is_header(cells)), None)):
        raise UnreadableFileError(name, f"no header with the needed columns was found. {remedy}")
    columns = {
        role: column
        for column, title in reversed(list(enumerate(header)))
        if (role := role_of(title.strip()))
    }
    for number, cells in rows:
        if len(cells) <= max(columns[role] for role in needed) or any(map(str.strip, cells[len(header) :])):
            raise UnreadableFileError(name, f"row {number} does not have the header's columns. Correct it.")
        if list(cells) != list(header):
            filled = {role: cells[at].strip() for role, at in columns.items() if at < len(cells)}
            yield number, {role: cell for role, cell in filled.items() if not is_nothing(cell)}


def whole_number(cell: object) -> int | None:
    """Return the whole number in a cell, however it is written: 12, 12.0, 12,00 or 1.2e+01. Otherwise None."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().replace("\u2212", "-")
    # Three digits after the mark, as in 1.000, could be decimals or thousands.
    if not re.fullmatch(r"[+-]?\d{1,18}([.,]\d+)?([eE][+-]?\d{1,2})?", text) or re.fullmatch(
        r"[1-9]\d{0,2}[.,]\d{3}", text
    ):
        return None
    number = float(text.replace(",", "."))
    return int(number) if number.is_integer() else None


def count_in(cell: object, file: str, where: str) -> int:
    """Parse a cell as a whole number from 0 to 9999. `file` and `where` are for the error message."""
    if (count := whole_number(cell)) is None or not 0 <= count <= 9999:
        raise UnreadableFileError(
            file,
            f"{where} has {str(cell).strip()[:20]!r} where a whole number from 0 to 9999 is expected. Correct it.",
        )
    return count
