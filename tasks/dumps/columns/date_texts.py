"""Read the text of one date, in each order of day, month and year that it allows."""

import re
from datetime import date

from bikezones.tasks.dumps.vocabulary import VOCABULARY, lower_unaccented

EARLIEST_DAY, LATEST_DAY = date(1995, 1, 1), date(2099, 12, 31)
_CLOCK = re.compile(r"(?<![\d:])\d{1,2}[:：h时時시]\s?\d\d")
_MONTHS = [[lower_unaccented(name) for name in names] for names in VOCABULARY["months"]]


def readings_of(text: str) -> dict[str, date]:
    """Return the date for each order in which the text is valid. An unambiguous text has the one key "any"."""
    numbers = [] if _CLOCK.search(text) else re.findall(r"\d+", text)  # 16:02:01 is not 16 February 2001.
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        year_first = digits.startswith("20") and digits[4:6] <= "12"
        numbers = (
            [digits[:4], digits[4:6], digits[6:]] if year_first else [digits[:2], digits[2:4], digits[4:]]
        )
    if len(numbers) == 2 and (month := _named_month(text)):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        found = {"any": _date(year, str(month), day)}
    elif len(numbers) != 3:
        found = {}
    elif len(numbers[0]) == 4:
        found = {"any": _date(*numbers)}
    else:
        first, second, third = numbers
        found = {
            "dmy": _date(third, second, first),
            "mdy": _date(third, first, second),
            "ymd": _date(first, second, third),
        }
    return {order: day for order, day in found.items() if day}


def _named_month(text: str) -> int | None:
    """Return the number of the month that the text names, or None.

    The last word that is the start of a month's name counts. An earlier one may be a weekday: "mar." is
    Tuesday in French and Spanish.
    """
    for word in reversed(re.findall(r"[a-z]{3,}", lower_unaccented(text))):
        months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names)]
        if len(months) == 1:
            return months[0]
    return None


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None
