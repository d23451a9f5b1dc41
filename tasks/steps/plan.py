"""The Prefect tasks of the plan flow."""

from collections.abc import Sequence
from datetime import date

from bikezones.clustering.solve import Solution
from bikezones.tasks.base import progress
from bikezones.tasks.plans import publishing
from bikezones.tasks.plans.forecast import Forecast
from bikezones.tasks.plans.zone_plans import ZonePlan, plan_zones
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import PlanSettings
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.steps.wrapping import task
from bikezones.tasks.warehouse.records import PlanRecord


@task
def expect_flows(day: date, settings: Settings) -> Forecast:
    progress.step(f"{day}: planning")
    return publishing.expect_flows(day, settings.only(PlanSettings))


@task
def draw_zones(day: date, settings: Settings) -> ZonePlan | None:
    if not (trucks := settings.fleet_size):
        return None
    progress.step(f"{day}: drawing zones")
    return plan_zones(day, trucks, settings.only(FleetSettings))


@task
def publish_plan(
    expected: Forecast, solutions: Sequence[Solution], zones: ZonePlan | None, settings: Settings
) -> PlanRecord:
    return publishing.publish_plan(expected, solutions, zones, settings.only(FleetSettings))
