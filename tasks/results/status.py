"""Work out which days are done, failed, missing or out of date, and why."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import NamedTuple

from bikezones.tasks.base.dates import days_between, local_now
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import is_web
from bikezones.tasks.intake.backlog import Backlog
from bikezones.tasks.intake.coverage import Coverage
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.results.service_status import ServiceDayStatus, status_of_service_days
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import STATIONS_HAD_A_QUERY
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.upkeep import open_for_reading, open_preview
from bikezones.tasks.warehouse.warehouse import Warehouse


class DayStatus(NamedTuple):
    day: date
    status: str
    trips: int | None
    why: str


@dataclass(frozen=True)
class Status:
    """The result of `status`. The field names are public, as the keys of `status --json`."""

    days: list[DayStatus]
    gaps: list[date]  # Dates between the first and the last day that are in neither warehouse nor source.
    warnings: list[str]
    problem: str | None  # Why `status --check` fails. None if all is well.
    service_days: list[ServiceDayStatus] = field(default_factory=list)


def status_of_days(source: str | None, settings: Settings, max_age_days: int) -> Status:
    """Compare the warehouse with its dumps and its status history, and return the status of each day.

    In a warehouse that has only a history, `source` is that history.
    """
    warehouse = open_for_reading(settings)
    if not warehouse.record_names("runs") and warehouse.status_history().latest:
        service = status_of_service_days(source or settings.status_history, warehouse, settings, max_age_days)
        days = [status.day for status in service.days]
        return Status([], days_between(days), service.warnings, service.problem, service.days)
    trips = _status_of_trips(source, warehouse, settings, max_age_days)
    service = status_of_service_days(settings.status_history, warehouse, settings, max_age_days)
    # A history that was loaded once, and is not part of the daily job, must not fail the check for ever.
    problem = trips.problem or (service.problem if settings.status_history else None)
    return Status(trips.days, trips.gaps, trips.warnings + service.warnings, problem, service.days)


def _status_of_trips(
    source: str | None, warehouse: Warehouse, settings: Settings, max_age_days: int
) -> Status:
    """The source, and every setting that the user did not give, are taken from the most recent run."""
    live, latest = warehouse.live_runs(), warehouse.latest_runs()
    recent = max(latest.values(), key=lambda run: run.started_at, default=None)
    source, recorded = source or (recent.recipe.source if recent else None), recent.settings if recent else {}
    inherited = (recorded.keys() & Settings.model_fields.keys()) - settings.model_fields_set
    settings = settings.model_copy(update={name: recorded[name] for name in inherited})
    lacks_query = "stations" in inherited and STATIONS_HAD_A_QUERY in recorded
    backlog, not_compared = _compare(source, settings, lacks_query=lacks_query) if source else (None, None)
    warnings = [*filter(None, [not_compared]), *(backlog.delivery.undated_refusals() if backlog else ())]
    warnings += [
        f"an attempt at {run.day} began at {run.started_at:%Y-%m-%d %H:%M} and has not finished."
        for run in warehouse.unfinished_runs()
        if run.day not in latest or run.run_id > latest[run.day].run_id
    ]
    to_run = {day: backlog.why_to_run(day) for day in backlog.days()} if backlog else {}
    days = sorted({*latest, *to_run})
    coverage = backlog.coverage if backlog else Coverage(warehouse.ledger().counting(settings.deliveries))
    rows = [
        _with_coverage(_day_status(day, live.get(day), latest.get(day), to_run.get(day)), coverage)
        for day in days
    ]
    oldest_fresh = local_now(settings.timezone).date() - timedelta(max_age_days)
    problem = _problem(rows, latest, oldest_fresh) or (
        not_compared and f"The check is incomplete: {not_compared}"
    )
    return Status(rows, days_between(days), warnings, problem)


def _compare(source: str, settings: Settings, *, lacks_query: bool) -> tuple[Backlog | None, str | None]:
    """Compare the days with as much as can be read. Return the backlog, and what was not compared and why.

    `lacks_query` says that `stations` is a stored URL which has lost its query, and so must not be fetched.
    """
    why_not = f"{settings.stations} had a query, which may hold a key and is never stored."
    if not lacks_query:
        try:
            return _backlog(source, settings, has_list=True), None
        except (BikezonesError, OSError) as error:
            why_not = str(error)
    if not settings.stations:
        return None, f"the days could not be compared with their source. {why_not}"
    try:
        backlog = _backlog(source, settings.model_copy(update={"stations": None}), has_list=False)
    except (BikezonesError, OSError) as error:
        return None, f"the days could not be compared with their source. {error}"
    if is_web(settings.stations):
        why_not += " Give the whole URL in BIKEZONES_STATIONS, in bikezones.toml or with --stations."
    return backlog, f"the days were compared with their dumps, but not with the station list. {why_not}"


def _backlog(source: str, settings: Settings, *, has_list: bool) -> Backlog:
    with open_preview(settings) as preview:
        delivery = pull(source, settings, preview)
        if not has_list:  # A list among the dumps must not stand in for the one that the runs use.
            delivery = replace(delivery, station_lists=[], listed=[])
        return Backlog(delivery, preview.runs(), settings)


def _problem(days: list[DayStatus], latest: dict[date, RunRecord], oldest_fresh: date) -> str | None:
    """Return what is wrong with the latest day, or None if it is fine.

    Only days that were attempted count. So a few rows after midnight in yesterday's dump do not make today the latest day.
    """
    if not (attempted := [day for day in days if day.day in latest and day.status != "withdrawn"]):
        return "No day has been run."
    last = attempted[-1]
    if last.status == "failed":
        return f"The latest day, {last.day}, is {latest[last.day].status}: {last.why}"
    if last.day < oldest_fresh:
        return f"The latest day, {last.day}, is stale: {oldest_fresh} or later is due."
    return f"The latest day, {last.day}, is stale: {last.why}." if last.status == "out of date" else None


def _with_coverage(status: DayStatus, coverage: Coverage) -> DayStatus:
    return status._replace(why="; ".join(filter(None, (status.why, coverage.describe_missing(status.day)))))


def _day_status(
    day: date, live: RunRecord | None, latest: RunRecord | None, why_to_run: str | None
) -> DayStatus:
    trips = live.trips if live else None
    if latest and latest.status != "done":
        return DayStatus(day, "failed", trips, " ".join((latest.error or "").split()))
    if not live:
        return DayStatus(day, "missing", None, "delivered, but not run yet")
    if why_to_run:
        return DayStatus(day, "out of date", trips, why_to_run)
    if not live.rows:
        return DayStatus(day, "withdrawn", trips, "no file has rows for it")
    failed = [check.expectation for check in live.checks if not check.passed]
    warnings = ", ".join(
        [*failed, *([f"lost {live.lost_trips:,} trips when rebuilt"] if live.lost_trips else [])]
    )
    return DayStatus(day, "done", trips, warnings and f"warnings: {warnings}")
