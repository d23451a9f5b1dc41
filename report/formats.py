"""Write percentages, CSV that is safe from formula injection, and GeoJSON that follows RFC 7946."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def percent(value: float | None) -> str:
    """Return a percentage with one decimal. Only none and all are written as 0% and 100%."""
    if value is None:
        return "unknown"
    if (value := round(value, 4)) in (0, 100):
        return f"{abs(value):.0f}%"
    return "<0.1%" if value < 0.05 else f"{min(value, 99.9):.1f}%"


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]], *, line_end: str = "\n") -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=line_end)
    writer.writerow(header)
    writer.writerows(map(_escape_formula, row) for row in rows)
    return text.getvalue()


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def feature_collection(features: Iterable[Mapping[str, Any]]) -> str:
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}'


def feature(geometry: Mapping[str, Any] | None, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Return a GeoJSON feature. The geometry's coordinates are (longitude, latitude)."""
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def point(kind: str, row: Mapping[str, Any]) -> dict[str, Any]:
    properties = {name: value for name, value in row.items() if name not in ("lat", "lon")}
    geometry = None if row["lat"] is None else {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
    return feature(geometry, {"kind": kind} | properties)


def route_features(stops: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield a line through each truck's stops, and a point for each stop. `stops` must be grouped by truck."""
    for truck, group in groupby(stops, key=lambda stop: stop["truck_id"]):
        route = list(group)
        if len(route) > 1:
            line = {"type": "LineString", "coordinates": [[stop["lon"], stop["lat"]] for stop in route]}
            yield feature(line, {"kind": "route", "truck_id": truck, "stops": len(route)})
        yield from (point("stop", stop) for stop in route)
