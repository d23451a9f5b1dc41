"""Detect the encoding, delimiter and quote character of delimited text such as CSV."""

import io
import re
from collections import Counter
from functools import partial
from itertools import islice
from typing import IO

from bikezones.tasks.dumps.formats.encoding import likely_encodings
from bikezones.tasks.dumps.formats.lines import read_blocks, read_lines, split_rows
from bikezones.tasks.dumps.formats.table import BULK_FROM_BYTES, HeaderTest, Table
from bikezones.tasks.settings.groups import ReadingSettings

DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 60


def read_delimited(stream: IO[bytes], name: str, is_header: HeaderTest, settings: ReadingSettings) -> Table:
    """Open delimited text as a table, with the encoding and delimiter that fit its first lines best.

    In order of importance, a candidate wins if it is the delimiter in the settings, if it gives a recognised
    header, if it leaves no unpaired quotes in most rows, and if it gives more rows of equal width.
    """
    choices = []
    for encoding in likely_encodings(stream, settings.encoding):
        sample = list(islice(read_lines(stream, encoding, name), _SAMPLE_LINES))
        for delimiter in dict.fromkeys(filter(None, (settings.separator, *DELIMITERS))):
            quote = settings.quote or _likely_quote(sample, delimiter)
            rows = [
                cells
                for _, cells in split_rows(iter(sample), delimiter, quote)
                if isinstance(cells, list) and len(cells) > 1
            ]
            consistent_rows = max(Counter(map(len, rows)).values(), default=0)
            # The setting applies only if it splits most rows: a station list may use another delimiter than the dumps.
            is_chosen = delimiter == settings.separator and 2 * consistent_rows > len(sample)
            unpaired_quotes = sum(any(cell.count('"') % 2 for cell in cells) for cells in rows)
            score = (is_chosen, any(map(is_header, rows)), 2 * unpaired_quotes < len(rows), consistent_rows)
            choices.append((score, encoding, delimiter, quote))
        if any(has_header for (_, has_header, _, _), *_ in choices):
            break
    _, encoding, delimiter, quote = max(choices, key=lambda choice: choice[0])
    rows_of_file = split_rows(read_lines(stream, encoding, name), delimiter, quote)
    table = Table(name, "text", rows_of_file, encoding, delimiter)
    if quote == '"' and delimiter in DELIMITERS and stream.seek(0, io.SEEK_END) >= BULK_FROM_BYTES:
        from bikezones.tasks.dumps.formats.bulk_text import read_batches

        table.in_bulk = partial(read_batches, read_blocks(stream, encoding, name), delimiter)
    return table


def _likely_quote(sample: list[str], delimiter: str) -> str:
    def lines_with(quote: str) -> int:
        edge = re.escape(delimiter)
        return sum(
            bool(re.search(rf"(^|{edge})\s*{quote}[^{quote}]*{quote}\s*($|{edge})", line)) for line in sample
        )

    return "'" if lines_with("'") > max(lines_with('"'), sum(map(bool, sample)) / 2) else '"'
