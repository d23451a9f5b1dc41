"""Prepare the figures and the map data for the report's section on trucks."""

from typing import Any

import polars as pl

from bikezones.report.colours import choose_colours
from bikezones.report.results import Trucks
from bikezones.report.voronoi import packed_cells


def replay_summary(trucks: Trucks | None) -> dict[str, Any] | None:
    """Return the replay's failures in the case shown, and in those that it is compared with. None without a replay."""
    if not trucks or not trucks.case:
        return None
    zoning, size = trucks.case
    failures = {(row["zoning"], row["trucks"]): row["failures"] for row in trucks.cases.iter_rows(named=True)}
    return {
        "zoning": zoning,
        "trucks": size,
        "with_trucks": failures[trucks.case],
        "without": failures["none", 0],
        "baseline": trucks.baseline,
        "in_baseline": failures.get((trucks.baseline, size)),
        "on_sheets": failures.get((trucks.on_sheets, size)),
    }


def script_data(trucks: Trucks) -> dict[str, Any]:
    """Return the data that trucks.js draws.

    Each station is listed once, and zones and stops refer to it by its index in that list.
    """
    stations = trucks.stations
    number = {station: index for index, station in enumerate(stations["station_id"])}
    shifts = []
    for (start, end), workloads in trucks.workloads.group_by("shift_start", "shift_end", maintain_order=True):
        truck_of = dict(trucks.zones.filter(shift_start=start).select("station_id", "truck_id").iter_rows())
        stops = (
            trucks.stops.filter(pl.col("arrives_at").is_between(start, end, "left"))
            if trucks.case
            else trucks.stops
        )
        shifts.append(
            {
                "label": f"{start:%H:%M}–{end:%H:%M}",
                "truckOf": [truck_of.get(station, 0) for station in number],
                "workloads": workloads.drop("shift_start", "shift_end").to_dicts(),
                "stops": [
                    (
                        stop["truck_id"],
                        f"{stop['arrives_at']:%H:%M}",
                        number[stop["station_id"]],
                        stop["moved_bikes"],
                        stop["load"],
                    )
                    for stop in stops.iter_rows(named=True)
                    if stop["station_id"] in number
                ],
            }
        )
    placed = trucks.zones.join(stations, "station_id", maintain_order="left").rename(
        {"shift_start": "period_start", "truck_id": "cluster_id"}
    )
    return {
        "isReplay": trucks.case is not None,
        "stations": stations.with_columns(pl.col("lat", "lon").round(6)).rows(),
        "voronoiCells": packed_cells(stations.select("lat", "lon").to_numpy()),
        "colours": choose_colours(placed) if len(placed) else {},
        "shifts": shifts,
        "hours": trucks.hours.rows(),
        "cases": trucks.cases.to_dicts(),
    }
