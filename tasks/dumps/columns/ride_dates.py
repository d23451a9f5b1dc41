"""Find the dates that go with a column of clocks by their values, when no header says which column has them."""

import re
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from bikezones.tasks.dumps.columns.date_texts import EARLIEST_DAY, LATEST_DAY, readings_of
from bikezones.tasks.dumps.columns.values import Values, holds_serial_dates
from bikezones.tasks.dumps.vocabulary import known_concepts

_MIDNIGHT = re.compile(r"(?i)[ T](0?0:00(:00)?(\.0+)?|12:00(:00)? am)$")
_SHORT_WITH_DOTS = re.compile(r"[\d.]{,7}")  # Such as the version 2.4.10.
_SERIAL_ZERO = date(1899, 12, 30)
_LONGEST_UNSORTED = timedelta(days=366)


def ride_date_columns(header: Sequence[str], sample: Sequence[Values], taken: Collection[int]) -> list[int]:
    """Return the only column that can hold the dates of the rides, or the two for their starts and their ends.

    Returns none if several unrelated columns could, because a wrong guess would go unnoticed.
    """
    found = [n for n, title in enumerate(header) if n not in taken and _holds_ride_dates(title, sample[n])]
    if len(found) == 2:
        one, other = (set(sample[column]) for column in found)
        return found if 2 * len(one & other) >= max(len(one), len(other)) else []
    return found if len(found) == 1 else []


def _holds_ride_dates(title: str, values: Values) -> bool:
    """Return whether the values are recent dates that are sorted or within a year, as birthdays are not."""
    words = known_concepts(title)
    if not values or words & {"person", "rider", "bike", "station"}:
        return False
    if "date" in words and holds_serial_dates(values):  # Without the word, they may be any numbers.
        readings = [{"any": _SERIAL_ZERO + timedelta(int(value))} for value in values]
    else:
        readings = [_readings(value) for value in values]
    for order in ("dmy", "mdy", "ymd"):
        days = [day for found in readings if (day := found.get("any") or found.get(order))]
        days = [day for day in days if EARLIEST_DAY <= day <= LATEST_DAY]
        if len(days) >= 0.9 * len(values) and _are_close_or_sorted(days):
            return True
    return False


def _readings(value: str) -> dict[str, date]:
    return {} if _SHORT_WITH_DOTS.fullmatch(value) else readings_of(_MIDNIGHT.sub("", value))


def _are_close_or_sorted(days: list[date]) -> bool:
    ordered, strays = sorted(days), len(days) // 20
    is_sorted = len(days) >= 10 and days in (ordered, ordered[::-1])
    return is_sorted or ordered[-1 - strays] - ordered[strays] <= _LONGEST_UNSORTED
