"""Write the reports of scheduled runs into the warehouse's `reports` folder, with an index page."""

import re
from collections.abc import Iterable
from datetime import date

from bikezones.report import page
from bikezones.report.templates import GENERATOR, fill
from bikezones.tasks.base import progress
from bikezones.tasks.results.reporting import day_results, planned_results, stored_data_docs
from bikezones.tasks.results.service_results import describe_service_day, service_attempts
from bikezones.tasks.results.span import describe_day
from bikezones.tasks.results.stop_results import days_with_stops
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.warehouse.warehouse import Warehouse


def store_reports(days: Iterable[date], planned_days: Iterable[date], settings: ReportSettings) -> None:
    """Write a report for each of these days and plans, and update the index. Days without data are skipped."""
    warehouse = Warehouse(settings)
    if not warehouse.exists:
        return
    attempted = {*warehouse.latest_runs(), *service_attempts(warehouse), *days_with_stops(warehouse)}
    for day in sorted(attempted.intersection(days)):
        links = {kind: f"../{folder}/index.html" for kind, folder in stored_data_docs(warehouse, day).items()}
        warehouse.store.write(
            f"reports/{day}.html", page.render(day_results(warehouse, day, settings), tiles=None, **links)
        )
    for day in planned_days:
        warehouse.store.write(f"reports/plan-{day}.html", page.render(planned_results(warehouse, day)))
    _store_index(warehouse)


def _store_index(warehouse: Warehouse) -> None:
    files, live, latest = warehouse.store.files("reports"), warehouse.live_runs(), warehouse.latest_runs()
    if "index.html" in files and GENERATOR.encode() not in warehouse.store.read(["reports/index.html"])[0]:
        progress.log.warning(
            "Warning: reports/index.html was not written by bikezones, so it is not updated."
        )
        return
    dated = filter(None, (re.fullmatch(r"(?:plan-)?(\d{4}-\d\d-\d\d)\.html", name) for name in files))
    histories = service_attempts(warehouse)
    days = sorted({*latest, *histories, *(date.fromisoformat(match[1]) for match in dated)}, reverse=True)
    rows = [
        describe_day(day, live.get(day), latest.get(day))
        | {"history": describe_service_day(histories.get(day))}
        for day in days
    ]
    warehouse.store.write(
        "reports/index.html",
        fill("index.html", days=rows, files=files, is_synthetic=bool(warehouse.demo_source())),
    )
