"""Bring a range of days up to date."""

from datetime import date

from prefect import flow

from bikezones.flows.daily import build_day
from bikezones.tasks import progress, steps
from bikezones.tasks.errors import explain
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.summary import Summary


@flow(name="backfill", persist_result=False)
def backfill(
    source: str,
    first: date | None = None,
    last: date | None = None,
    force: bool = False,
    settings: Settings | None = None,
) -> Summary:
    """Build every day in the range that is missing, failed or out of date. One failure stops no other day."""
    settings = settings or load_settings()
    survey = steps.pull_dumps(source, settings)
    jobs = survey.work(first, last, force=force)
    summary = Summary.before_work(survey, first, last, len(jobs))
    for done, job in enumerate(jobs):
        progress.step(str(job.day), done, len(jobs))
        try:
            summary.published.append(build_day(job, settings))
        except Exception as error:
            summary.failed[job.day] = explain(error)
    summary.raise_on_problems()
    return summary
