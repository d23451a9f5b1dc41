"""Read large delimited text in bulk, with the same result as the row-by-row reader in lines.py.

Polars splits the plain lines, which are those that every CSV parser would split in the same way. The other
lines, called odd here, go through the splitter of lines.py.
"""

from collections.abc import Iterator
from functools import partial

import polars as pl

from bikezones.tasks.dumps.formats.lines import MAX_LINES_PER_ROW, QuotedSplitter
from bikezones.tasks.dumps.formats.table import Batch, Row

BATCH_CHARACTERS = 8 << 20


def read_batches(
    blocks: Iterator[str], delimiter: str, width: int, wanted: list[int], _may_be_typed: set[int]
) -> Iterator[Batch]:
    is_plain = pl.col("line").str.contains(_plain_line_pattern(delimiter, width))
    odd_splitter = _OddLineSplitter(QuotedSplitter(delimiter), width)
    for lines, count in _numbered_lines(blocks):
        own = lines.head(count).lazy().with_columns(is_plain=is_plain).collect(engine="streaming")
        odd, continuations = odd_splitter.split(own.filter(~pl.col("is_plain")), lines)
        plain = own.filter("is_plain", ~pl.col("number").is_in(continuations))
        cells = _split(plain["line"], delimiter, width, wanted).with_columns(plain["number"])
        yield Batch(cells, partial(_other_rows, odd, plain, QuotedSplitter(delimiter)))


def _plain_line_pattern(delimiter: str, width: int) -> str:
    """Return a regular expression that matches a plain line.

    Such a line has exactly `width` cells, no stray quote and no tab inside a cell. If it has quotes, no cell
    starts with a space.
    """
    edge = f"[{delimiter}]"
    bare = f'[^"\t{delimiter}]*'
    tidy = f'(?:[^ "\t{delimiter}]{bare}|"(?:[^"\t]|"")*"|)'
    return f"^(?:{bare}(?:{edge}{bare}){{{width - 1}}}|{tidy}(?:{edge}{tidy}){{{width - 1}}})$"


def _numbered_lines(blocks: Iterator[str]) -> Iterator[tuple[pl.DataFrame, int]]:
    """Yield frames of numbered lines, each with the count of its lines that belong to this batch.

    The remaining lines are a look-ahead for a quoted cell that spans lines. They also start the next frame.
    """
    held: list[str] = []
    first, size = 1, 0

    def numbered() -> pl.DataFrame:
        lines = pl.Series("line", held).str.split("\n").explode().to_frame()
        return lines.with_columns(number=pl.int_range(first, first + len(lines)))

    for block in blocks:
        held.append(block)
        size += len(block)
        if size >= BATCH_CHARACTERS and (own := len(lines := numbered()) - MAX_LINES_PER_ROW) > 0:
            yield lines, own
            held, first, size = lines["line"][own:].to_list(), first + own, 0
    if held:
        yield (lines := numbered()), len(lines)


class _OddLineSplitter:
    """Splits the odd lines exactly as `split_rows` would, without seeing the plain lines between them."""

    def __init__(self, splitter: QuotedSplitter, plain_width: int) -> None:
        self._splitter, self._plain_width = splitter, plain_width
        self._last_width = 0
        self._continuations = range(1, 1)  # The numbers of the last row's lines after its first.

    def split(self, odd: pl.DataFrame, lines: pl.DataFrame) -> tuple[list[Row], list[int]]:
        """Return the rows that start on odd lines, and the numbers of their continuation lines."""
        rows: list[Row] = []
        continuations, first = list(self._continuations), lines["number"][0]
        for number, line in odd.select("number", "line").iter_rows():
            if number < self._continuations.stop:
                continue
            if number > self._continuations.stop:
                self._last_width = self._plain_width
            cells, extra_lines = self._splitter.split(line), 0
            if cells is None:
                following = lines["line"].slice(number - first + 1, MAX_LINES_PER_ROW)
                cells, extra_lines = self._splitter.split_continued(line, following, self._last_width)
            else:
                self._last_width = len(cells)
            rows.append((number, "broken_quotes" if cells is None else cells))
            self._continuations = range(number + 1, number + 1 + extra_lines)
            continuations += self._continuations
        return rows, continuations


def _split(lines: pl.Series, delimiter: str, width: int, wanted: list[int]) -> pl.DataFrame:
    # Without a header, Polars could mistake the first bytes for a byte order mark or a compression signature.
    header = pl.Series([delimiter.join(map(str, range(width)))])
    text = pl.concat([header, lines]).str.join("\n").cast(pl.Binary).item()
    return pl.read_csv(text, separator=delimiter, infer_schema=False, columns=wanted).fill_null("")


def _other_rows(odd: list[Row], plain: pl.DataFrame, splitter: QuotedSplitter, asked: list[int]) -> list[Row]:
    lines = plain.filter(pl.col("number").is_in(asked)).select("number", "line")
    rows = [*odd, *((number, splitter.split(line) or []) for number, line in lines.iter_rows())]
    return sorted(rows, key=lambda row: row[0])
