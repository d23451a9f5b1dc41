"""The replay flow: simulate stored days with trucks that follow the dispatcher."""

from datetime import date

from prefect import flow

from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.replay.playing import cases_of
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.settings.trucks import FleetSettings, Zoning
from bikezones.tasks.steps import replay as steps
from bikezones.tasks.steps.wrapping import as_is, one_thread_per_core
from bikezones.tasks.warehouse.records import ReplayRecord


@flow(name="replay", task_runner=one_thread_per_core(), persist_result=False, on_running=[mark_as_ours])
def replay(
    first: date | None = None,
    last: date | None = None,
    trucks: list[int] | None = None,
    zonings: list[Zoning] | None = None,
    status: str | None = None,
    settings: Settings | None = None,
    sheets: bool = False,
) -> ReplayRecord:
    """Simulate the days for each combination of zoning and fleet size, and once without trucks.

    With `sheets`, each combination is also simulated with trucks that drive each printed sheet to its end.
    The results are published together: if one simulation fails, none is stored.
    """
    fleet = (settings or load_settings()).only(FleetSettings)
    cases = cases_of(trucks, zonings, sheets, fleet)
    setup = steps.set_up(first, last, status, fleet)
    played = [steps.play.submit(case, as_is(setup), fleet) for case in cases]
    return steps.publish_replay(as_is(setup), as_is([future.result() for future in played]), fleet)
