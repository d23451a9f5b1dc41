"""The SQL transformations, one in each .sql file, and the functions that run them with parameters."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect(scratch: Path | None = None, *, memory_limit: str | None = None) -> Connection:
    """Open a private database that ignores the machine's time zone and never downloads anything."""
    config: dict[str, Any] = {"autoinstall_known_extensions": False, "temp_directory": str(scratch or "")}
    if memory_limit:  # Each thread has its own buffers, so many threads would exceed the limit.
        config |= {"memory_limit": memory_limit, "threads": 2, "preserve_insertion_order": False}
    connection = duckdb.connect(config=config)
    connection.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET enable_progress_bar = false")
    return connection


@cache
def text(name: str) -> str:
    """Return the SQL of a file in this package, given a name such as "report/periods"."""
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def run(connection: Connection, name: str, /, **values: object) -> Connection:
    """Run the statements of a .sql file in order. Each is given only the `$name` parameters that it uses."""
    for statement in connection.extract_statements(text(name)):
        connection.execute(statement, {key: values[key] for key in statement.named_parameters})
    return connection


def select(connection: Connection, name: str, /, **values: object) -> duckdb.DuckDBPyRelation:
    """Return the single query of a .sql file as a relation, which `.pl()` or `.df()` turns into a data frame."""
    (statement,) = connection.extract_statements(text(name))
    return connection.sql(text(name), params={key: values[key] for key in statement.named_parameters})


def insert(connection: Connection, table: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Insert rows that are keyed by column name. They are sent as JSON, to avoid importing Arrow or pandas."""
    described = connection.execute(f"DESCRIBE {table}").fetchall()
    structure = json.dumps({name: kind for name, kind, *_ in described})
    # Typing the whole list as one value would take about 6 kB of memory for each row.
    connection.execute(
        f"INSERT INTO {table} SELECT unnest(from_json_strict(row, $structure)) "
        "FROM unnest($rows::JSON::JSON[]) AS sent(row)",
        {"rows": json.dumps(list(rows), default=str), "structure": structure},
    )


def records(result: Connection) -> list[dict[str, Any]]:
    """Fetch all rows of a result, as dictionaries keyed by column name."""
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def exact_path(path: object) -> str:
    """Escape `*`, `?` and `[` in a path, so that DuckDB does not read it as a glob pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))
