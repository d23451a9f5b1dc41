"""The command that compares the methods."""

import datetime
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.days import a_day
from bikezones.cli.options import Clustering, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, Clustering)
def compare(
    *,
    date: Annotated[datetime.date | None, a_day(help="Default: the latest stored day.")] = None,
    hour: Annotated[int | None, Parameter(help="Only this hour.", validator=Number(gte=0, lte=23))] = None,
    settings: "Settings",
) -> None:
    """Run the methods side by side on a stored day's flows."""
    from bikezones.cli.terminal import print_table, say
    from bikezones.tasks.results.comparison import COLUMNS, compare_methods

    comparison = compare_methods(date, hour, settings)
    say(comparison.title)
    print_table(COLUMNS, comparison.rows)
    for note in comparison.notes:
        say(note)
