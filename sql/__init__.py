"""Every transformation as a .sql file, and the ways to hand them values."""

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
    if memory_limit:  # Each thread has buffers of its own, so many threads would break the limit.
        config |= {"memory_limit": memory_limit, "threads": 2, "preserve_insertion_order": False}
    connection = duckdb.connect(config=config)
    connection.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET enable_progress_bar = false")
    return connection


@cache
def text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def run(connection: Connection, name: str, /, **values: object) -> Connection:
    """Run a file's statements in order, binding to each the values that it names."""
    for statement in connection.extract_statements(text(name)):
        connection.execute(statement, {key: values[key] for key in statement.named_parameters})
    return connection


def select(connection: Connection, name: str, /, **values: object) -> duckdb.DuckDBPyRelation:
    """A file's one query, ready to become a frame."""
    return connection.sql(
        text(name), params={key: value for key, value in values.items() if f"${key}" in text(name)}
    )


def insert(connection: Connection, table: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Add Python rows by column name. They travel as JSON, which spares importing Arrow and pandas."""
    described = connection.execute(f"DESCRIBE {table}").fetchall()
    structure = json.dumps([{name: kind for name, kind, *_ in described}])
    connection.execute(
        f"INSERT INTO {table} SELECT unnest(from_json_strict($rows, $structure), max_depth := 2)",
        {"rows": json.dumps(list(rows), default=str), "structure": structure},
    )


def records(result: Connection) -> list[dict[str, Any]]:
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def exact_path(path: object) -> str:
    """Write a path so that DuckDB does not read `*`, `?` and `[` in it as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))
