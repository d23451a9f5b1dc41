"""Read a day, a plan or a range of days from the warehouse, and write its HTML report."""

from datetime import date
from pathlib import Path

from bikezones import sql
from bikezones.report import page
from bikezones.report.results import Quality, Results, Tiles
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.day.attempt import DATA_DOCS
from bikezones.tasks.results.service_results import service_attempts, service_of
from bikezones.tasks.results.span import span_of
from bikezones.tasks.results.stop_results import days_with_stops, live_stops_of
from bikezones.tasks.results.truck_results import planned_trucks, replayed_trucks
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.upkeep import open_for_reading
from bikezones.tasks.warehouse.warehouse import Warehouse


def write_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    """Write a day's report. Return its path, followed by those of the Data Docs if a check blocked the day."""
    warehouse = open_for_reading(settings)
    day = _day_to_report(warehouse, day)
    out = out or Path(f"bikezones-{day}.html")
    folders = {}
    for kind, stored in stored_data_docs(warehouse, day).items():
        folders[kind] = out.with_name(f"{out.stem}-{kind.replace('_', '-')}")
        warehouse.download(stored, folders[kind])
    links = {kind: f"{folder.name}/index.html" for kind, folder in folders.items()}
    results = day_results(warehouse, day, settings)
    write_file(out, page.render(results, tiles=_tiles(settings) if tiles else None, **links))
    return [out, *(folder / "index.html" for folder in folders.values())]


def _day_to_report(warehouse: Warehouse, day: date | None) -> date:
    """Return `day` if it has trips, a history or live stops.

    If it is None, return the latest day with trips or a history. A later day with live stops is usually still
    going on, so it is the default only if there is no other.
    """
    runs, histories = warehouse.latest_runs(), service_attempts(warehouse)
    days = {*runs, *histories}
    with_stops = days_with_stops(warehouse)
    if day in with_stops or (with_stops and not (day or days)):
        return day or max(with_stops)
    if not histories and (not days or (day and day not in days)):
        return warehouse.live_run(day).day  # This raises the error for a warehouse of trips.
    if day and day not in days:
        raise BikezonesError(
            f"{day} has neither trips nor a status history in the warehouse, whose days run from {min(days)} "
            f"to {max(days)}. `bikezones status` lists them."
        )
    # A history that ends with a reading at midnight leaves a last day of which nothing is known.
    blank = {
        other for other, last in histories.items() if last.status == "done" and not last.observed_minutes
    }
    return day or max(days - (blank - runs.keys()) or days)


def stored_data_docs(warehouse: Warehouse, day: date) -> dict[str, str]:
    """Return the folders of the Data Docs of a day's blocked attempts, by their argument of `page.render`."""
    folders = {}
    if (run := warehouse.latest_runs().get(day)) and run.status == "blocked":
        folders["data_docs"] = f"tables/{run.run_id}/{DATA_DOCS}"
    if (service := warehouse.latest_service_days().get(day)) and service.status == "blocked":
        folders["service_docs"] = f"tables/{service.service_id}/{DATA_DOCS}"
    return {kind: folder for kind, folder in folders.items() if "index.html" in warehouse.store.files(folder)}


def write_plan_report(
    day: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    results = planned_results(open_for_reading(settings), day)
    out = out or Path(f"bikezones-plan-{results.day}.html")
    write_file(out, page.render(results, tiles=_tiles(settings) if tiles else None))
    return [out]


def write_span_report(
    first: date | None, last: date | None, out: Path | None, settings: ReportSettings, *, tiles: bool = False
) -> list[Path]:
    span = span_of(open_for_reading(settings), first, last, settings)
    out = out or Path(f"bikezones-{span.first}-to-{span.last}.html")
    write_file(out, page.render_span(span, tiles=_tiles(settings) if tiles else None))
    return [out]


def _tiles(settings: ReportSettings) -> Tiles:
    return Tiles(settings.tiles_url, settings.tiles_attribution)


def day_results(warehouse: Warehouse, day: date, settings: ReportSettings) -> Results:
    """Return the day's published results, with the data quality of its latest attempt, which may have failed."""
    service, is_synthetic = service_of(warehouse, day, day), bool(warehouse.demo_source())
    trucks = replayed_trucks(warehouse, day, settings) or planned_trucks(warehouse, day)
    stops = live_stops_of(warehouse, day, day)
    if not (attempt := warehouse.latest_runs().get(day)):
        return Results(day, is_synthetic=is_synthetic, trucks=trucks, service=service, live_stops=stops)
    live = warehouse.live_runs().get(day)
    with views.open_days(warehouse, [live] if live else []) as db:
        frames = [sql.select(db, f"report/{name}").pl() for name in ("assignments", "periods", "similarity")]
    notes = [note for note in attempt.notes if note != attempt.partial_note]
    quality = Quality(attempt.rows, attempt.rejected, list(attempt.checks), notes, attempt.error)
    return Results(
        day,
        frames[0],
        frames[1],
        frames[2],
        quality,
        partial_note=live.partial_note if live else None,
        is_synthetic=is_synthetic,
        trucks=trucks,
        service=service,
        live_stops=stops,
    )


def planned_results(warehouse: Warehouse, day: date | None) -> Results:
    plan = warehouse.live_plan(day)
    with views.open_plan(warehouse, plan) as db:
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
