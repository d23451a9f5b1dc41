"""Real days, played against the dispatcher."""

from datetime import date

from prefect import flow

from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.planning.replays import cases_of
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.settings.trucks import FleetSettings, Zoning
from bikezones.tasks.steps import replay as steps
from bikezones.tasks.steps.wrapping import one_thread_a_core, unsearched
from bikezones.tasks.warehouse.records import ReplayRecord


@flow(name="replay", task_runner=one_thread_a_core(), persist_result=False, on_running=[mark_as_ours])
def replay(
    first: date | None = None,
    last: date | None = None,
    trucks: list[int] | None = None,
    zonings: list[Zoning] | None = None,
    status: str | None = None,
    settings: Settings | None = None,
) -> ReplayRecord:
    """Play each zoning with each fleet size, and the city without trucks. All are stored, or none."""
    fleet = (settings or load_settings()).only(FleetSettings)
    cases = cases_of(trucks, zonings, fleet)
    setup = steps.set_up(first, last, status, fleet)
    played = [steps.play.submit(case, unsearched(setup), fleet) for case in cases]
    return steps.publish_replay(unsearched(setup), unsearched([future.result() for future in played]), fleet)
