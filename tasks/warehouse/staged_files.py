"""Summarise a staged file of rows that is already stored."""

from datetime import date
from typing import Any

from bikezones import sql
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse.store import Store


def describe_staged(store: Store, key: str, day: date) -> dict[str, Any]:
    """Return the fields of `DayRows` that the file's rows would get if they were read now."""
    with scratch_folder() as scratch, sql.connect(scratch) as db:
        sql.run(db, "read/open_staged", path=sql.exact_path(store.local_copy(key, scratch)), day=day)
        return sql.records(sql.run(db, "read/describe_days"))[0]
