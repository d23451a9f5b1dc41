"""The command that lists the status of each day."""

import json
from collections import Counter
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage)
def status(
    source: Annotated[
        str | None,
        Parameter(
            help="The dumps to compare the warehouse with. Default: the source of the most recent run."
        ),
    ] = None,
    *,
    as_json: Annotated[bool, Parameter(name="--json", help="Print JSON.")] = False,
    check: Annotated[
        bool, Parameter(help="Exit with code 1 if the latest day is stale, failed or blocked.")
    ] = False,
    max_age_days: Annotated[
        int,
        Parameter(
            help="The latest day is stale if it is more than this many days old. Default: 1, which allows yesterday."
        ),
    ] = 1,
    settings: "Settings",
) -> None:
    """List which days are done, failed, missing or out of date, and why."""
    from bikezones.cli.outcomes import print_gaps
    from bikezones.cli.terminal import print_table, say, warn
    from bikezones.tasks.base.errors import BikezonesError
    from bikezones.tasks.results.status import DayStatus, status_of_days

    found = status_of_days(source, settings, max_age_days)
    if as_json:
        facts = vars(found) | {"days": [day._asdict() for day in found.days], "ok": found.problem is None}
        print(json.dumps(facts, ensure_ascii=False, indent=2, default=str))
    else:
        print_table(DayStatus._fields, found.days)
        counts = Counter(day.status for day in found.days)
        say(f"\n{', '.join(f'{count} {name}' for name, count in counts.items()) or 'No days yet'}.")
        print_gaps(found.gaps)
        for warning in found.warnings:
            warn(warning)
    if check and found.problem:
        raise BikezonesError(found.problem)
