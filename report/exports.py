"""Clusters for a GIS and for a spreadsheet."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from bikezones.report.formats import csv_text, feature, feature_collection, point
from bikezones.report.outline import outline
from bikezones.report.results import Results


def as_csv(results: Results) -> bytes:
    """The byte-order mark makes Excel read UTF-8."""
    table = _station_rows(results)
    return csv_text(table.columns, table.iter_rows(), line_end="\r\n").encode("utf-8-sig")


def as_geojson(results: Results) -> bytes:
    return f"{feature_collection(_features(results))}\n".encode()


def _station_rows(results: Results) -> pl.DataFrame:
    table = results.assignments.select(pl.lit(results.day).alias("day"), pl.all())
    return table.rename({"net_inflow": "expected_net_inflow"}) if results.planned_from else table


def _features(results: Results) -> Iterator[dict[str, Any]]:
    table = _station_rows(results).with_columns(
        pl.col("day").dt.to_string(), pl.col("period_start").dt.to_string("%Y-%m-%dT%H:%M:%S")
    )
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
