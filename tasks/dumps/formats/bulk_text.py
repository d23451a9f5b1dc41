"""Let Polars split the lines that every reader would split alike, and leave only the others to the careful one."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from bikezones.tasks.dumps.formats.lines import MAX_LINES_A_ROW, QuotedSplitter
from bikezones.tasks.dumps.formats.table import Batch, Row

BATCH_CHARACTERS = 8 << 20


def read_batches(blocks: Iterator[str], separator: str, width: int, wanted: list[int]) -> Iterator[Batch]:
    is_plain = pl.col("line").str.contains(_plain_line(separator, width))
    careful = _OddLines(QuotedSplitter(separator), width)
    for lines, count in _numbered_lines(blocks):
        own = lines.head(count).lazy().with_columns(is_plain=is_plain).collect(engine="streaming")
        odd, taken_in = careful.split(own.filter(~pl.col("is_plain")), lines)
        plain = own.filter("is_plain", ~pl.col("number").is_in(taken_in))
        cells = _split(plain["line"], separator, width, wanted).with_columns(plain["number"])
        yield Batch(cells, partial(_others, odd, plain, QuotedSplitter(separator)))


def _plain_line(separator: str, width: int) -> str:
    """Exactly `width` cells, with no stray quote, no tab in a cell, and no padding if there are quotes."""
    edge = f"[{separator}]"
    bare = f'[^"\t{separator}]*'
    tidy = f'(?:[^ "\t{separator}]{bare}|"(?:[^"\t]|"")*"|)'
    return f"^(?:{bare}(?:{edge}{bare}){{{width - 1}}}|{tidy}(?:{edge}{tidy}){{{width - 1}}})$"


def _numbered_lines(blocks: Iterator[str]) -> Iterator[tuple[pl.DataFrame, int]]:
    """Frames of lines, and how many are their own. The rest, which a row may run on into, start the next."""
    held: list[str] = []
    first, size = 1, 0

    def numbered() -> pl.DataFrame:
        lines = pl.Series("line", held).str.split("\n").explode().to_frame()
        return lines.with_columns(number=pl.int_range(first, first + len(lines)))

    for block in blocks:
        held.append(block)
        size += len(block)
        if size >= BATCH_CHARACTERS and (own := len(lines := numbered()) - MAX_LINES_A_ROW) > 0:
            yield lines, own
            held, first, size = lines["line"][own:].to_list(), first + own, 0
    if held:
        yield (lines := numbered()), len(lines)


class _OddLines:
    """Splits as `split_rows` does, though it is shown only the lines that are not plain."""

    def __init__(self, splitter: QuotedSplitter, plain_width: int) -> None:
        self._splitter, self._plain_width = splitter, plain_width
        self._last_width = 0
        self._taken_in = range(1, 1)  # The further lines of the last row.

    def split(self, odd: pl.DataFrame, lines: pl.DataFrame) -> tuple[list[Row], list[int]]:
        """The rows that start on odd lines, and the numbers of the lines that they take in."""
        rows: list[Row] = []
        taken_in, first = list(self._taken_in), lines["number"][0]
        for number, line in odd.select("number", "line").iter_rows():
            if number < self._taken_in.stop:
                continue
            if number > self._taken_in.stop:
                self._last_width = self._plain_width
            cells, extra_lines = self._splitter.split(line), 0
            if cells is None:
                following = lines["line"].slice(number - first + 1, MAX_LINES_A_ROW)
                cells, extra_lines = self._splitter.split_continued(line, following, self._last_width)
            else:
                self._last_width = len(cells)
            rows.append((number, "broken_quotes" if cells is None else cells))
            self._taken_in = range(number + 1, number + 1 + extra_lines)
            taken_in += self._taken_in
        return rows, taken_in


def _split(lines: pl.Series, separator: str, width: int, wanted: list[int]) -> pl.DataFrame:
    # The header keeps Polars from taking the first bytes for a byte order mark or a compression's.
    header = pl.Series([separator.join(map(str, range(width)))])
    text = pl.concat([header, lines]).str.join("\n").cast(pl.Binary).item()
    return pl.read_csv(text, separator=separator, infer_schema=False, columns=wanted).fill_null("")


def _others(odd: list[Row], plain: pl.DataFrame, splitter: QuotedSplitter, asked: list[int]) -> list[Row]:
    lines = plain.filter(pl.col("number").is_in(asked)).select("number", "line")
    rows = [*odd, *((number, splitter.split(line) or []) for number, line in lines.iter_rows())]
    return sorted(rows, key=lambda row: row[0])
