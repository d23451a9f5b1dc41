"""Run a user's SQL on the warehouse, without letting it change anything."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse.catalog import open_catalog
from bikezones.tasks.warehouse.warehouse import Warehouse


@contextmanager
def run_query(text: str, settings: StorageSettings) -> Iterator[sql.Connection]:
    with open_catalog(Warehouse(settings)) as db:
        try:
            statements = db.extract_statements(text)
            if len(statements) != 1 or not _only_reads(db, statements[0]):
                raise BikezonesError(
                    "query runs one read-only statement, such as SELECT, DESCRIBE or SUMMARIZE."
                )
            yield db.execute(statements[0])
        except duckdb.Error as error:
            raise BikezonesError(f"{error}\nThe tables are: {', '.join(schema.TABLES)}.") from None


def _only_reads(db: sql.Connection, statement: duckdb.Statement) -> bool:
    """A read-only catalog is not enough: COPY ... TO could still overwrite the files behind it."""
    if statement.type == duckdb.StatementType.EXPLAIN:
        explained = re.sub(r"(?is)^\s*EXPLAIN(\s+ANALY[SZ]E)?", "", statement.query)
        return explained != statement.query and _only_reads(db, db.extract_statements(explained)[0])
    is_pivot = re.match(r"(?i)\s*PIVOT\b", statement.query)  # DuckDB expands it into several statements.
    return statement.type == duckdb.StatementType.SELECT or bool(is_pivot)
