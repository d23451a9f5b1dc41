"""Parse the times of clean trips with Polars. A time that is not plainly valid becomes null, and is left to the SQL."""

from datetime import datetime

import polars as pl
import pyarrow as pa

_FIRST, _LAST = datetime(2000, 1, 1), datetime(2100, 1, 1)

# A valid ISO timestamp from 2000 to 2099, without a time zone. Arrow's parser is the fastest, but one invalid value
# makes it fail for the whole column, so the pattern also checks the calendar.
_MONTH_AND_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
_ISO_DATE = f"20([0-9][0-9]-({_MONTH_AND_DAY})|([02468][048]|[13579][26])-02-29)"
_ISO_TIME = rf"^{_ISO_DATE}[ T]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{{1,6}}0{{0,3}})?)?$"

# A date of three numbers in any order, such as 14/09/2024 or 9-14-24, and a 24-hour or 12-hour clock.
_MIDDLE = r"(/[0-9]{1,2}/|\.[0-9]{1,2}\.|-[0-9]{1,2}-)"
_DATE = f"^([0-9]{{1,2}}{_MIDDLE}(20)?[0-9][0-9]|20[0-9][0-9]{_MIDDLE}[0-9]{{1,2}})$"
_AFTER_HOUR = r":[0-5][0-9](:[0-5][0-9](\.[0-9]{1,6})?)?"
_CLOCK = f"^(([01]?[0-9]|2[0-3]){_AFTER_HOUR}|(0?[1-9]|1[0-2]){_AFTER_HOUR} [AP]M)$"
_CLOCK_PARTS = r"(?<hour>\d+):(?<minute>\d+):?(?<second>[\d.]+)? ?(?<half>[AP])?"


def timestamps_of(cells: pl.Series) -> pl.Series:
    """Return the timestamp of each cell that is one already, or is in ISO format."""
    column = pl.col(cells.name)
    if cells.dtype != pl.String:
        is_plain = column.is_between(_FIRST, _LAST, "left") & (column.dt.nanosecond() % 1000 == 0)
        return cells.to_frame().select(pl.when(is_plain).then(column).cast(pl.Datetime("us"))).to_series()
    texts = cells.to_frame().select(pl.when(column.str.contains(_ISO_TIME)).then(column)).to_series()
    if texts.null_count() == len(texts):
        return texts.cast(pl.Datetime("us"))
    return pl.Series(cells.name, texts.to_arrow().cast(pa.timestamp("ns"))).cast(pl.Datetime("us"))


def dates_and_clocks(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return each cell's date as it is written, and its time since midnight.

    The date stays text, because only the whole file shows the order of day and month.
    """
    dates, clocks = cells.str.splitn(" ", 2).struct.unnest()
    valid_dates, valid_clocks = distinct_matches(dates, _DATE), distinct_matches(clocks, _CLOCK)
    return (
        dates.replace_strict(
            valid_dates, valid_dates.cast(pl.Categorical), default=None, return_dtype=pl.Categorical
        ),
        clocks.replace_strict(
            valid_clocks, _since_midnight(valid_clocks), default=None, return_dtype=pl.Duration("us")
        ),
    )


def distinct_matches(texts: pl.Series, pattern: str) -> pl.Series:
    distinct = texts.unique()
    return distinct.filter(distinct.cast(pl.String).str.contains(pattern))


def _since_midnight(clocks: pl.Series) -> pl.Series:
    parts = clocks.str.extract_groups(_CLOCK_PARTS).struct.unnest()
    hour, minute, second = (pl.col(name).cast(pl.Float64) for name in ("hour", "minute", "second"))
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * (pl.col("half") == "P"))
    seconds = 3600 * hour + 60 * minute + second.fill_null(0)
    return parts.select((1e6 * seconds).round().cast(pl.Int64).cast(pl.Duration("us"))).to_series()
