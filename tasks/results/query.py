"""Run a user's read-only SQL statement on the warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.results.read_only import only_reads
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse.catalog import open_catalog
from bikezones.tasks.warehouse.warehouse import Warehouse


@contextmanager
def run_query(text: str, settings: StorageSettings) -> Iterator[sql.Connection]:
    with open_catalog(Warehouse(settings)) as db:
        try:
            if not only_reads(db, text):
                raise BikezonesError(
                    "query runs one read-only statement, such as SELECT, PIVOT, DESCRIBE or SUMMARIZE. "
                    "Nothing in it may write a file or change a setting. "
                    "To save a result, use --format csv and redirect the output."
                )
            db.execute("SET lock_configuration = true")
            yield db.execute(text)
        except duckdb.Error as error:
            raise BikezonesError(f"{error}\nThe tables are: {', '.join(schema.TABLES)}.") from None
