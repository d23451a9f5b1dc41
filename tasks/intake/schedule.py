"""Which day a scheduled run is for, and whether its dump has come."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from bikezones.tasks.base.errors import NotYetError
from bikezones.tasks.intake.backlog import Backlog
from bikezones.tasks.settings.groups import ClockSettings, StorageSettings
from bikezones.tasks.warehouse.warehouse import Warehouse


def day_before(scheduled: datetime, settings: ClockSettings) -> date:
    """Return the local day before the run was due. The clock is not used, because a run may start early or late."""
    return scheduled.astimezone(ZoneInfo(settings.timezone or "UTC")).date() - timedelta(days=1)


def days_to_plan(loaded_day: date, today: date, settings: StorageSettings) -> list[date]:
    """Return the two days after the loaded one, except a planned day that has begun: trucks may follow its plan."""
    warehouse = Warehouse(settings)
    if not any(run.trips and run.day <= loaded_day for run in warehouse.live_runs().values()):
        return []
    planned, coming = warehouse.live_plan_ids(), [loaded_day + timedelta(ahead) for ahead in (1, 2)]
    return [day for day in coming if day not in planned or day > max(today, coming[0])]


def can_be_replayed(day: date, settings: StorageSettings) -> bool:
    with_trips = [run.day for run in Warehouse(settings).live_runs().values() if run.trips]
    return day in with_trips and min(with_trips) < day


def require_dump(day: date, backlog: Backlog) -> None:
    if not backlog.has_dump_for(day):
        refusals = " ".join(str(file.refusal) for file in backlog.delivery.refused)
        partial = backlog.coverage.describe_missing(day)
        raise NotYetError(
            f"The dump for {day} has not come to {backlog.delivery.source}{f' in full ({partial})' if partial else ''}. "
            f"The first run after it arrives will load it. {refusals}".strip()
        )
