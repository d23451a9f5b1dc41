"""The tasks of the availability flow."""

from bikezones.tasks.availability import measuring, validation
from bikezones.tasks.availability.attempt import ServiceDay
from bikezones.tasks.availability.pull import Pulled, pull_history
from bikezones.tasks.base import progress
from bikezones.tasks.demand.hidden_riders import add_hidden_riders
from bikezones.tasks.settings.service import HistorySettings
from bikezones.tasks.steps.wrapping import task
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.upkeep import open_for_writing


@task
def pull_statuses(source: str, settings: HistorySettings, *, with_list: bool) -> Pulled:
    return pull_history(
        source, open_for_writing(settings), settings, settings.stations if with_list else None
    )


@task
def measure_outages(day: ServiceDay) -> None:
    progress.step(f"{day.job.day}: measuring outages")
    measuring.measure_outages(day)


@task
def find_breaches(day: ServiceDay) -> None:
    measuring.find_breaches(day)


@task
def check_history(day: ServiceDay) -> None:
    progress.step(f"{day.job.day}: checking the history")
    validation.check_history(day)


@task
def estimate_hidden_riders(day: ServiceDay) -> None:
    if day.job.run:
        progress.step(f"{day.job.day}: estimating hidden riders")
        add_hidden_riders(day.db, day.warehouse, day.job.run, day.job.earlier, day.settings)


@task
def publish_service_day(day: ServiceDay) -> ServiceRecord:
    return day.publish()
