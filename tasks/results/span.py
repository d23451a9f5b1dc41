"""Collect the figures for the report on a range of days (a "span")."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from bikezones import sql
from bikezones.report.results import Span
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.results.real_shares import real_shares
from bikezones.tasks.results.service_results import describe_service_day, service_attempts, service_of
from bikezones.tasks.results.stop_results import days_with_stops, live_stops_of
from bikezones.tasks.results.truck_results import baseline_for, case_to_show
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.settings.trucks import BASELINES
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import ReplayRecord, RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

_FIGURES = (
    "planned_q",
    "geographic_q",
    "expected_trips",
    "replayed_from",
    "failures",
    "workload_failures",
    "geographic_failures",
    "failures_without",
)


def span_of(warehouse: Warehouse, first: date | None, last: date | None, settings: ReportSettings) -> Span:
    """Return the figures from `first` to `last`. The range is clipped to the stored days, and None means no limit."""
    if first and last and first > last:
        raise BikezonesError(f"--from {first} is after --to {last}. Swap them.")
    live, latest = warehouse.live_runs(), warehouse.latest_runs()
    histories = service_attempts(warehouse)
    stored = {*latest, *histories, *days_with_stops(warehouse)}
    if not any((first or day) <= day <= (last or day) for day in stored):
        raise BikezonesError("The warehouse has no day in that range. `bikezones status` lists its days.")
    first, last = max(first or date.min, min(stored)), min(last or date.max, max(stored))
    case = case_to_show(warehouse, first, last, settings)
    values = dict(zip(("zoning", "trucks"), case or ("", 0), strict=True))
    with views.open_span(warehouse, first, last) as db:
        planned = {row["day"]: row for row in sql.records(sql.run(db, "report/span_plans"))}
        short = sql.records(
            sql.run(db, "report/short_in_replay" if case else "report/short_in_trips", **values)
        )
    replayed = _replayed_days(warehouse, first, last, case) if case else {}
    days = [
        dict.fromkeys(_FIGURES)
        | planned.get(day, {})
        | replayed.get(day, {})
        | describe_day(day, live.get(day), latest.get(day))
        | {"history": describe_service_day(histories.get(day))}
        for day in (first + timedelta(offset) for offset in range((last - first).days + 1))
    ]
    span = Span(
        first,
        last,
        days,
        case,
        short,
        bool(warehouse.demo_source()),
        service_of(warehouse, first, last),
        live_stops=live_stops_of(warehouse, first, last),
    )
    if not case:
        return span
    in_total = span.replays[0]
    baseline = baseline_for(
        case[0], lambda name: all(row[f"{name}_failures"] is not None for row in in_total)
    )
    if not span.service:
        return replace(span, baseline=baseline)
    ids = warehouse.live_replay_ids()
    totalled = {
        (row["day"], *shown): ids[row["day"], *case] for row in in_total for shown in (case, ("none", 0))
    }
    return replace(span, baseline=baseline, real_shares=real_shares(warehouse, totalled))


def _replayed_days(
    warehouse: Warehouse, first: date, last: date, case: tuple[str, int]
) -> dict[date, dict[str, Any]]:
    """Return each day's failures in the case, in the baseline zonings and without trucks.

    The others come from the case's own replay if it has them, even where a later replay has replaced its rows.
    """
    live = warehouse.live_replay_ids()
    records = warehouse.read_records(ReplayRecord, "replays", warehouse.record_names("replays"))
    cases_of = {record.replay_id: record.cases for record in records}
    own = {
        day: replay for (day, *other), replay in live.items() if first <= day <= last and tuple(other) == case
    }
    replays = {
        (day, *other): replay if other in cases_of[replay] else live[day, *other]
        for day, replay in own.items()
        for other in (case, *((zoning, case[1]) for zoning in BASELINES), ("none", 0))
        if (day, *other) in live
    }
    with warehouse.store.connect() as db:
        views.add_replays(db, warehouse, replays)
        rows = sql.records(sql.run(db, "report/span_replays", zoning=case[0], trucks=case[1]))
    return {row["day"]: row for row in rows}


def describe_day(day: date, live: RunRecord | None, latest: RunRecord | None) -> dict[str, Any]:
    """Return a day's row for a table of days, given its published run (`live`) and its latest attempt."""
    return {
        "day": day,
        "status": latest.status if latest else "missing",
        "trips": live and live.trips,
        "left_out": live and sum(live.rejected.values()),
        "partial_note": live and live.partial_note,
        "failed_checks": [check.expectation for check in latest.checks if not check.passed] if latest else [],
    }
