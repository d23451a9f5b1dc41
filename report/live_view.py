"""Prepare the map data for the dispatcher's board."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from bikezones.report.colours import choose_colours
from bikezones.report.voronoi import packed_cells

_STATION_COLUMNS = {"station_id": pl.String, "name": pl.String, "lat": pl.Float64, "lon": pl.Float64}


def map_data(
    stations: Sequence[tuple[str, str | None, float, float]], truck_of: Sequence[int]
) -> dict[str, Any]:
    """Return the stations, their Voronoi cells and the zones' colours, ready for JSON.

    A station is its id, name, latitude and longitude. `truck_of` has each station's truck, or 0 if it has none.
    """
    table = pl.DataFrame(list(stations), schema=_STATION_COLUMNS, orient="row").with_columns(
        pl.col("lat", "lon").round(6).fill_nan(None),
        cluster_id=pl.Series([int(truck) for truck in truck_of], dtype=pl.Int64),
        period_start=0,
    )
    zoned = table.filter(pl.col("cluster_id") > 0)
    colours = choose_colours(zoned) if len(zoned) else {}
    return {
        "stations": table.select(*_STATION_COLUMNS).rows(),
        "voronoiCells": packed_cells(table.select("lat", "lon").to_numpy()),
        "truckOf": table["cluster_id"].to_list(),
        "colours": {str(truck): colour for truck, colour in colours.items()},
    }
