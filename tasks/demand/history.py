"""Choose the stored days that a plan is made from.

Like days are days of the same kind as the planned day: working days, or weekends and holidays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

IN_SERVICE = timedelta(days=28)  # A station is in service if it had a trip within this time.


@dataclass(frozen=True)
class History:
    like_days: list[date]  # Earlier days of the same kind, or all earlier days if there are none.
    recent_days: list[date]  # The days whose stations count as in service.
    has_like_days: bool

    def latest(self, count: int) -> "History":
        """Return this history with only its latest `count` like days."""
        return replace(self, like_days=self.like_days[-count:])


def history_for(day: date, stored: list[date], settings: CalendarSettings) -> History:
    earlier = sorted(other for other in stored if other < day)
    if not earlier:
        raise BikezonesError(f"There is no history to plan {day} from. Backfill some earlier days first.")
    like = [other for other in earlier if settings.is_working_day(other) == settings.is_working_day(day)]
    recent = [other for other in earlier if other > earlier[-1] - IN_SERVICE]
    return History(like or earlier, recent, bool(like))


def stored_history(warehouse: Warehouse, day: date, settings: CalendarSettings) -> History:
    return history_for(day, [run.day for run in warehouse.live_runs().values() if run.trips], settings)


def service_days_among(warehouse: Warehouse, days: Sequence[date]) -> list[ServiceRecord]:
    """Return the records of those of the days that have a published status history."""
    live = warehouse.live_service_days()
    return [live[day] for day in days if day in live]
