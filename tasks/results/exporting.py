"""Export a day's clusters, zones or routes to a GeoJSON or CSV file."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from bikezones.report import exports
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.results.reporting import day_results, planned_results, write_file
from bikezones.tasks.results.trip_days import require_trips, run_with_trips
from bikezones.tasks.results.truck_results import planned_trucks, replayed_trucks
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.warehouse.upkeep import open_for_reading

Kind = Literal["geojson", "csv"]


def export_clusters(
    day: date | None,
    hour: int | None,
    kind: Kind,
    out: Path | None,
    settings: ReportSettings,
    *,
    use_plan: bool,
) -> Path:
    warehouse = open_for_reading(settings)
    results = (
        planned_results(warehouse, day)
        if use_plan
        else day_results(warehouse, run_with_trips(warehouse, day).day, settings)
    )
    if hour is not None:
        results = replace(
            results, assignments=results.assignments.filter(pl.col("period_start").dt.hour() == hour)
        )
        if results.assignments.is_empty():
            raise BikezonesError(f"No period of {results.day} starts in hour {hour}. Choose another --hour.")
    out = out or Path(f"bikezones-{'plan-' * use_plan}{results.day}.{kind}")
    write_file(out, exports.clusters(results, kind))
    return out


def export_trucks(
    layer: Literal["zones", "routes"],
    day: date | None,
    hour: int | None,
    kind: Kind,
    out: Path | None,
    settings: ReportSettings,
    *,
    use_plan: bool,
) -> Path:
    """Export a day's zones or routes, and return the path of the file.

    Routes always come from a replay. Zones come from the plan if `use_plan` is true or the day has no replayed zones.
    """
    warehouse = open_for_reading(settings)
    replayed = [] if use_plan else [key[0] for key in warehouse.live_replay_ids()]
    day = day or max(replayed or warehouse.live_plan_ids(), default=None)
    trucks = replayed_trucks(warehouse, day, settings) if day and day in replayed else None
    if day and layer == "zones" and not (trucks and len(trucks.zones)):
        trucks = planned_trucks(warehouse, day)
    if not trucks:
        require_trips(warehouse, day)
        remedy = (
            "`bikezones plan --trucks N`"
            if layer == "zones"
            else "`bikezones replay`. For the trucks' next stops, run `dispatch`"
        )
        raise BikezonesError(f"There are no {layer} for {day or 'any day'}. Run {remedy}.")
    out = out or Path(f"bikezones-{layer}-{day}.{kind}")
    write_file(
        out, exports.zones(trucks, hour, kind) if layer == "zones" else exports.routes(trucks, hour, kind)
    )
    return out
