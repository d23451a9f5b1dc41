"""Find the day for a command that needs trips, in a warehouse that may have only a status history."""

from datetime import date

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.results.service_results import service_attempts
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


def require_trips(warehouse: Warehouse, day: date | None) -> None:
    """Raise an error for the user if `day`, or with None the whole warehouse, has a history but no trips."""
    runs, histories = warehouse.latest_runs(), service_attempts(warehouse)
    if (day in histories and day not in runs) if runs else histories:
        raise BikezonesError(
            f"{day if runs else warehouse.store.root} has a status history but no trips, and clusters, zones "
            "and routes need trips. Load them with `bikezones backfill SOURCE`. For the service levels, run "
            '`bikezones report`, or `bikezones query "FROM station_hours" --format csv`.'
        )


def run_with_trips(warehouse: Warehouse, day: date | None) -> RunRecord:
    """Return the published run of `day`, or of the latest day with trips."""
    require_trips(warehouse, day)
    return warehouse.live_run(day)
