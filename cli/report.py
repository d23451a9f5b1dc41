"""The commands that write a report or an export."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import day_parameter
from bikezones.cli.options import Fleet, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

Day = Annotated[
    datetime.date | None,
    day_parameter(help="The day: YYYY-MM-DD, yesterday, today or tomorrow. Default: the latest day."),
]
Plan = Annotated[bool, Parameter(help="Use the day's plan instead of its results.")]


@with_settings(Storage, Fleet)
def report(
    *,
    date: Day = None,
    first: Annotated[
        datetime.date | None,
        day_parameter(name="--from", help="Report on a range of days that starts with this day."),
    ] = None,
    last: Annotated[
        datetime.date | None, day_parameter(name="--to", help="The last day of the range.")
    ] = None,
    out: Annotated[Path | None, Parameter(help="The file to write. Default: bikezones-DAY.html.")] = None,
    tiles: Annotated[
        bool, Parameter(help="Show a street map. Its tiles are downloaded when the report is opened.")
    ] = False,
    serve: Annotated[
        bool,
        Parameter(
            help="Also serve the report on this machine until Ctrl-C. OpenStreetMap's tiles need this."
        ),
    ] = False,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Write the report of one day, or of a range of days, as one HTML file."""
    from bikezones.cli.terminal import warn
    from bikezones.tasks.results import reporting

    if (first or last) and not (date or plan):
        paths = reporting.write_span_report(first, last, out, settings, tiles=tiles)
    else:
        paths = (reporting.write_plan_report if plan else reporting.write_report)(
            date, out, settings, tiles=tiles
        )
    print(*paths, sep="\n")
    if serve:
        from bikezones.cli.page_server import serve_page

        serve_page(paths[0].read_bytes())
    elif tiles and "openstreetmap.org/" in settings.tiles_url:
        warn(
            "OpenStreetMap does not serve tiles to a page opened from disk. "
            "Add --serve, or put the page on a web server."
        )


@with_settings(Storage, Fleet)
def export(
    *,
    date: Day = None,
    layer: Annotated[
        Literal["clusters", "zones", "routes"], Parameter(help="What to export. Default: clusters.")
    ] = "clusters",
    format: Annotated[
        Literal["geojson", "csv"] | None,
        Parameter(help="The file format. Default: csv if --out ends in .csv, otherwise geojson."),
    ] = None,
    out: Annotated[Path | None, Parameter(help="The file to write. Default: bikezones-DAY.FORMAT.")] = None,
    hour: Annotated[
        int | None, Parameter(help="Export only this hour, from 0 to 23.", validator=Number(gte=0, lte=23))
    ] = None,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Export a day's clusters, zones or replayed routes for a GIS or a spreadsheet."""
    from bikezones.tasks.results.exporting import export_clusters, export_trucks

    format = format or ("csv" if out and out.suffix.lower() == ".csv" else "geojson")
    if layer == "clusters":
        print(export_clusters(date, hour, format, out, settings, use_plan=plan))
    else:
        print(export_trucks(layer, date, hour, format, out, settings, use_plan=plan))
