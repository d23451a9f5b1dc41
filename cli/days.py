"""Dates on the command line: YYYY-MM-DD, or yesterday, today or tomorrow in the city's time zone."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter, Token

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


class Relative(date):
    """A word, which stays a distance from today until the settings say where today is."""

    distance: timedelta


def a_day(**described: Any) -> Parameter:
    return Parameter(converter=_convert, **described)


def _convert(_: object, tokens: Sequence[Token]) -> date:
    written = tokens[0].value.strip().lower()
    if written in _FROM_TODAY:
        day = Relative(1, 1, 1)
        day.distance = timedelta(_FROM_TODAY[written])
        return day
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise ValueError("Write a day as YYYY-MM-DD, yesterday, today or tomorrow.") from None


def today(settings: "Settings") -> date:
    from bikezones.tasks.base.dates import local_now
    from bikezones.tasks.warehouse.warehouse import Warehouse

    return local_now(settings.timezone or Warehouse(settings).timezone()).date()
