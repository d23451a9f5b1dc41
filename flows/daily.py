"""The daily job: read new dumps, then build and publish one day."""

from datetime import date

from prefect import flow, unmapped

from bikezones.flows.availability import follow_day
from bikezones.flows.hosting.tagging import mark_as_ours
from bikezones.tasks.day.attempt import attempt
from bikezones.tasks.day.periods import parameters_of
from bikezones.tasks.intake.backlog import DayJob
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.settings.groups import DaySettings
from bikezones.tasks.steps import daily as steps
from bikezones.tasks.steps.periods import cluster_period
from bikezones.tasks.steps.wrapping import as_is, named_task, one_thread_per_core
from bikezones.tasks.warehouse.records import RunRecord


@flow(name="daily", task_runner=one_thread_per_core(), persist_result=False, on_running=[mark_as_ours])
def daily(source: str, day: date | None = None, settings: Settings | None = None) -> RunRecord:
    """Build and publish one day: by default, the latest that has departures."""
    settings = settings or load_settings()
    delivery = steps.pull_dumps(source, settings)
    job = steps.choose_day(delivery, day, settings)
    record = build_day(job, settings)
    service = follow_day(job.day, settings)
    steps.tidy_up(settings)
    service.raise_on_problems()
    return record


# A task and not a subflow: creating a subflow often collides with the server's own writes to
# SQLite, and the client then waits two seconds.
@named_task("{job.day}")
def build_day(job: DayJob, settings: Settings) -> RunRecord:
    """Load, check, cluster and publish a day. If a step fails, the day's stored results stay as they were."""
    with attempt(job, settings.only(DaySettings)) as day:
        try:
            steps.load_trips(day)
            steps.check_input(day)
            periods = steps.aggregate_flows(day)
            solutions = cluster_period.map(periods, unmapped(parameters_of(settings))).result()
            steps.measure_results(day, as_is(periods), as_is(solutions))
            steps.check_output(day)
            return steps.publish(day)
        finally:
            steps.leave_artifacts(day, return_state=True)  # Its failure must not hide the day's outcome.
