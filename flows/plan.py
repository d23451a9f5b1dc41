"""The plan flow: compute clusters and truck zones for a future day."""

from datetime import date

from prefect import flow, unmapped

from bikezones.clustering.solve import shared_baseline
from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.day.periods import parameters_of
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.steps import plan as steps
from bikezones.tasks.steps.periods import cluster_period
from bikezones.tasks.steps.wrapping import one_thread_per_core
from bikezones.tasks.warehouse.records import PlanRecord


@flow(
    name="plan",
    flow_run_name="plan {day}",
    task_runner=one_thread_per_core(),
    persist_result=False,
    on_running=[mark_as_ours],
)
def plan(day: date, settings: Settings | None = None) -> PlanRecord:
    """Forecast the day's flows and cluster each period. With the setting `trucks`, also draw zones.

    The new plan replaces any earlier plan for that day.
    """
    settings = settings or load_settings()
    zones = steps.draw_zones(day, settings)
    expected = steps.expect_flows(day, settings)
    parameters = parameters_of(settings)
    baseline = shared_baseline(expected.periods[0].network, parameters)
    solutions = cluster_period.map(expected.periods, unmapped(parameters), unmapped(baseline)).result()
    return steps.publish_plan(expected, solutions, zones, settings)
