"""The command that says how each day stands."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage)
def status(
    source: Annotated[str | None, Parameter(help="Default: the source of the most recent run.")] = None,
    *,
    settings: "Settings",
) -> None:
    """List which days are done, failed, missing or out of date, and why."""
    from bikezones.cli.outcomes import print_gaps
    from bikezones.cli.terminal import print_table, say, warn
    from bikezones.tasks.results.status import DayStatus, status_of_days

    found = status_of_days(source, settings)
    print_table(DayStatus._fields, found.days)
    counts = Counter(day.status for day in found.days)
    say(f"\n{', '.join(f'{count} {name}' for name, count in counts.items()) or 'No days yet'}.")
    print_gaps(found.gaps)
    for warning in found.warnings:
        warn(warning)
