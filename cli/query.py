"""The command that runs SQL."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from bikezones.cli.options import (
    Storage,
    with_settings,
)

if TYPE_CHECKING:
    from bikezones.sql import Connection
    from bikezones.tasks.settings import Settings

_TABLE_ROWS = 1000


@with_settings(Storage)
def query(
    sql: Annotated[
        str,
        Parameter(
            help="One read-only statement, such as SELECT, PIVOT, DESCRIBE or SUMMARIZE.",
            allow_leading_hyphen=True,
        ),
    ],
    *,
    format: Annotated[
        Literal["table", "csv", "json"], Parameter(help="How to print the rows. Default: table.")
    ] = "table",
    settings: "Settings",
) -> None:
    """Run read-only SQL on the results."""
    from bikezones.tasks.results.query import run_query

    with run_query(sql, settings) as result:
        names = [column[0] for column in result.description]
        {"table": _print_table, "csv": _print_csv, "json": _print_json}[format](names, _rows(result))


def _rows(result: "Connection") -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def _print_table(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    from bikezones.cli.terminal import print_table, warn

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
