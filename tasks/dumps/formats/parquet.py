"""Read Parquet as the text that a CSV export would hold, either row by row or in bulk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.table import Batch, Row, Table, cell_text

BATCH_ROWS = 100_000
_ROWS_AS_OBJECTS = 2000  # Row by row, this many are turned into Python objects at a time.


def read_parquet(stream: IO[bytes], name: str, count_bytes: Callable[[str, int], None]) -> Table:
    """Open a Parquet file. `count_bytes` is given its estimated unpacked size, and raises if that is too large."""
    with _corruption_explained(name):
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
    count_bytes(name, file.metadata.num_rows * file.metadata.num_columns * 8)
    return Table(
        name, "parquet", _rows(file, name), is_rectangular=True, in_bulk=partial(_batches, file, name)
    )


@contextmanager
def _corruption_explained(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise UnreadableFileError(name, "the Parquet file is truncated or corrupt. Fetch it again.") from None


def _flat_tables(file: Any, rows: int) -> Iterator[tuple[int, Any]]:
    """Yield the number of each batch's first row, and the batch with its structs flattened into columns."""
    first = 1
    for batch in file.iter_batches(rows):
        table = pa.Table.from_batches([batch]).flatten()
        table.validate(full=True)
        yield first, table
        first += len(batch)


def _rows(file: Any, name: str) -> Iterator[Row]:
    with _corruption_explained(name):
        yield 0, pa.Table.from_batches([], file.schema_arrow).flatten().column_names
        for first, table in _flat_tables(file, _ROWS_AS_OBJECTS):
            yield from enumerate(zip(*map(_texts, table.columns), strict=True), first)


def _texts(column: Any) -> list[str]:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.string())
    return list(map(cell_text, column.to_pylist()))


def _batches(file: Any, name: str, _width: int, wanted: list[int], may_be_typed: set[int]) -> Iterator[Batch]:
    with _corruption_explained(name):
        for first, table in _flat_tables(file, BATCH_ROWS):
            cells = pl.DataFrame({str(n): _column(table.column(n), n in may_be_typed) for n in wanted})
            numbered = cells.with_columns(number=pl.int_range(first, first + len(table)))
            has_breaks = cells.select(
                pl.any_horizontal(pl.col(pl.String).str.contains("[\t\r\n]"))
            ).to_series()
            odd = numbered["number"].filter(has_breaks).to_list()
            yield Batch(numbered.filter(~has_breaks), partial(_other_rows, table, name, first, odd), _as_text)


def _column(column: Any, may_be_typed: bool) -> pl.Series:
    is_local_time = pa.types.is_timestamp(column.type) and column.type.tz is None and column.type.unit != "s"
    if may_be_typed and (is_local_time or column.type == pa.float64()):
        return pl.Series(column)
    return _text_column(column).fill_null("")


def _as_text(frame: pl.DataFrame) -> pl.DataFrame:
    typed = frame.select(pl.selectors.datetime() | pl.selectors.float())
    return frame.with_columns(_column(cells.to_arrow(), False).alias(cells.name) for cells in typed)


def _text_column(column: Any) -> pl.Series:
    """Return the same texts as `_texts`, but with vectorised casts for the types that allow them."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if (
        kind in (pa.string(), pa.large_string())
        or pa.types.is_integer(kind)
        or pa.types.is_timestamp(column.type)
    ):
        return pl.Series(column.cast(pa.string()))
    if kind in (pa.float32(), pa.float64()):
        numbers = pl.Series(column.cast(pa.float64()))
        # Outside this range, Python and Polars write exponents differently.
        unusual = (~numbers.abs().is_between(1e-4, 1e15)).arg_true()
        texts = numbers.cast(pl.String).str.strip_suffix(".0")
        return texts.scatter(unusual, list(map(cell_text, numbers[unusual]))) if len(unusual) else texts
    return pl.Series(_texts(column), dtype=pl.String)


def _other_rows(table: Any, name: str, first: int, odd: list[int], asked: list[int]) -> list[Row]:
    numbers = sorted(odd + asked)
    with _corruption_explained(name):
        # `pa.array` would import pandas, which takes half a second.
        chosen = table.take((pl.Series(numbers, dtype=pl.Int64) - first).to_arrow())
        return list(zip(numbers, zip(*map(_texts, chosen.columns), strict=True), strict=True))
