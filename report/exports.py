"""Clusters, zones and routes for a GIS and for a spreadsheet."""

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from bikezones.report.formats import csv_text, feature, feature_collection, point, route_features
from bikezones.report.outline import outline
from bikezones.report.results import Results, Trucks
from bikezones.report.voronoi import voronoi_cells


def clusters(results: Results, kind: str) -> bytes:
    return _csv(_station_rows(results)) if kind == "csv" else _geojson(_features(results))


def zones(trucks: Trucks, hour: int | None, kind: str) -> bytes:
    """In GeoJSON each station is the ground that it covers, so dissolving by shift and truck gives the zones."""
    places = trucks.stations.select("station_id", "name", "lat", "lon")
    table = trucks.zones.join(places, "station_id", maintain_order="left")
    if hour is not None:
        hours = pl.datetime_ranges("shift_start", "shift_end", "1m", closed="left").list.eval(
            pl.element().dt.hour()
        )
        table = table.filter(hours.list.contains(hour))
    if kind == "csv":
        return _csv(table)
    ground = dict(
        zip(places["station_id"], voronoi_cells(places.select("lat", "lon").to_numpy()), strict=True)
    )
    rows = _with_times_as_text(table).iter_rows(named=True)
    return _geojson(
        _outline(
            [[round(c.lon, 6), round(c.lat, 6)] for c in ground[row["station_id"]]], {"kind": "zone"} | row
        )
        for row in rows
    )


def routes(trucks: Trucks, hour: int | None, kind: str) -> bytes:
    table = trucks.stops if hour is None else trucks.stops.filter(pl.col("arrives_at").dt.hour() == hour)
    return (
        _csv(table)
        if kind == "csv"
        else _geojson(route_features(_with_times_as_text(table).iter_rows(named=True)))
    )


def _csv(table: pl.DataFrame) -> bytes:
    """The byte-order mark makes Excel read UTF-8."""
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


def _features(results: Results) -> Iterator[dict[str, Any]]:
    table = _with_times_as_text(_station_rows(results))
    net_inflow = table.columns[-1]
    for cluster in table.partition_by("period_start", "cluster_id"):
        points = cluster.select("lon", "lat").to_numpy()
        about = cluster.select("day", "period_start", "cluster_id").row(0, named=True)
        totals = {"stations": len(cluster), net_inflow: round(cluster[net_inflow].sum(), 3)}
        yield _outline(points[outline(points)].tolist(), {"kind": "cluster"} | about | totals)
    yield from (point("station", station) for station in table.iter_rows(named=True))


def _outline(corners: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    if len(corners) > 2:
        return feature("Polygon", [[*corners, corners[0]]], properties)
    return feature(
        (None, "Point", "LineString")[len(corners)], corners[0] if len(corners) == 1 else corners, properties
    )
