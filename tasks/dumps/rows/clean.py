"""The fast path for clean trips: convert them to typed rows with Polars, and write them as Parquet.

A trip is clean if its times are plain ISO timestamps and no cell needs repair. Every other row goes through
read/split_times.sql, which defines the result. The conditions here only select rows, so they may be stricter
than that SQL, but never looser.
"""

from pathlib import Path

import polars as pl
import pyarrow as pa

from bikezones.tasks.dumps.rows.cell_rules import MAX_DEGREES, ROUNDED_ID

ROWS_PER_FILE = 400_000
_ROWS_PER_GROUP = 16_384  # Files are sorted by day, so that reading one day skips most groups.

# A valid ISO timestamp from 2000 to 2099, without a time zone. Arrow's parser is the fastest, but one invalid value
# makes it fail for the whole column, so the pattern also checks the calendar.
_MONTH_AND_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
_DATE = f"20([0-9][0-9]-({_MONTH_AND_DAY})|([02468][048]|[13579][26])-02-29)"
_ISO_TIME = rf"^{_DATE}[ T]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{{1,6}}0{{0,3}})?)?$"
# Matches all text that the SQL might change: padded, escaped or rounded by a spreadsheet, or a marker such as NULL.
_MAY_NEED_CLEANING = r"^[^\p{L}\p{N}]|[\s\p{Cf}]$|^[nN][a-zA-Z/]{1,3}$|" + ROUNDED_ID
_TIMES = ("started_at", "ended_at")
_DEGREES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
_TEXTS = ("trip_id", "operation", "origin_id", "origin_name", "destination_id", "destination_name")


class CleanTrips:
    """Collects clean trips, and writes them to Parquet files in a folder that is created with the first file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._buffer: list[pl.DataFrame] = []
        self._files = 0

    def take(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Keep the clean rows, and return the others."""
        times = cells.select(pl.when(pl.col(name).str.contains(_ISO_TIME)).then(name) for name in _TIMES)
        if times["started_at"].null_count() == len(times):
            return cells
        texts, degrees = ([name for name in names if name in cells.columns] for names in (_TEXTS, _DEGREES))
        given = cells.with_columns(
            pl.lit("").alias(n) for n in ("duration", "by_staff") if n not in cells.columns
        )
        typed = given.select(
            "row_number",
            *map(_timestamps, times),
            *(pl.when(pl.col(name) != "").then(name) for name in texts),
            pl.col(*degrees, "duration").cast(pl.Float64, strict=False),
            pl.col("by_staff") != "",
        )
        # Midnight may stand for a date without a time. The SQL decides that from the whole file.
        tests = [pl.col(name).dt.time().cast(pl.Int64) > 0 for name in _TIMES]
        tests += [~pl.col(name).str.contains(_MAY_NEED_CLEANING).fill_null(False) for name in texts]
        tests += [(pl.col(name).abs() <= MAX_DEGREES) | (given[name] == "") for name in degrees]
        tests += [pl.col("duration").is_finite() | (given["duration"] == "")]
        is_clean = typed.select(pl.all_horizontal(tests).fill_null(False)).to_series()
        self._add(typed.filter(is_clean))
        return cells.filter(~is_clean)

    def flush(self) -> None:
        if self._buffer:
            self._folder.mkdir(exist_ok=True)
            rows, self._buffer = pl.concat(self._buffer).sort("day"), []
            with (self._folder / f"{self._files}.parquet").open("wb") as file:
                rows.write_parquet(file, compression="uncompressed", row_group_size=_ROWS_PER_GROUP)
            self._files += 1

    def _add(self, trips: pl.DataFrame) -> None:
        if len(trips):
            self._buffer.append(trips.with_columns(day=pl.col("started_at").dt.date()))
        if sum(map(len, self._buffer)) >= ROWS_PER_FILE:
            self.flush()


def _timestamps(texts: pl.Series) -> pl.Series:
    return pl.Series(texts.name, texts.to_arrow().cast(pa.timestamp("ns"))).cast(pl.Datetime("us"))
