"""The commands that write a report or an export."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import a_day
from bikezones.cli.options import Fleet, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

Day = Annotated[datetime.date | None, a_day(help="Default: the latest day.")]
Plan = Annotated[bool, Parameter(help="Use the day's plan, not its results.")]


@with_settings(Storage, Fleet)
def report(
    *,
    date: Day = None,
    first: Annotated[
        datetime.date | None, a_day(name="--from", help="Report on a range of days, from this one.")
    ] = None,
    last: Annotated[datetime.date | None, a_day(name="--to", help="The last day of the range.")] = None,
    out: Annotated[Path | None, Parameter(help="Default: bikezones-DAY.html.")] = None,
    tiles: Annotated[
        bool, Parameter(help="Show streets, which needs a network when the report is opened.")
    ] = False,
    serve: Annotated[
        bool, Parameter(help="Also serve it on this machine until Ctrl-C, as --tiles may need.")
    ] = False,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Write a day's maps and charts, or a range of days', as one HTML file."""
    from bikezones.cli.terminal import warn
    from bikezones.tasks.results import reporting

    if (first or last) and not (date or plan):
        paths = reporting.write_span_report(first, last, out, settings)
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
            "OpenStreetMap serves no tiles to a page opened from disk. Add --serve, or put the page on a web server."
        )


@with_settings(Storage, Fleet)
def export(
    *,
    date: Day = None,
    layer: Annotated[
        Literal["clusters", "zones", "routes"], Parameter(help="Default: clusters.")
    ] = "clusters",
    format: Annotated[
        Literal["geojson", "csv"] | None, Parameter(help="Default: csv if --out ends so, else geojson.")
    ] = None,
    out: Annotated[Path | None, Parameter(help="Default: bikezones-DAY.FORMAT.")] = None,
    hour: Annotated[int | None, Parameter(help="Only this hour.", validator=Number(gte=0, lte=23))] = None,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Write a day's clusters, zones or replayed routes for a GIS or a spreadsheet."""
    from bikezones.tasks.results.exporting import export_clusters, export_trucks

    format = format or ("csv" if out and out.suffix.lower() == ".csv" else "geojson")
    if layer == "clusters":
        print(export_clusters(date, hour, format, out, settings, of_plan=plan))
    else:
        print(export_trucks(layer, date, hour, format, out, settings, of_plan=plan))
