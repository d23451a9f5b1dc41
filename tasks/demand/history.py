"""Which stored days a plan is made from."""

from dataclasses import dataclass
from datetime import date, timedelta

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.warehouse.warehouse import Warehouse

LIKE_DAYS = 10
IN_SERVICE = timedelta(days=28)


@dataclass(frozen=True)
class History:
    like_days: list[date]  # Those that the expectation comes from.
    recent_days: list[date]  # Those that say which stations are in service.
    has_like_days: bool


def history_for(day: date, stored: list[date], settings: CalendarSettings) -> History:
    earlier = sorted(other for other in stored if other < day)
    if not earlier:
        raise BikezonesError(f"There is no history to plan {day} from. Backfill some earlier days first.")
    like = [other for other in earlier if settings.is_working_day(other) == settings.is_working_day(day)]
    recent = [other for other in earlier if other > earlier[-1] - IN_SERVICE]
    return History((like or earlier)[-LIKE_DAYS:], recent, bool(like))


def stored_history(warehouse: Warehouse, day: date, settings: CalendarSettings) -> History:
    return history_for(day, [run.day for run in warehouse.live_runs().values() if run.trips], settings)
