"""Export clusters, zones and routes as GeoJSON for a GIS, or as CSV for a spreadsheet."""

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from bikezones.report.formats import csv_text, feature, feature_collection, point, route_features
from bikezones.report.outline import outline
from bikezones.report.results import Results, Trucks
from bikezones.report.voronoi import Corner, voronoi_cells


def clusters(results: Results, kind: str) -> bytes:
    return _csv(_station_rows(results)) if kind == "csv" else _geojson(_cluster_features(results))


def zones(trucks: Trucks, hour: int | None, kind: str) -> bytes:
    """Export the truck of each station in each shift, or only in the shifts that overlap `hour`.

    In GeoJSON each station is drawn as its Voronoi cell. Dissolve the cells by shift and truck to get the zones.
    """
    places = trucks.stations.select("station_id", "name", "lat", "lon")
    table = trucks.zones.join(places, "station_id", maintain_order="left")
    if hour is not None:
        hours = pl.datetime_ranges("shift_start", "shift_end", "1m", closed="left").list.eval(
            pl.element().dt.hour()
        )
        table = table.filter(hours.list.contains(hour))
    if kind == "csv":
        return _csv(table)
    cell_of = dict(
        zip(places["station_id"], voronoi_cells(places.select("lat", "lon").to_numpy()), strict=True)
    )
    rows = _with_times_as_text(table).iter_rows(named=True)
    return _geojson(feature(_polygon(cell_of[row["station_id"]]), {"kind": "zone"} | row) for row in rows)


def routes(trucks: Trucks, hour: int | None, kind: str) -> bytes:
    table = trucks.stops if hour is None else trucks.stops.filter(pl.col("arrives_at").dt.hour() == hour)
    return (
        _csv(table)
        if kind == "csv"
        else _geojson(route_features(_with_times_as_text(table).iter_rows(named=True)))
    )


def _csv(table: pl.DataFrame) -> bytes:
    """Return the table as CSV, with the byte-order mark that makes Excel read it as UTF-8."""
    return csv_text(table.columns, table.iter_rows(), line_end="\r\n").encode("utf-8-sig")


def _geojson(features: Iterable[dict[str, Any]]) -> bytes:
    return f"{feature_collection(features)}\n".encode()


def _with_times_as_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(
        pl.col(pl.Date).dt.to_string(), pl.col(pl.Datetime).dt.to_string("%Y-%m-%dT%H:%M:%S")
    )


def _station_rows(results: Results) -> pl.DataFrame:
    table = results.assignments.select(pl.lit(results.day).alias("day"), pl.all())
    return table.rename({"net_inflow": "expected_net_inflow"}) if results.planned_from else table


def _cluster_features(results: Results) -> Iterator[dict[str, Any]]:
    table = _with_times_as_text(_station_rows(results))
    net_inflow = table.columns[-1]
    for cluster in table.partition_by("period_start", "cluster_id"):
        points = cluster.select("lon", "lat").to_numpy()
        about = cluster.select("day", "period_start", "cluster_id").row(0, named=True)
        totals = {"stations": len(cluster), net_inflow: round(cluster[net_inflow].sum(), 3)}
        yield feature(outline(points), {"kind": "cluster"} | about | totals)
    yield from (point("station", station) for station in table.iter_rows(named=True))


def _polygon(cell: list[Corner]) -> dict[str, Any] | None:
    ring = [[round(corner.lon, 6), round(corner.lat, 6)] for corner in cell + cell[:1]]
    return {"type": "Polygon", "coordinates": [ring]} if cell else None
