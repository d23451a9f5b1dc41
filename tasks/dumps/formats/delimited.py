"""Split delimited text into rows, so that one broken line never harms the next."""

import codecs
import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from typing import IO

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.encoding import STRAY_BYTES, likely_encodings
from bikezones.tasks.dumps.formats.table import MAX_LINE_BYTES, HeaderTest, Row, Table
from bikezones.tasks.settings.groups import ReadingSettings

SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 60
_MAX_LINES_A_ROW = 20

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


def read_delimited(stream: IO[bytes], name: str, is_header: HeaderTest, settings: ReadingSettings) -> Table:
    """The encoding and separator are those that reveal a header and leave no quote in a cell, or else the likeliest."""
    choices = []
    for encoding in likely_encodings(stream, settings.encoding):
        sample = list(islice(read_lines(stream, encoding, name), _SAMPLE_LINES))
        for separator in dict.fromkeys(filter(None, (settings.separator, *SEPARATORS))):
            quote = settings.quote or _likely_quote(sample, separator)
            rows = [
                cells
                for _, cells in split_rows(iter(sample), separator, quote)
                if isinstance(cells, list) and len(cells) > 1
            ]
            usual = max(Counter(map(len, rows)).values(), default=0)
            # A station list beside the dumps may have another separator, so the setting holds where it splits the rows.
            is_chosen = separator == settings.separator and 2 * usual > len(sample)
            is_clean = 2 * sum(any(cell.count('"') % 2 for cell in cells) for cells in rows) < len(rows)
            choices.append(
                ((is_chosen, any(map(is_header, rows)), is_clean, usual), encoding, separator, quote)
            )
        if any(has_header for (_, has_header, _, _), *_ in choices):
            break
    _, encoding, separator, quote = max(choices, key=lambda choice: choice[0])
    rows_of_file = split_rows(read_lines(stream, encoding, name), separator, quote)
    return Table(name, "text", rows_of_file, encoding, separator)


def _likely_quote(sample: list[str], separator: str) -> str:
    def lines_with(quote: str) -> int:
        edge = re.escape(separator)
        return sum(
            bool(re.search(rf"(^|{edge})\s*{quote}[^{quote}]*{quote}\s*($|{edge})", line)) for line in sample
        )

    return "'" if lines_with("'") > max(lines_with('"'), sum(map(bool, sample)) / 2) else '"'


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
