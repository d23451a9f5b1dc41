"""Plan a day from the warehouse's history, and publish the plan."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from bikezones import sql
from bikezones.clustering.continuity import carry_ids
from bikezones.clustering.solve import Solution
from bikezones.sql import schema
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.day.periods import geographic_q, insert_frame
from bikezones.tasks.demand.history import service_days_among, stored_history
from bikezones.tasks.plans.forecast import Forecast, forecast
from bikezones.tasks.plans.zone_plans import ZonePlan
from bikezones.tasks.settings.groups import CLUSTERING_SETTINGS, CalendarSettings, PlanSettings
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.warehouse import catalog, views
from bikezones.tasks.warehouse.records import PlanRecord
from bikezones.tasks.warehouse.upkeep import open_for_writing
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.tuning import Tuning

_RECORDED_SETTINGS = CLUSTERING_SETTINGS | frozenset(CalendarSettings.model_fields)


def expect_flows(day: date, settings: PlanSettings) -> Forecast:
    """Return the expected flows of each period of `day`.

    Only the files of earlier days are opened, so nothing from the day itself or later can leak in.
    """
    warehouse, estimator = Warehouse(settings), Tuning().estimator
    history = stored_history(warehouse, day, settings).latest(estimator.like_days)
    live = warehouse.live_runs()
    runs = [live[earlier] for earlier in sorted({*history.like_days, *history.recent_days})]
    with views.open_days(warehouse, runs) as db:
        views.add_service(db, warehouse, service_days_among(warehouse, history.like_days))
        return forecast(db, day, history, settings.period_minutes, estimator)


def publish_plan(
    expected: Forecast, solutions: Sequence[Solution], zones: ZonePlan | None, settings: FleetSettings
) -> PlanRecord:
    """Write the plan's tables to the warehouse, and commit its record. `solutions` has one entry per period."""
    warehouse, history = open_for_writing(settings), expected.history
    notes = list(dict.fromkeys(warning for solution in solutions for warning in solution.warnings))
    if not history.has_like_days:
        kind = "working day" if settings.is_working_day(expected.day) else "weekend day or holiday"
        notes.insert(0, f"no like day ({kind}) is stored before {expected.day}, so other days are used")
    record = PlanRecord(
        plan_id=warehouse.next_id("plans", expected.day),
        day=expected.day,
        planned_from=history.like_days,
        settings=settings.subset(_RECORDED_SETTINGS) | (settings.for_the_record() if zones else {}),
        notes=notes + (zones.notes if zones else []),
    )
    with scratch_folder() as scratch, sql.connect() as db:
        schema.create(db, schema.PLAN_TABLES)
        _store(db, expected, solutions, settings.period_minutes)
        if zones:
            zones.store(db, expected.day)
        schema.write(db, schema.PLAN_TABLES, scratch)
        warehouse.upload(scratch, f"tables/{record.plan_id}")
    warehouse.commit("plans", record.plan_id, record)
    catalog.refresh(warehouse)
    return record


def _store(db: sql.Connection, expected: Forecast, solutions: Sequence[Solution], minutes: int) -> None:
    geographic = solutions[0].geographic_labels
    cluster_ids = carry_ids([solution.labels for solution in solutions])
    for period, solution, ids in zip(expected.periods, solutions, cluster_ids, strict=True):
        key, kpis = {"day": expected.day, "period_start": period.start}, solution.kpis
        members = {
            "station_id": period.station_ids,
            "cluster_id": ids[solution.labels],
            "expected_net_inflow": period.network.net_inflow,
            "geographic_cluster_id": None if geographic is None else geographic + 1,
        }
        insert_frame(db, "plan_assignments", pl.DataFrame(key | members))
        figures = {
            "period_minutes": minutes,
            "method": solution.method,
            "expected_trips": kpis.trips,
            "expected_q": kpis.q,
            "expected_geographic_q": geographic_q(period, solution),
            "actual_q": None,  # The view in sql/plan/outcome.sql computes this and the next.
            "geographic_q": None,
            "bounds_met": solution.bounds_met,
        }
        shape = {name: getattr(kpis, name) for name in ("stations", "clusters", "ad_km", "max_d_km")}
        sql.insert(db, "plan_kpis", [key | figures | shape])
    insert_frame(db, "plan_stations", expected.stations.with_columns(day=expected.day))
