"""Read the service levels of a day, or of a range of days, for a report."""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from bikezones import sql
from bikezones.report.results import Service, ServiceLevels
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

_BREACHES_LISTED = 100
_CLOCK_STEP_MINUTES = 15  # Clocks change by a multiple of this.


def service_attempts(warehouse: Warehouse) -> dict[date, ServiceRecord]:
    """Return the last attempt of each day that has a history."""
    return {day: last for day, last in warehouse.latest_service_days().items() if last.status != "withdrawn"}


def service_of(warehouse: Warehouse, first: date, last: date) -> Service | None:
    """Return the service from `first` to `last`, or None if none of these days has a history."""
    attempts = {day: record for day, record in service_attempts(warehouse).items() if first <= day <= last}
    if not attempts:
        return None
    live = [record for day, record in warehouse.live_service_days().items() if day in attempts]
    unpublished = [record for record in attempts.values() if record.status != "done"]
    notes: dict[str, list[date]] = {}
    failed_checks: dict[tuple[str, str], list[tuple[date, str]]] = {}
    for record in sorted(live + unpublished, key=lambda record: record.day):
        for note in record.notes:
            notes.setdefault(note, []).append(record.day)
        for check in record.checks:
            if not check.passed:
                failed_checks.setdefault((check.expectation, check.severity), []).append(
                    (record.day, check.observed)
                )
    return Service(
        levels=_levels(warehouse, live) if live else None,
        errors={record.day: record.error or record.status for record in unpublished},
        notes={note: date_ranges(sorted(set(days))) for note, days in notes.items()},
        failed_checks=failed_checks,
    )


def describe_service_day(latest: ServiceRecord | None) -> dict[str, Any]:
    """Return what a table of days says about the latest attempt at a day's history."""
    return {
        "status": latest.status if latest else "missing",
        "partial_note": None,
        "failed_checks": [check.expectation for check in latest.checks if not check.passed] if latest else [],
    }


def _levels(warehouse: Warehouse, live: list[ServiceRecord]) -> ServiceLevels:
    clock: list[dict[str, Any]] = [
        {"day": record.day, "hour": hour, "minutes": minutes}
        for record in live
        for hour, minutes in enumerate(_minutes_by_hour(record.day, record.settings.get("timezone")))
    ]
    with views.open_service(warehouse, live) as db:
        sql.run(db, "report/service_clock")
        sql.insert(db, "clock_hours", clock)
        (total, *parts), days, stations, broken, breaches = (
            sql.records(sql.run(db, f"report/service_{name}", limit=_BREACHES_LISTED))
            for name in ("levels", "days", "stations", "rules", "breaches")
        )
    by_day = {part["day"]: part for part in parts if part["day"]}
    with_rules = {record.day for record in live if record.settings.get("service_rules")}
    return ServiceLevels(
        total=total,
        days={day["day"]: by_day[day["day"]] | day | {"has_rules": day["day"] in with_rules} for day in days},
        hours=[
            part | {"minutes": sum(row["minutes"] for row in clock if row["hour"] == part["hour"])}
            for part in parts
            if not part["day"]
        ],
        stations=stations,
        rules=_with_unbroken_rules(broken, live),
        breaches=breaches,
    )


def _minutes_by_hour(day: date, timezone: str | None) -> list[int]:
    """Return how long each of the day's 24 local hours lasts. One that the clocks skip lasts 0 minutes."""
    zone = ZoneInfo(timezone or "UTC")
    day_before = datetime.combine(day - timedelta(1), time(), UTC)
    steps = (day_before + timedelta(minutes=minute) for minute in range(0, 3 * 24 * 60, _CLOCK_STEP_MINUTES))
    in_hour = Counter(local.hour for step in steps if (local := step.astimezone(zone)).date() == day)
    return [_CLOCK_STEP_MINUTES * in_hour[hour] for hour in range(24)]


def _with_unbroken_rules(broken: list[dict[str, Any]], live: Iterable[ServiceRecord]) -> list[dict[str, Any]]:
    """Return each rule's totals, with its terms on the last day that had it."""
    terms = {rule["name"]: rule for record in live for rule in record.settings.get("service_rules", [])}
    nothing = dict.fromkeys(("breaches", "stations", "minutes_over", "penalty"), 0)
    totals = {row["rule"]: row for row in broken}
    return [totals.get(name, nothing) | {"rule": name, "terms": terms.get(name)} for name in totals | terms]
