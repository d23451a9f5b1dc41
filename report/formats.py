"""CSV that a spreadsheet will not run, and GeoJSON by RFC 7946."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]], *, line_end: str = "\n") -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=line_end)
    writer.writerow(header)
    writer.writerows(map(_as_text, row) for row in rows)
    return text.getvalue()


def _as_text(cell: object) -> object:
    """An apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def feature_collection(features: Iterable[Mapping[str, Any]]) -> str:
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}'


def feature(kind: str | None, coordinates: Any, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Longitude comes first. Without a `kind` the geometry is null."""
    return {
        "type": "Feature",
        "geometry": kind and {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def point(kind: str, row: Mapping[str, Any]) -> dict[str, Any]:
    properties = {name: value for name, value in row.items() if name not in ("lat", "lon")}
    return feature(
        None if row["lat"] is None else "Point", [row["lon"], row["lat"]], {"kind": kind} | properties
    )


def route_features(stops: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """A point for each stop, and a straight line through those of each truck."""
    for truck, group in groupby(stops, key=lambda stop: stop["truck_id"]):
        route = list(group)
        if len(route) > 1:
            line = [[stop["lon"], stop["lat"]] for stop in route]
            yield feature("LineString", line, {"kind": "route", "truck_id": truck, "stops": len(route)})
        yield from (point("stop", stop) for stop in route)
