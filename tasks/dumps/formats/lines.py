"""Split text into lines and lines into cells, in such a way that a broken line never affects the next row."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.encoding import STRAY_BYTES
from bikezones.tasks.dumps.formats.table import MAX_LINE_BYTES, Row

MAX_LINES_PER_ROW = 20
BLOCK_BYTES = 1 << 16

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


def read_lines(stream: IO[bytes], encoding: str, name: str) -> Iterator[str]:
    for block in read_blocks(stream, encoding, name):
        yield from block.split("\n")


def read_blocks(stream: IO[bytes], encoding: str, name: str) -> Iterator[str]:
    """Yield the decoded text in blocks of whole lines, joined by line feeds and with none at the end."""
    stream.seek(0)
    errors = STRAY_BYTES if encoding.startswith("utf-8") else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    unfinished = ""
    while block := stream.read(BLOCK_BYTES):
        lines, has_lines, unfinished = (unfinished + decoder.decode(block)).rpartition("\n")
        if len(unfinished) > MAX_LINE_BYTES:
            raise UnreadableFileError(
                name,
                f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. Export it with one row a line.",
            )
        if has_lines:
            yield lines
    yield from (unfinished + decoder.decode(b"", final=True)).rstrip("\x00\x1a").splitlines()


def split_rows(lines: Iterator[str], delimiter: str, quote: str = '"') -> Iterator[Row]:
    if quote == '"':
        return _split_csv(lines, delimiter)
    if quote == "none":
        return enumerate((line.split(delimiter) for line in lines), 1)
    # Apostrophes in names are seldom escaped, so only a quote directly before a delimiter closes a cell.
    mark, between = re.escape(quote), re.escape(delimiter)
    cell = re.compile(rf" *{mark}(.*?){mark} *{between}|(.*?){between}")
    return enumerate(
        ([a.replace(2 * quote, quote) or b for a, b in cell.findall(line + delimiter)] for line in lines), 1
    )


def _split_csv(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    splitter = QuotedSplitter(delimiter)
    ahead: deque[str] = deque()
    number = width = 0
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        number += 1
        cells = splitter.split(line)
        if cells is not None:
            width = len(cells)
            yield number, cells
            continue
        ahead.extend(islice(lines, MAX_LINES_PER_ROW - len(ahead)))
        cells, extra_lines = splitter.split_continued(line, ahead, width)
        yield number, "broken_quotes" if cells is None else cells
        for _ in range(extra_lines):
            ahead.popleft()
        number += extra_lines


class QuotedSplitter:
    """Splits lines that may contain double quotes.

    The csv module is given one row at a time, so that an unclosed quote cannot consume the rows after it.
    """

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._pending: list[str] = []
        self._strict = csv.reader(
            iter(self._pending.pop, None), delimiter=delimiter, skipinitialspace=True, strict=True
        )

    def split(self, line: str) -> list[str] | None:
        """Return the cells of a line, or None if a quote is still open at its end."""
        if '"' not in line:
            return line.split(self._delimiter)
        cells = self._split_strictly(line)
        if cells is None and line.count('"') % 2 == 0:  # Spaces after a quote, or unescaped quotes.
            return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        return cells

    def split_continued(
        self, line: str, following: Iterable[str], width: int
    ) -> tuple[list[str] | None, int]:
        """Split a row whose quoted cell continues on the following lines.

        Returns the cells and the number of extra lines used. Returns (None, 0) if the quote is not closed, or
        if a line with enough delimiters for a whole row of `width` cells comes first.
        """
        for extra_lines, extra in enumerate(following, 1):
            line += "\n" + extra
            if '"' in extra and (cells := self._split_strictly(line)):
                return cells, extra_lines
            if width > 1 and extra.count(self._delimiter) >= width - 1:
                break
        return None, 0

    def _split_strictly(self, text: str) -> list[str] | None:
        self._pending.append(text)
        try:
            return next(self._strict)
        except (IndexError, csv.Error):  # IndexError means that the reader asked for another line.
            return None
