"""Render the report of a day, a plan or a range, as one HTML file that contains its data, scripts and styles."""

from typing import Any

import polars as pl

from bikezones.report import service_view, trucks_view
from bikezones.report.colours import choose_colours
from bikezones.report.results import Results, Span, Tiles
from bikezones.report.templates import fill
from bikezones.report.voronoi import packed_cells

_REJECT_REASONS = {
    "no_station": "the ride does not start or end at a station",
    "excluded_station": "the ride starts or ends at an excluded station",
    "staff_move": "moved by staff",
    "unpaired_pickup": "a pick-up without its drop-off",
    "unpaired_dropoff": "a drop-off without its pick-up",
    "duplicate_file": "in a copy of another file",
    "duplicate_trip": "a duplicate of another trip",
    "duplicate_event": "a duplicate of another transaction",
}


def render(
    results: Results,
    *,
    tiles: Tiles | None = None,
    data_docs: str | None = None,
    service_docs: str | None = None,
) -> bytes:
    """Return the report's HTML.

    `data_docs` and `service_docs` link to Great Expectations' Data Docs, if the trips or the history were blocked.
    """
    has_clusters = not results.periods.is_empty()
    return fill(
        "report.html",
        results=results,
        totals=_totals(results.periods) if has_clusters else None,
        outcome=trucks_view.replay_summary(results.trucks),
        data=_script_data(results) if has_clusters else None,
        trucks=results.trucks and trucks_view.script_data(results.trucks),
        tiles=tiles and vars(tiles),
        data_docs=data_docs,
        service_docs=service_docs,
        service_data=service_view.script_data(results.service),
        reasons=_REJECT_REASONS,
        is_synthetic=results.is_synthetic,
    )


def render_span(span: Span, *, tiles: Tiles | None = None) -> bytes:
    return fill(
        "span.html",
        span=span,
        service_data=service_view.script_data(span.service, [day["day"] for day in span.days]),
        tiles=tiles and vars(tiles),
        is_synthetic=span.is_synthetic,
    )


def _totals(periods: pl.DataFrame) -> dict[str, Any]:
    """Return the whole-day figures for the summary of the clusters.

    A "stranded" bike is one that must be carried from one cluster to another. Their number is Q / 2, because Q
    counts each of them twice: in the cluster with the surplus, and in the cluster with the shortage.
    """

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
        "busiest": periods.sort("most_to_move", descending=True, maintain_order=True).row(0, named=True),
        "methods": ", ".join(periods["method"].unique().sort()),
    }


def _script_data(results: Results) -> dict[str, Any]:
    """Return the data that the page's scripts need for the map and the charts of the clusters.

    To keep the file small, each station is listed once, and the periods refer to it by its index in that list.
    """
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
        "voronoiCells": packed_cells(stations.select("lat", "lon").to_numpy()),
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
        "netInflows": [round(net, 3) for net in members["net_inflow"]],
    }
