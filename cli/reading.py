"""The commands that only read."""

import csv
import datetime
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from bikezones.cli.options import Clustering, Reading, Storage, UnusedClustering, UnusedReading, settings_from

if TYPE_CHECKING:
    from bikezones.sql import Connection

_TABLE_ROWS = 1000


def inspect(
    file: Annotated[str, Parameter(help="A dump or a station list, local or s3://.")],
    *,
    as_json: Annotated[bool, Parameter(name="--json", help="Print JSON.")] = False,
    reading: Reading | None = None,
    storage: Annotated[Storage | None, Parameter(show=False)] = None,
    clustering: UnusedClustering = None,
) -> None:
    """Show how a file is understood. Writes nothing."""
    from bikezones.cli.inspect import show

    show(file, as_json, settings_from(storage, reading, clustering))


def query(
    sql: Annotated[str, Parameter(help="One SELECT statement.", allow_leading_hyphen=True)],
    *,
    format: Annotated[Literal["table", "csv", "json"], Parameter(help="How to print the rows.")] = "table",
    storage: Storage | None = None,
    reading: UnusedReading = None,
    clustering: UnusedClustering = None,
) -> None:
    """Run read-only SQL on the results."""
    from bikezones.tasks.query import run_query

    with run_query(sql, settings_from(storage)) as result:
        names = [column[0] for column in result.description]
        {"table": _print_table, "csv": _print_csv, "json": _print_json}[format](names, _rows(result))


def status(
    source: Annotated[str | None, Parameter(help="Default: the source of the most recent run.")] = None,
    *,
    storage: Storage | None = None,
    reading: UnusedReading = None,
    clustering: UnusedClustering = None,
) -> None:
    """List which days are done, failed, missing or out of date, and why."""
    from bikezones.cli.results import print_status

    print_status(source, settings_from(storage, reading, clustering))


def compare(
    *,
    date: Annotated[datetime.date | None, Parameter(help="Default: the latest stored day.")] = None,
    hour: Annotated[int | None, Parameter(help="Only this hour.", validator=Number(gte=0, lte=23))] = None,
    storage: Storage | None = None,
    clustering: Clustering | None = None,
    reading: UnusedReading = None,
) -> None:
    """Run the methods side by side on a stored day's flows."""
    from bikezones.cli.output import print_table, say
    from bikezones.tasks.comparison import COLUMNS, compare_methods

    comparison = compare_methods(date, hour, settings_from(storage, clustering))
    say(comparison.title)
    print_table(COLUMNS, comparison.rows)
    for note in comparison.notes:
        say(note)


def _rows(result: "Connection") -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def _print_table(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    from bikezones.cli.output import print_table, warn

    shown = [[round(v, 6) if isinstance(v, float) else v for v in row] for row in islice(rows, _TABLE_ROWS)]
    print_table(names, shown)
    if next(rows, None) is not None:
        warn(f"only the first {_TABLE_ROWS:,} rows are shown; --format csv prints them all.")


def _print_csv(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(rows)


def _print_json(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    keys = [name if name not in names[:index] else f"{name}_{index}" for index, name in enumerate(names)]
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        record = dict(zip(keys, map(_json_value, row), strict=True))
        sys.stdout.write((",\n" if index else "") + json.dumps(record, ensure_ascii=False, default=str))
    sys.stdout.write("]\n")


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
