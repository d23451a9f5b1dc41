"""Clusters for a GIS and for a spreadsheet."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from bikezones.report.outline import outline
from bikezones.report.results import Results

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def as_csv(results: Results) -> bytes:
    """The byte-order mark makes Excel read UTF-8."""
    table = _station_rows(results)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.columns)
    writer.writerows(map(_as_text, row) for row in table.iter_rows())
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: object) -> object:
    """An apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def as_geojson(results: Results) -> bytes:
    """RFC 7946: longitude first, rings closed and anticlockwise, and null geometry where there is no position."""
    features = ",\n".join(
        json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in _features(results)
    )
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'.encode()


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
        yield _feature(points[outline(points)].tolist(), {"kind": "cluster"} | about | totals)
    for station in table.iter_rows(named=True):
        position = [station.pop("lon"), station.pop("lat")]
        yield _feature([] if None in position else [position], {"kind": "station"} | station)


def _feature(corners: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = None
    if len(corners) == 1:
        geometry = {"type": "Point", "coordinates": corners[0]}
    elif len(corners) == 2:
        geometry = {"type": "LineString", "coordinates": corners}
    elif corners:
        geometry = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
