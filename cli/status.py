"""The command that lists the status of each day."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import History, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Storage, History)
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
    from bikezones.tasks.base.dates import days_between
    from bikezones.tasks.base.errors import BikezonesError
    from bikezones.tasks.results.service_status import ServiceDayStatus
    from bikezones.tasks.results.status import DayStatus, status_of_days

    found = status_of_days(source, settings, max_age_days)
    if as_json:
        tables = {name: [day._asdict() for day in getattr(found, name)] for name in ("days", "service_days")}
        facts = vars(found) | tables | {"ok": found.problem is None}
        print(json.dumps(facts, ensure_ascii=False, indent=2, default=str))
    else:
        if found.days or not found.service_days:
            print_table(DayStatus._fields, found.days)
            say(f"\n{_counted(day.status for day in found.days) or 'No days yet'}.")
            print_gaps(found.gaps)
        if found.service_days:
            say("\nService days:" if found.days else "Service days:")
            rounded = (
                day._replace(observed_pct=day.observed_pct and round(day.observed_pct, 1))
                for day in found.service_days
            )
            print_table(ServiceDayStatus._fields, rounded)
            say(f"\n{_counted(day.status for day in found.service_days)}.")
            print_gaps(days_between([day.day for day in found.service_days]))
        for warning in found.warnings:
            warn(warning)
    if check and found.problem:
        raise BikezonesError(found.problem)


def _counted(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(statuses).items())
