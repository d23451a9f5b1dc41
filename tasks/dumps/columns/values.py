"""Tell what a column holds from a sample of its values."""

import re
from collections.abc import Callable, Sequence

from bikezones.tasks.dumps.vocabulary import concepts

Values = Sequence[str]

_DATE = r"\d+[-/.]\d+[-/.]\d+"
_EPOCH_OR_SERIAL = r"\d{9,19}([.,]\d+)?|[3-7]\d{4}[.,]\d{3,}"
_MOMENT = re.compile(rf".*\d[:h时시]\s?\d\d.*|{_DATE}.*|{_EPOCH_OR_SERIAL}")
_DATE_ALONE = re.compile(rf"(?i){_DATE}|.*[ T](0?0:00(:00)?|12:00(:00)? am)(\.0+)?")
_CLOCK = re.compile(
    r"(?i)((1899-12-3.|1900-01-0.|1970-01-01)[ T](?!00:00))?(오전|오후|上午|下午)?\s?"
    r"\d{1,2}([:h]\d\d(:\d\d([.,]\d+)?)?|\.\d\d)\s*([ap]\.?\s?m\.?|z|[+-][\d:]+)?"
    r"|0[.,]\d+|\d{1,6}"
)
_SERIAL_DATE = re.compile(r"(39|4\d)\d{3}")
_ID = re.compile(r"\S*\d\S*|\S{1,3}")


def share(values: Values, test: Callable[[str], object]) -> float:
    return sum(bool(test(value)) for value in values) / max(len(values), 1)


def holds_ids(values: Values) -> bool:
    return share(values, _ID.fullmatch) > 0.8


def holds_moments(values: Values) -> bool:
    return share(values, _MOMENT.fullmatch) > 0.5


def holds_times_of_day(values: Values) -> bool:
    return share(values, lambda value: _MOMENT.fullmatch(value) and not _DATE_ALONE.fullmatch(value)) > 0.2


def holds_clocks(values: Values) -> bool:
    """Times without a date. Five digits are a clock that lost its zero, unless all are a spreadsheet's dates."""
    return not all(map(_SERIAL_DATE.fullmatch, values)) and share(values, _CLOCK.fullmatch) > 0.5


def operation_of(value: str) -> str | None:
    """Whether a transaction's operation means 'pickup' or 'dropoff'."""
    meaning = concepts(value) or frozenset()
    if ("start" in meaning) != ("end" in meaning):
        return "pickup" if "start" in meaning else "dropoff"
    if "start" not in meaning and meaning & {"hire", "location", "dock"}:
        return "dropoff" if "dock" in meaning else "pickup"
    return None
