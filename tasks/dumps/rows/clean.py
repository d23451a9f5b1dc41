"""The fast path for clean trips: convert them to typed rows with Polars, and write them as Parquet.

A trip is clean if its times have a usual format and no cell needs repair. Every other row goes through
read/split_times.sql, which defines the result. The conditions here only select rows, so they may be stricter
than that SQL, but never looser.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from bikezones.tasks.dumps.rows.cell_rules import MAX_DEGREES, ROUNDED_ID
from bikezones.tasks.dumps.rows.clean_times import dates_and_clocks, distinct_matches, timestamps_of
from bikezones.tasks.dumps.rows.dates import DateGuesses, DateText

ROWS_PER_FILE = 400_000
_FEWEST_ROWS_PER_GROUP = 4096

# Matches all text that the SQL might change: padded, escaped or rounded by a spreadsheet, or a marker such as NULL.
_MAY_NEED_CLEANING = r"^[^\p{L}\p{N}]|[\s\p{Cf}]$|^[nN][a-zA-Z/]{1,3}$|" + ROUNDED_ID
_TIMES = ("started_at", "ended_at")
_DATES = ("start_date", "end_date")
_DEGREES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
# Texts that repeat are categorical, so that each is checked and copied once. That saves 15% of reading London's month.
_LABELS = ("operation", "origin_id", "origin_name", "destination_id", "destination_name")
_TEXTS = ("trip_id", *_LABELS)
TYPED_COLUMNS = (*_TIMES, *_DEGREES)  # These need not be text when they are given to `take`.
_REPEATING = [*_LABELS, *_DEGREES, *_DATES, "day"]
_PARQUET = {"compression": "none", "use_dictionary": _REPEATING, "write_statistics": ["day"]}


class CleanTrips:
    """Collects clean trips, and writes them to Parquet files in a folder that is created with the first file.

    Only the whole file shows whether 01/09/2024 is day first. So such a date is guessed and its text is kept, and
    `finish` corrects the guesses that were wrong.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows = 0
        # Of the dates that were guessed. A text may occur several times.
        self.written_dates: list[DateText] = []
        self._guesses = DateGuesses()
        self._buffer: list[pl.DataFrame] = []
        self._label = _new_label_type()
        self._paths: list[Path] = []

    def take(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Keep the clean rows, and return the others."""
        times = pl.DataFrame([timestamps_of(cells[name]) for name in _TIMES])
        no_dates = (pl.lit(None, pl.Categorical).alias(name) for name in _DATES)
        cells = self._take_clean(cells, times.with_columns(no_dates))
        if any(cells.schema[name] != pl.String for name in _TIMES):
            return cells
        dates, clocks = zip(*(dates_and_clocks(cells[name]) for name in _TIMES), strict=True)
        times = pl.DataFrame(dict(zip((*_DATES, *_TIMES), (*dates, *clocks), strict=True)))
        self._guesses.add(pl.concat(dates).unique().drop_nulls())
        return self._take_clean(cells, times.with_columns(_times_on(self._guesses.day_of)))

    def finish(self, day_of: Mapping[str, date]) -> None:
        """Write the last trips, and give each date its true day. A time whose date is not in `day_of` becomes null."""
        self._flush()
        used = {entry.text for entry in self.written_dates}
        wrong = [text for text in used if day_of.get(text) != self._guesses.day_of[text]]
        for path in self._paths if wrong else ():
            trips = pl.read_parquet(path, glob=False)
            is_wrong = pl.any_horizontal(pl.col(_DATES).is_in(wrong)).fill_null(False)
            if len(misdated := trips.filter(is_wrong)):
                clocks = misdated.with_columns(pl.col(_TIMES) - pl.col(_TIMES).dt.truncate("1d"))
                _write_by_day(
                    pl.concat([trips.filter(~is_wrong), clocks.with_columns(_times_on(day_of))]), path
                )

    def _take_clean(self, cells: pl.DataFrame, times: pl.DataFrame) -> pl.DataFrame:
        if times["started_at"].null_count() == len(times):
            return cells
        trips, is_clean = _typed(cells, times, self._label)
        self._buffer.append(trips := trips.filter(is_clean))
        self.rows += len(trips)
        for name in _DATES:
            counted = (
                trips.select(name, "row_number")
                .drop_nulls()
                .group_by(name)
                .agg(pl.len(), pl.min("row_number"))
            )
            self.written_dates += map(DateText._make, counted.iter_rows())
        if sum(map(len, self._buffer)) >= ROWS_PER_FILE:
            self._flush()
        return cells.filter(~is_clean)

    def _flush(self) -> None:
        frames, self._buffer, self._label = self._buffer, [], _new_label_type()
        if any(map(len, frames)):
            self.folder.mkdir(exist_ok=True)
            self._paths.append(self.folder / f"{len(self._paths)}.parquet")
            _write_by_day(pl.concat(frames), self._paths[-1])


def _new_label_type() -> pl.Categorical:
    """Each file of trips has categories of its own, so that a column whose texts never repeat cannot fill the memory."""
    return pl.Categorical(pl.Categories.random())


def _times_on(day_of: Mapping[str, date]) -> Iterator[pl.Expr]:
    """Yield the expressions that add each row's days to its times since midnight."""
    for written, clock in zip(_DATES, _TIMES, strict=True):
        day = pl.col(written).replace_strict(day_of, default=None, return_dtype=pl.Date)
        yield (day.cast(pl.Datetime("us")) + pl.col(clock)).alias(clock)


def _write_by_day(trips: pl.DataFrame, path: Path) -> None:
    """Write trips with a row group for each day, so that reading one day skips the others."""
    trips = trips.with_columns(day=pl.col("started_at").dt.date()).sort("day")
    start = 0
    with pq.ParquetWriter(path, trips.clear().to_arrow().schema, **_PARQUET) as writer:
        for end in trips["day"].rle().struct.field("len").cum_sum():
            if end - start >= _FEWEST_ROWS_PER_GROUP or end == len(trips):
                writer.write_table(trips[start:end].to_arrow())
                start = end


def _typed(cells: pl.DataFrame, times: pl.DataFrame, label: pl.Categorical) -> tuple[pl.DataFrame, pl.Series]:
    """Return the rows with typed columns, and whether each is clean."""
    texts, degrees = ([name for name in names if name in cells.columns] for names in (_TEXTS, _DEGREES))
    given = cells.with_columns(
        pl.lit("").alias(n) for n in ("duration", "by_staff") if n not in cells.columns
    )
    typed = given.select(
        "row_number",
        *(
            pl.when(pl.col(name) != "").then(name).cast(label if name in _LABELS else pl.String)
            for name in texts
        ),
        pl.col(*degrees, "duration").cast(pl.Float64, strict=False),
        pl.col("by_staff") != "",
    ).hstack(times.select(*_TIMES, *_DATES))
    # Midnight may stand for a date without a time. The SQL decides that from the whole file.
    tests: list[pl.Expr | pl.Series] = [pl.col(_TIMES).dt.time().cast(pl.Int64) > 0]
    tests += [~_may_need_cleaning(typed[name]).fill_null(False) for name in texts]
    tests += [(pl.col(name).abs() <= MAX_DEGREES) | _is_blank(given[name]) for name in degrees]
    tests += [pl.col("duration").is_finite() | _is_blank(given["duration"])]
    return typed, typed.select(pl.all_horizontal(tests).fill_null(False)).to_series()


def _may_need_cleaning(texts: pl.Series) -> pl.Series:
    if texts.dtype == pl.String:
        return texts.str.contains(_MAY_NEED_CLEANING)
    return texts.is_in(distinct_matches(texts, _MAY_NEED_CLEANING).implode())


def _is_blank(cells: pl.Series) -> pl.Series:
    return cells == "" if cells.dtype == pl.String else cells.is_null()
