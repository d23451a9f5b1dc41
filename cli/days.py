"""Dates on the command line: YYYY-MM-DD, or yesterday, today or tomorrow in the city's time zone."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter, Token

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


class RelativeDay(date):
    """A placeholder for "yesterday", "today" or "tomorrow".

    Today's date depends on the time zone in the settings, so `with_settings` replaces this with the real date.
    """

    offset: timedelta


def day_parameter(**options: Any) -> Parameter:
    """Return a command-line parameter that accepts a date, or one of the three words."""
    return Parameter(converter=_convert, **options)


def _convert(_: object, tokens: Sequence[Token]) -> date:
    written = tokens[0].value.strip().lower()
    if written in _FROM_TODAY:
        day = RelativeDay(1, 1, 1)
        day.offset = timedelta(_FROM_TODAY[written])
        return day
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise ValueError("Write a day as YYYY-MM-DD, yesterday, today or tomorrow.") from None


def today(settings: "Settings") -> date:
    """Return today's date in the `timezone` setting, or else in the time zone stored in the warehouse."""
    from bikezones.tasks.base.dates import local_now
    from bikezones.tasks.warehouse.warehouse import Warehouse

    return local_now(settings.timezone or Warehouse(settings).timezone()).date()
