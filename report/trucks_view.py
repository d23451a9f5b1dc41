"""What the report says and draws about trucks."""

from typing import Any

import polars as pl

from bikezones.report.colours import choose_colours
from bikezones.report.results import Trucks
from bikezones.report.voronoi import packed_cells


def outcome(trucks: Trucks | None) -> dict[str, Any] | None:
    """The replay's headline. It is of a day that the forecast never saw."""
    if not trucks or not trucks.case:
        return None
    zoning, size = trucks.case
    failures = {(row["zoning"], row["trucks"]): row["failures"] for row in trucks.cases.iter_rows(named=True)}
    rival = failures.get(("geographic", size)) if zoning != "geographic" else None
    return {
        "zoning": zoning,
        "trucks": size,
        "left": failures[trucks.case],
        "without": failures["none", 0],
        "geographic": rival,
    }


def data(trucks: Trucks) -> dict[str, Any]:
    """Stations stand once, and zones and stops refer to them by number."""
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
        "ground": packed_cells(stations.select("lat", "lon").to_numpy()),
        "colours": choose_colours(placed) if len(placed) else {},
        "shifts": shifts,
        "hours": trucks.hours.rows(),
        "cases": trucks.cases.to_dicts(),
    }
