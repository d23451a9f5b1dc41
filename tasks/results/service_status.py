"""Work out which service days are done, failed, missing or out of date, and why."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from bikezones.tasks.availability.backlog import SERVICE_SETTINGS, ServiceBacklog, with_stored_settings
from bikezones.tasks.availability.problems import describe
from bikezones.tasks.availability.pull import pull_history
from bikezones.tasks.base.dates import local_now
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.service import ServiceSettings
from bikezones.tasks.warehouse.upkeep import open_preview
from bikezones.tasks.warehouse.warehouse import Warehouse


class ServiceDayStatus(NamedTuple):
    day: date
    status: str
    observed_pct: float | None
    why: str


@dataclass(frozen=True)
class ServiceStatus:
    days: list[ServiceDayStatus]
    warnings: list[str]
    problem: str | None  # What is wrong with the latest day that has ended.


def status_of_service_days(
    source: str | None, warehouse: Warehouse, settings: ServiceSettings, max_age_days: int
) -> ServiceStatus:
    """Compare the service days with the history. What the user did not give is taken from the last pull and attempt."""
    batch = warehouse.status_history().latest
    if not (source := source or (batch.source if batch else None)):
        return ServiceStatus([], [], None)
    given = settings.model_fields_set
    if attempts := warehouse.service_attempts():
        recent = max(attempts, key=lambda record: record.started_at)
        settings = with_stored_settings(settings, recent, SERVICE_SETTINGS - given)
    settings = settings.model_copy(
        update={k: v for k, v in (batch.settings if batch else {}).items() if k not in given}
    )
    with open_preview(settings) as preview:
        try:
            pulled = pull_history(source, preview, settings, None)
            not_compared, problems = "\n".join(pulled.unopened), pulled.problems
        except (BikezonesError, OSError) as error:
            not_compared, problems = f"the service days could not be compared with their history. {error}", []
        backlog = ServiceBacklog(preview, settings)
        days = [_day_status(day, backlog) for day in backlog.days()]
    dated = {status.day for status in days}
    warnings = describe(p for p in problems if p.kind == "damaged" and p.day not in dated)
    today = local_now(settings.timezone).date()
    problem = _problem(
        [s for s in days if s.day < today and s.day in backlog.latest], today - timedelta(max_age_days)
    )
    problem = problem or (f"The check is incomplete: {not_compared}" if not_compared else None)
    return ServiceStatus(days, [*warnings, *filter(None, [not_compared])], problem)


def _day_status(day: date, backlog: ServiceBacklog) -> ServiceDayStatus:
    live, latest = backlog.live.get(day), backlog.latest.get(day)
    observed = live.observed_pct if live else None
    if latest and latest.error:
        return ServiceDayStatus(day, "failed", observed, " ".join(latest.error.split()))
    if not live:
        return ServiceDayStatus(day, "missing", None, "delivered, but not run yet")
    if why := backlog.why_to_run(day):
        return ServiceDayStatus(day, "out of date", observed, why)
    warnings = [check.expectation for check in live.checks if not check.passed]
    if damaged := sum(problem.kind == "damaged" for problem in backlog.job(day).problems):
        warnings.append(f"{damaged} damaged snapshot(s)")
    return ServiceDayStatus(day, "done", observed, f"warnings: {', '.join(warnings)}" if warnings else "")


def _problem(attempted: list[ServiceDayStatus], oldest_fresh: date) -> str | None:
    if not attempted:
        return "No service day has been run that has ended."
    last = attempted[-1]
    if last.status == "failed":
        return f"The latest service day, {last.day}, failed: {last.why}"
    if last.day < oldest_fresh:
        return f"The latest service day, {last.day}, is stale: {oldest_fresh} or later is due."
    return (
        f"The latest service day, {last.day}, is stale: {last.why}." if last.status == "out of date" else None
    )
