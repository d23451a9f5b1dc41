"""Days as people read them."""

from datetime import date, timedelta
from itertools import groupby


def date_ranges(days: list[date]) -> list[str]:
    runs = groupby(enumerate(days), key=lambda pair: pair[1] - timedelta(pair[0]))
    spans = [[day for _, day in run] for _, run in runs]
    return [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
