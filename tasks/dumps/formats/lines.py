"""Split text into lines and lines into cells, so that one broken line never harms the next."""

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

MAX_LINES_A_ROW = 20
BLOCK_BYTES = 1 << 16

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


def read_lines(stream: IO[bytes], encoding: str, name: str) -> Iterator[str]:
    for block in read_blocks(stream, encoding, name):
        yield from block.split("\n")


def read_blocks(stream: IO[bytes], encoding: str, name: str) -> Iterator[str]:
    """Whole lines, with a line feed between each two."""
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


def split_rows(lines: Iterator[str], separator: str, quote: str = '"') -> Iterator[Row]:
    if quote == '"':
        return _split_csv(lines, separator)
    if quote == "none":
        return enumerate((line.split(separator) for line in lines), 1)
    # Apostrophes in names are seldom doubled, so only a quote before a separator closes a cell.
    mark, edge = re.escape(quote), re.escape(separator)
    cell = re.compile(rf" *{mark}(.*?){mark} *{edge}|(.*?){edge}")
    return enumerate(
        ([a.replace(2 * quote, quote) or b for a, b in cell.findall(line + separator)] for line in lines), 1
    )


def _split_csv(lines: Iterator[str], separator: str) -> Iterator[Row]:
    splitter = QuotedSplitter(separator)
    ahead: deque[str] = deque()
    number = width = 0
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        number += 1
        cells = splitter.split(line)
        if cells is not None:
            width = len(cells)
            yield number, cells
            continue
        ahead.extend(islice(lines, MAX_LINES_A_ROW - len(ahead)))
        cells, extra_lines = splitter.split_continued(line, ahead, width)
        yield number, "broken_quotes" if cells is None else cells
        for _ in range(extra_lines):
            ahead.popleft()
        number += extra_lines


class QuotedSplitter:
    """Feeds the csv module one row at a time, so that an open quote cannot swallow the rows after it."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        self._pending: list[str] = []
        self._strict = csv.reader(
            iter(self._pending.pop, None), delimiter=separator, skipinitialspace=True, strict=True
        )

    def split(self, line: str) -> list[str] | None:
        if '"' not in line:
            return line.split(self._separator)
        cells = self._split_strictly(line)
        if cells is None and line.count('"') % 2 == 0:  # Padding after a quote, or quotes left undoubled.
            return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        return cells

    def split_continued(
        self, line: str, following: Iterable[str], width: int
    ) -> tuple[list[str] | None, int]:
        """Close an open quote on a later line, unless that would take in a whole row on the way."""
        for extra_lines, extra in enumerate(following, 1):
            line += "\n" + extra
            if '"' in extra and (cells := self._split_strictly(line)):
                return cells, extra_lines
            if width > 1 and extra.count(self._separator) >= width - 1:
                break
        return None, 0

    def _split_strictly(self, text: str) -> list[str] | None:
        self._pending.append(text)
        try:
            return next(self._strict)
        except (IndexError, csv.Error):  # IndexError: it asked for another line.
            return None
