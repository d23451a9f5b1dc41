"""The commands that write a report or an export."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.options import Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings

Day = Annotated[datetime.date | None, Parameter(help="Default: the latest day.")]
Plan = Annotated[bool, Parameter(help="Use the day's plan, not its results.")]


@with_settings(Storage)
def report(
    *,
    date: Day = None,
    out: Annotated[Path | None, Parameter(help="Default: bikezones-DAY.html.")] = None,
    tiles: Annotated[
        bool, Parameter(help="Show streets, which needs a network when the report is opened.")
    ] = False,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Write a day's map and charts as one HTML file."""
    from bikezones.tasks.results.reporting import write_plan_report, write_report

    write = write_plan_report if plan else write_report
    print(*write(date, out, settings, tiles=tiles), sep="\n")


@with_settings(Storage)
def export(
    *,
    date: Day = None,
    format: Annotated[
        Literal["geojson", "csv"] | None, Parameter(help="Default: csv if --out ends so, else geojson.")
    ] = None,
    out: Annotated[Path | None, Parameter(help="Default: bikezones-DAY.FORMAT.")] = None,
    hour: Annotated[int | None, Parameter(help="Only this hour.", validator=Number(gte=0, lte=23))] = None,
    plan: Plan = False,
    settings: "Settings",
) -> None:
    """Write a day's clusters for a GIS or a spreadsheet."""
    from bikezones.tasks.results.reporting import write_export

    format = format or ("csv" if out and out.suffix.lower() == ".csv" else "geojson")
    print(write_export(date, hour, format, out, settings, of_plan=plan))
