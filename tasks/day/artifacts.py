"""Show a day's KPIs and validation results in Prefect's UI, as table artifacts."""

from prefect.artifacts import create_table_artifact

from bikezones import sql
from bikezones.tasks.day.attempt import Day


def leave_artifacts(day: Day) -> None:
    when, is_published = day.job.day, day.record is not None
    if is_published:
        kpis = sql.records(sql.run(day.db, "day/period_table", day=when))
        create_table_artifact(kpis, key=f"kpis-{when}", description=f"Each period of {when}")
    if day.checks:
        outcome = "published" if is_published else "not published"
        checks = [check._asdict() for check in day.checks]
        create_table_artifact(
            checks, key=f"validation-{when}", description=f"Expectations for {when}: {outcome}"
        )
