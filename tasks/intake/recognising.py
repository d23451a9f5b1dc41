"""Give rows that are already stored the digest that they have there.

A digest comes from DuckDB's `hash`, which is fast but may change with DuckDB's version, and formats 1 and 2 used
MD5. So different digests do not prove that rows differ. Where the counts and times agree, the stored rows are hashed again.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from bikezones import sql
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse.contents import Contents, DayRows
from bikezones.tasks.warehouse.ledger_records import StagedRows
from bikezones.tasks.warehouse.store import Store


def with_stored_digests(contents: Contents, stored: Iterable[StagedRows], store: Store) -> Contents:
    by_day = defaultdict[date, list[StagedRows]](list)
    for rows in stored:
        by_day[rows.day].append(rows)
    parts = [
        part.with_days({day: _recognised(rows, by_day[day], store) for day, rows in part.days.items()})
        if part.days
        else part
        for part in contents.parts
    ]
    return contents.model_copy(update={"parts": parts})


def _recognised(new: DayRows, of_day: list[StagedRows], store: Store) -> DayRows:
    alike = {old.digest: old for old in of_day if _outline(old) == _outline(new)}
    if new.digest not in alike:
        for old in alike.values():
            if _digest_now(old, store) == new.digest:
                return new.model_copy(update={"digest": old.digest})
    return new


def _outline(rows: DayRows) -> tuple[object, ...]:
    return rows.rows, rows.first_at, rows.last_at, rows.hours


def _digest_now(rows: StagedRows, store: Store) -> str:
    with scratch_folder() as scratch, sql.connect(scratch) as db:
        sql.run(
            db, "read/open_staged", path=sql.exact_path(store.local_copy(rows.key, scratch)), day=rows.day
        )
        return str(sql.records(sql.run(db, "read/describe_days"))[0]["digest"])
