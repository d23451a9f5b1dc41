"""Infer what a column holds from a sample of its values.

A "clock" is a time of day without a date. A "serial" is a spreadsheet's date: a count of days since 1899.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from bikezones.tasks.dumps.vocabulary import concepts

Values = Sequence[str]

_DATE = r"\d+[-/.]\d+[-/.]\d+"
_EPOCH_OR_SERIAL = r"\d{9,19}([.,]\d+)?|[3-7]\d{4}[.,]\d{3,}"
_TIMESTAMP = re.compile(rf".*\d[:h时時시]\s?\d\d.*|{_DATE}.*|{_EPOCH_OR_SERIAL}")
_DATE_ALONE = re.compile(rf"(?i){_DATE}|.*[ T](0?0:00(:00)?|12:00(:00)? am)(\.0+)?")
_CLOCK = re.compile(
    r"(?i)((1899-12-3.|1900-01-0.|1970-01-01)[ T](?!00:00))?(오전|오후|上午|下午|午前|午後)?\s?"
    r"\d{1,2}([:h]\d\d(:\d\d([.,]\d+)?)?|\.\d\d)\s*([ap]\.?\s?m\.?|z|[+-][\d:]+)?"
    r"|0[.,]\d+|\d{1,6}|\d{1,2}:\d\d\.\d+"
)
_BARE_DATE = re.compile(rf"{_DATE}|20\d\d[01]\d[0-3]\d")
_DEGREES = r"-?\b\d{1,3}\.\d+"
_SERIAL_DATE = re.compile(r"(39|4\d)\d{3}")
_NOTHING = frozenset({"", "null", "\\n", "na", "n/a", "#n/a", "nan", "none", "-"})
_ID = re.compile(r"\S*\d\S*|\S{1,3}")


def is_nothing(cell: str) -> bool:
    """Return whether a cell is empty or holds a marker for a missing value, such as NULL or N/A."""
    return cell.strip(" \t\u00a0\ufeff\x00\x1a").lower() in _NOTHING


def share(values: Values, test: Callable[[str], object]) -> float:
    """Return the fraction of the values that pass the test, or 0 if there are no values."""
    return sum(bool(test(value)) for value in values) / max(len(values), 1)


def holds_ids(values: Values) -> bool:
    return share(values, _ID.fullmatch) > 0.8


def holds_timestamps(values: Values) -> bool:
    return share(values, _TIMESTAMP.fullmatch) > 0.5


def holds_timestamps_with_clock(values: Values) -> bool:
    """Return whether enough values have a time of day other than midnight to rule out a column of dates."""
    return share(values, lambda value: _TIMESTAMP.fullmatch(value) and not _DATE_ALONE.fullmatch(value)) > 0.2


def holds_clocks(values: Values) -> bool:
    """Return whether most values are times of day without a date.

    A number of five digits counts as HHMMSS without its leading zero, unless all values are serial dates.
    """
    return not holds_serial_dates(values) and share(values, _CLOCK.fullmatch) > 0.5


def holds_serial_dates(values: Values) -> bool:
    return all(map(_SERIAL_DATE.fullmatch, values))


def holds_dates_alone(values: Values) -> bool:
    return share(values, _BARE_DATE.fullmatch) > 0.8


def seconds_of_day(value: str) -> int | None:
    """Return the approximate seconds since midnight, or None if the value is not a time.

    Time zones are ignored. This is only exact enough to tell whether one column's times follow another's.
    """
    if match := re.search(r"(?i)(\d{1,2})[:h时時시]\s?(\d\d)(?::(\d\d))?(?:\.\d+)?\s*([ap](?=\.?m))?", value):
        hour = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
        return 3600 * hour + 60 * int(match[2]) + int(match[3] or 0)
    if match := re.fullmatch(r"(?:20\d{6}[ T]?)?([01]\d|2[0-3])([0-5]\d)([0-5]\d)", value):
        return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    if match := re.fullmatch(r"(1\d{9})(\d{3})?(\.\d+)?", value):
        return int(match[1]) % 86_400
    match = re.fullmatch(r"[34]\d{4}[.,](\d{3,})", value)
    return round(86_400 * float(f"0.{match[1]}")) if match else None


def share_of_short_rides(ends: Values, starts: Values) -> float:
    """Return the fraction of rows whose end is less than four hours after their start, by time of day."""
    pairs = [(seconds_of_day(start), seconds_of_day(end)) for start, end in zip(starts, ends, strict=False)]
    return sum(0 <= (b - a) % 86_400 < 4 * 3600 for a, b in pairs if a is not None and b is not None) / max(
        len(pairs), 1
    )


@lru_cache(maxsize=1 << 16)
def point_in(cell: str) -> tuple[str, str] | None:
    """Return the latitude and longitude written in one cell, or None.

    WKT, GeoJSON and arrays put the longitude first. A plain pair of numbers has the latitude first.
    """
    lat, lon = (
        re.search(rf"(?i)\b{axis}['\"]?\s*[:=]\s*['\"]?({_DEGREES})", cell)
        for axis in ("(?:lat\\w*|y)", "(?:lon\\w*|lng|x)")
    )
    if lat and lon:
        return lat[1], lon[1]
    if not re.match(r"(?i)\s*(-?\d|[\[({]|point|srid)", cell) or len(
        pair := re.findall(_DEGREES, cell)
    ) not in (2, 3):
        return None
    return (pair[1], pair[0]) if re.search(r"(?i)point|coordinates|^\s*\[", cell) else (pair[0], pair[1])


def holds_points(values: Values) -> bool:
    return share(values, lambda value: point_in(value) and not re.match(_DATE, value)) > 0.8


def operation_of(value: str) -> str | None:
    """Return "pickup" or "dropoff" for the operation of a transaction, or None if its words are not known."""
    meaning = concepts(value) or frozenset()
    if ("start" in meaning) != ("end" in meaning):
        return "pickup" if "start" in meaning else "dropoff"
    if "start" not in meaning and meaning & {"hire", "location", "dock"}:
        return "dropoff" if "dock" in meaning else "pickup"
    return None
