"""Work out the encoding, separator and quotes of delimited text."""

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

SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 60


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
    table = Table(name, "text", rows_of_file, encoding, separator)
    if quote == '"' and separator in SEPARATORS and stream.seek(0, io.SEEK_END) >= BULK_FROM_BYTES:
        from bikezones.tasks.dumps.formats.bulk_text import read_batches

        table.in_bulk = partial(read_batches, read_blocks(stream, encoding, name), separator)
    return table


def _likely_quote(sample: list[str], separator: str) -> str:
    def lines_with(quote: str) -> int:
        edge = re.escape(separator)
        return sum(
            bool(re.search(rf"(^|{edge})\s*{quote}[^{quote}]*{quote}\s*($|{edge})", line)) for line in sample
        )

    return "'" if lines_with("'") > max(lines_with('"'), sum(map(bool, sample)) / 2) else '"'
