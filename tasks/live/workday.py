"""What the warehouse says about the working day: its settings, its forecast, and its plan if it has one."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from bikezones.tasks.demand.expected_demand import Demand, days_with_trips, expect_demand
from bikezones.tasks.dispatch.planned_settings import settings_on
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.tuning import Pooling


@dataclass(frozen=True)
class Workday:
    day: date
    settings: FleetSettings
    demand: Demand
    plan_id: str | None
    run_id: str | None  # That of the latest day that the forecast uses.
    notes: list[str]

    @property
    def shifts(self) -> list[tuple[datetime, datetime]]:
        return [shift.on(self.day) for shift in self.settings.shifts]

    def shift_at(self, now: datetime) -> int | None:
        """Return the index of the shift that is working at a local time, if any."""
        return next((index for index, (start, end) in enumerate(self.shifts) if start <= now < end), None)

    def is_current(self, now: datetime) -> bool:
        """Return whether a local time falls on this day, or in its night shift."""
        return now.date() == self.day or self.shifts[-1][0] <= now < self.shifts[-1][1]


def workday_at(now: datetime, last: Workday | None, warehouse: Warehouse, settings: FleetSettings) -> Workday:
    """Return the working day of a local time. That is `last`, unless the day, its plan or its history is newer."""
    day = last.day if last and last.is_current(now) else _day_of(now, warehouse, settings)
    plan_id, runs = warehouse.live_plan_ids().get(day), days_with_trips(warehouse)
    latest = max((earlier for earlier in runs if earlier < day), default=None)
    run_id = runs[latest].run_id if latest else None
    if last and (last.day, last.plan_id, last.run_id) == (day, plan_id, run_id):
        return last
    notes = list[str]()
    settings = settings_on(warehouse, day, settings, notes)
    demand = expect_demand(warehouse, day, settings, Pooling())
    if latest and day - latest > timedelta(7):
        notes.append(f"the forecast is old: the latest stored trips are from {latest}")
    return Workday(day, settings, demand, plan_id, run_id, notes)


def _day_of(now: datetime, warehouse: Warehouse, settings: FleetSettings) -> date:
    """Return yesterday while its night shift lasts, and otherwise today."""
    yesterday = now.date() - timedelta(1)
    _, end = settings_on(warehouse, yesterday, settings, []).shifts[-1].on(yesterday)
    return yesterday if now < end else now.date()
