"""The Prefect tasks of the replay flow."""

from collections.abc import Sequence
from datetime import date

from bikezones.tasks.base import progress
from bikezones.tasks.replay import playing
from bikezones.tasks.replay.playing import Case, Played
from bikezones.tasks.replay.setup import ReplaySetup, days_to_replay, set_up_replay
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.steps.wrapping import named_task, task
from bikezones.tasks.warehouse.records import ReplayRecord
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.tuning import Tuning


@task
def set_up(first: date | None, last: date | None, status: str | None, settings: FleetSettings) -> ReplaySetup:
    progress.step("Forecasting each day's demand from earlier days")
    return set_up_replay(days_to_replay(Warehouse(settings), first, last), status, settings, Tuning().pooling)


@named_task("play {case.name} with {case.trucks} trucks")
def play(case: Case, setup: ReplaySetup, settings: FleetSettings) -> Played:
    progress.step(f"Replaying zoning {case.name} with {case.trucks} trucks")
    return playing.play(setup, case, settings, Tuning())


@task
def publish_replay(setup: ReplaySetup, played: Sequence[Played], settings: FleetSettings) -> ReplayRecord:
    return playing.publish_replay(setup, played, settings)
