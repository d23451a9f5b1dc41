"""The report: one HTML file that holds its data, scripts and styles."""

from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

import jinja2
import polars as pl
from markupsafe import Markup

from bikezones.report.colours import choose_colours
from bikezones.report.outline import outline
from bikezones.report.results import Results

_REASONS = {
    "no_station": "an end is not at a station",
    "excluded_station": "an end is at an excluded station",
    "staff_move": "moved by staff",
    "unpaired_pickup": "a pick-up without its drop-off",
    "unpaired_dropoff": "a drop-off without its pick-up",
    "duplicate_file": "in a copy of another file",
    "duplicate_trip": "repeats a trip",
    "duplicate_event": "repeats a transaction",
}


def render(results: Results, *, tiles: str | None = None, data_docs: str | None = None) -> bytes:
    """`tiles` is the URL template of street tiles, and `data_docs` a link to a blocked day's Data Docs."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = lambda number: f"{round(number):,}"
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    has_clusters = not results.periods.is_empty()
    page = environment.from_string(_asset("report.html")).render(
        results=results,
        totals=_totals(results.periods) if has_clusters else None,
        data=_data(results) | {"tiles": tiles} if has_clusters else None,
        image_origins=urlsplit(tiles).scheme + ":" if tiles else "",
        data_docs=data_docs,
        reasons=_REASONS,
        asset=lambda name: Markup(_asset(name)),
    )
    return page.encode(errors="replace")


def _asset(name: str) -> str:
    return files("bikezones.report").joinpath(f"assets/{name}").read_text(encoding="utf-8")


def _totals(periods: pl.DataFrame) -> dict[str, Any]:
    """Q counts each stranded bike twice: in the cluster that has it, and in the one that lacks it."""

    def stranded(column: str) -> float | None:
        return None if periods[column].null_count() == len(periods) else float(periods[column].sum()) / 2

    return {
        "trips": periods["trips"].sum(),
        "fewest_clusters": periods["clusters"].min(),
        "most_clusters": periods["clusters"].max(),
        "stranded": stranded("q"),
        "stranded_geographic": stranded("geographic_q"),
        "stranded_actual": stranded("actual_q"),
        "stranded_actual_geographic": stranded("actual_geographic_q"),
        "methods": ", ".join(periods["method"].unique().sort()),
    }


def _data(results: Results) -> dict[str, Any]:
    """Stations stand once, and periods refer to them by number, which keeps the file small."""
    stations = results.assignments.select("station_id", "name", "lat", "lon").unique().sort("station_id")
    numbered = results.assignments.join(
        stations.select("station_id").with_row_index(), "station_id", maintain_order="left"
    )
    by_period = numbered.partition_by("period_start", as_dict=True)
    number_of = {start: number for number, start in enumerate(results.periods["period_start"])}
    periods = []
    for period in results.periods.iter_rows(named=True):
        start = period.pop("period_start")
        clusters = [_cluster(members) for members in by_period[start,].partition_by("cluster_id")]
        periods.append({"label": f"{start:%H:%M}", **period, "groups": clusters})
    return {
        "isPlan": bool(results.planned_from),
        "stations": stations.with_columns(pl.col("lat", "lon").round(6)).rows(),
        "colours": choose_colours(results.assignments),
        "periods": periods,
        "similarity": [
            [number_of[a], number_of[b], *(None if score is None else round(score, 3) for score in scores)]
            for a, b, *scores in results.similarity.iter_rows()
        ],
    }


def _cluster(members: pl.DataFrame) -> dict[str, Any]:
    numbers = members["index"].to_list()
    return {
        "id": members["cluster_id"][0],
        "stations": numbers,
        "nets": [round(net, 3) for net in members["net_inflow"]],
        "outline": [numbers[corner] for corner in outline(members.select("lon", "lat").to_numpy())],
    }
