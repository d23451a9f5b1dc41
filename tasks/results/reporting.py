"""Read a day, a plan or a range of days from the warehouse, and write its HTML report."""

from datetime import date
from pathlib import Path

from bikezones import sql
from bikezones.report import page
from bikezones.report.results import Quality, Results, Tiles
from bikezones.report.templates import fill
from bikezones.tasks.day.attempt import DATA_DOCS
from bikezones.tasks.results.span import span_of
from bikezones.tasks.results.truck_results import planned_trucks, replayed_trucks
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.upkeep import open_for_reading
from bikezones.tasks.warehouse.warehouse import Warehouse


def write_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    """Write a day's report. Return its path, followed by the path of the Data Docs if a check blocked the day."""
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
    write_file(
        out,
        page.render(
            day_results(warehouse, latest, settings),
            tiles=_tiles(settings) if tiles else None,
            data_docs=link,
        ),
    )
    return [out, docs] if docs else [out]


def write_plan_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    results = planned_results(open_for_reading(settings), day)
    out = out or Path(f"bikezones-plan-{results.day}.html")
    write_file(out, page.render(results, tiles=_tiles(settings) if tiles else None))
    return [out]


def write_span_report(
    first: date | None, last: date | None, out: Path | None, settings: ReportSettings
) -> list[Path]:
    span = span_of(open_for_reading(settings), first, last, settings)
    out = out or Path(f"bikezones-{span.first}-to-{span.last}.html")
    write_file(out, fill("span.html", span=span, is_synthetic=span.is_synthetic))
    return [out]


def _tiles(settings: ReportSettings) -> Tiles:
    return Tiles(settings.tiles_url, settings.tiles_attribution)


def day_results(warehouse: Warehouse, attempt: RunRecord, settings: ReportSettings) -> Results:
    """Return the day's published results, with the data quality of `attempt`, which may be a later, failed one."""
    live = warehouse.live_runs().get(attempt.day)
    with catalog.open_days(warehouse, [live] if live else []) as db:
        frames = [sql.select(db, f"report/{name}").pl() for name in ("assignments", "periods", "similarity")]
    notes = [note for note in attempt.notes if note != attempt.partial_note]
    quality = Quality(attempt.rows, attempt.rejected, list(attempt.checks), notes, attempt.error)
    return Results(
        attempt.day,
        frames[0],
        frames[1],
        frames[2],
        quality,
        partial_note=live.partial_note if live else None,
        is_synthetic=bool(warehouse.demo_source()),
        trucks=replayed_trucks(warehouse, attempt.day, settings) or planned_trucks(warehouse, attempt.day),
    )


def planned_results(warehouse: Warehouse, day: date | None) -> Results:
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
        trucks=planned_trucks(warehouse, plan.day),
        is_synthetic=bool(warehouse.demo_source()),
    )


def write_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
