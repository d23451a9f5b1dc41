"""The daily job."""

from datetime import date

from prefect import flow, unmapped
from prefect.task_runners import ThreadPoolTaskRunner

from bikezones.tasks import steps
from bikezones.tasks.day import attempt
from bikezones.tasks.periods import parameters_of
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.survey import DayJob
from bikezones.tasks.warehouse.records import RunRecord


@flow(name="daily", persist_result=False)
def daily(source: str, day: date | None = None, settings: Settings | None = None) -> RunRecord:
    """Build and publish one day: by default, the latest that has departures."""
    settings = settings or load_settings()
    survey = steps.pull_dumps(source, settings)
    return build_day(survey.job(survey.choose_day(day)), settings)


@flow(
    name="build-day",
    flow_run_name="{job.day}",
    task_runner=ThreadPoolTaskRunner(max_workers=steps.CORES),
    persist_result=False,
)
def build_day(job: DayJob, settings: Settings) -> RunRecord:
    with attempt(job, settings) as day:
        steps.load_trips(day)
        steps.check_input(day)
        periods = steps.aggregate_flows(day)
        solutions = steps.cluster_period.map(periods, unmapped(parameters_of(settings))).result()
        steps.measure_results(day, periods, solutions)
        steps.check_output(day)
        return steps.publish(day)
