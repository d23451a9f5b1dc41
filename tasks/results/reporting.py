"""Read a day from the warehouse, and write its report or an export."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from bikezones import sql
from bikezones.report import exports, page
from bikezones.report.results import Quality, Results
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.day.attempt import DATA_DOCS
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.upkeep import open_for_reading
from bikezones.tasks.warehouse.warehouse import Warehouse


def write_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    """Returns the report's path, followed by that of the Data Docs if the day is blocked."""
    warehouse = open_for_reading(settings)
    attempts = warehouse.latest_runs()
    day = day or max(attempts, default=None)
    latest = attempts[day] if day in attempts else warehouse.live_run(day)
    out = out or Path(f"bikezones-{latest.day}.html")
    docs = None
    if latest.status == "blocked":
        docs = out.with_name(f"{out.stem}-{DATA_DOCS}") / "index.html"
        warehouse.download(f"tables/{latest.run_id}/{DATA_DOCS}", docs.parent)
    link = docs.relative_to(out.parent).as_posix() if docs else None
    _write(
        out,
        page.render(_results(warehouse, latest), tiles=settings.tiles_url if tiles else None, data_docs=link),
    )
    return [out, docs] if docs else [out]


def write_plan_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    results = _planned(open_for_reading(settings), day)
    out = out or Path(f"bikezones-plan-{results.day}.html")
    _write(out, page.render(results, tiles=settings.tiles_url if tiles else None))
    return [out]


def store_report(day: date, settings: ReportSettings) -> str | None:
    """Keep the report in the warehouse, where a schedule's readers can find it. None if the day never ran."""
    warehouse = Warehouse(settings)
    if not (latest := warehouse.latest_runs().get(day)):
        return None
    link = f"../tables/{latest.run_id}/{DATA_DOCS}/index.html" if latest.status == "blocked" else None
    warehouse.store.write(f"reports/{day}.html", page.render(_results(warehouse, latest), data_docs=link))
    return f"{warehouse.store.root}/reports/{day}.html"


def write_export(
    day: date | None,
    hour: int | None,
    kind: Literal["geojson", "csv"],
    out: Path | None,
    settings: ReportSettings,
    *,
    of_plan: bool,
) -> Path:
    warehouse = open_for_reading(settings)
    results = _planned(warehouse, day) if of_plan else _results(warehouse, warehouse.live_run(day))
    if hour is not None:
        results = replace(
            results, assignments=results.assignments.filter(pl.col("period_start").dt.hour() == hour)
        )
        if results.assignments.is_empty():
            raise BikezonesError(f"No period of {results.day} starts in hour {hour}. Choose another --hour.")
    out = out or Path(f"bikezones-{'plan-' * of_plan}{results.day}.{kind}")
    _write(out, exports.as_csv(results) if kind == "csv" else exports.as_geojson(results))
    return out


def _results(warehouse: Warehouse, attempt: RunRecord) -> Results:
    """The day's live results, with the data quality of this attempt at it."""
    live = warehouse.live_runs().get(attempt.day)
    with catalog.open_days(warehouse, [live] if live else []) as db:
        frames = [sql.select(db, f"report/{name}").pl() for name in ("assignments", "periods", "similarity")]
    quality = Quality(attempt.rows, attempt.rejected, list(attempt.checks), attempt.notes, attempt.error)
    return Results(
        attempt.day, frames[0], frames[1], frames[2], quality, is_synthetic=bool(warehouse.demo_source())
    )


def _planned(warehouse: Warehouse, day: date | None) -> Results:
    plan = warehouse.live_plan(day)
    with catalog.open_plan(warehouse, plan) as db:
        assignments, periods = (
            sql.select(db, f"report/plan_{name}").pl() for name in ("assignments", "periods")
        )
    return Results(
        plan.day,
        assignments,
        periods,
        planned_from=plan.planned_from,
        is_synthetic=bool(warehouse.demo_source()),
    )


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
