"""The command that compares the clustering methods."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import day_parameter
from bikezones.cli.options import Clustering, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, Clustering)
def compare(
    *,
    date: Annotated[
        datetime.date | None, day_parameter(help="The day to use. Default: the latest stored day.")
    ] = None,
    hour: Annotated[
        int | None, Parameter(help="Use only this hour, from 0 to 23.", validator=Number(gte=0, lte=23))
    ] = None,
    settings: "Settings",
) -> None:
    """Run every clustering method on the trips of a stored day, and compare the results."""
    from bikezones.cli.terminal import print_table, say
    from bikezones.tasks.results.comparison import COLUMNS, compare_methods

    comparison = compare_methods(date, hour, settings)
    say(comparison.title)
    print_table(COLUMNS, comparison.rows)
    for note in comparison.notes:
        say(note)
