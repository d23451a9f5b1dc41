"""Format dates for messages, and read the local time."""

from datetime import date, datetime, timedelta
from itertools import groupby, pairwise
from zoneinfo import ZoneInfo


def date_ranges(days: list[date]) -> list[str]:
    """Format sorted days as text, joining consecutive days into "FIRST to LAST"."""
    runs = groupby(enumerate(days), key=lambda pair: pair[1] - timedelta(pair[0]))
    spans = [[day for _, day in run] for _, run in runs]
    return [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]


def days_between(days: list[date]) -> list[date]:
    """Return the days that are missing between the first and the last of these sorted days."""
    return [a + timedelta(offset) for a, b in pairwise(days) for offset in range(1, (b - a).days)]


def local_now(timezone: str | None) -> datetime:
    """Return the current wall-clock time in `timezone` (UTC if None), as a naive datetime."""
    return datetime.now(ZoneInfo(timezone or "UTC")).replace(tzinfo=None)
