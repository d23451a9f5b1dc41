"""Split delimited text into rows, so that one broken line never harms the next."""

import codecs
import csv
import io
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from typing import IO

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.encoding import STRAY_BYTES, likely_encodings
from bikezones.tasks.dumps.formats.table import MAX_LINE_BYTES, HeaderTest, Row, Table

SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 60
_MAX_LINES_A_ROW = 20

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


def read_delimited(stream: IO[bytes], name: str, is_header: HeaderTest, encoding: str | None) -> Table:
    """The encoding and separator are those that reveal a header, or else the likeliest."""
    encodings = likely_encodings(stream, encoding)
    choices = []
    for candidate in encodings:
        sample = list(islice(read_lines(stream, candidate, name), _SAMPLE_LINES))
        for separator in SEPARATORS:
            rows = [cells for _, cells in split_rows(iter(sample), separator) if isinstance(cells, list)]
            widths = Counter(len(cells) for cells in rows if len(cells) > 1)
            has_header = any(is_header(cells) for cells in rows if len(cells) > 1)
            choices.append(((has_header, max(widths.values(), default=0)), candidate, separator))
        if any(has_header for (has_header, _), _, _ in choices):
            break
    _, encoding, separator = max(choices, key=lambda choice: choice[0])
    return Table(name, "text", split_rows(read_lines(stream, encoding, name), separator), encoding, separator)


def read_lines(stream: IO[bytes], encoding: str, name: str) -> Iterator[str]:
    stream.seek(0)
    errors = STRAY_BYTES if encoding.startswith("utf-8") else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    unfinished = ""
    while block := stream.read(1 << 16):
        *lines, unfinished = (unfinished + decoder.decode(block)).split("\n")
        if len(unfinished) > MAX_LINE_BYTES:
            raise UnreadableFileError(
                name,
                f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. Export it with one row a line.",
            )
        yield from lines
    yield from (unfinished + decoder.decode(b"", final=True)).rstrip("\x00\x1a").splitlines()


def split_rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    splitter = _QuotedSplitter(separator)
    ahead: deque[str] = deque()
    number = width = 0
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        number += 1
        cells = splitter.split(line) if '"' in line else line.split(separator)
        if cells is not None:
            width = len(cells)
            yield number, cells
            continue
        ahead.extend(islice(lines, _MAX_LINES_A_ROW - len(ahead)))
        cells, extra_lines = splitter.split_continued(line, ahead, width)
        yield number, "broken_quotes" if cells is None else cells
        for _ in range(extra_lines):
            ahead.popleft()
        number += extra_lines


class _QuotedSplitter:
    """Feeds the csv module one row at a time, so that an open quote cannot swallow the rows after it."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        self._pending: list[str] = []
        self._strict = csv.reader(
            iter(self._pending.pop, None), delimiter=separator, skipinitialspace=True, strict=True
        )

    def split(self, line: str) -> list[str] | None:
        cells = self._split_strictly(line)
        if cells is None and line.count('"') % 2 == 0:  # Padding after a quote, or quotes left undoubled.
            return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        return cells

    def split_continued(self, line: str, following: deque[str], width: int) -> tuple[list[str] | None, int]:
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
