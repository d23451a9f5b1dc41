"""Give rows that are already stored the digest that they have there.

A digest comes from DuckDB's `hash`, which is fast but may change with DuckDB's version, and formats 1 and 2 used
MD5. So different digests do not prove that rows differ. Where the counts and times agree, the stored rows are hashed again.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from bikezones.tasks.warehouse.contents import Contents, DayRows
from bikezones.tasks.warehouse.ledger_records import StagedRows
from bikezones.tasks.warehouse.staged_files import describe_staged
from bikezones.tasks.warehouse.store import Store


def with_stored_digests(
    contents: Contents, stored: Mapping[date, Sequence[StagedRows]], store: Store
) -> Contents:
    parts = [
        part.with_days(
            {day: _recognised(rows, stored.get(day, ()), store) for day, rows in part.days.items()}
        )
        if part.days
        else part
        for part in contents.parts
    ]
    return contents.model_copy(update={"parts": parts})


def _recognised(new: DayRows, of_day: Sequence[StagedRows], store: Store) -> DayRows:
    alike = {old.digest: old for old in of_day if _outline(old) == _outline(new)}
    if new.digest not in alike:
        for old in alike.values():
            if describe_staged(store, old.key, old.day)["digest"] == new.digest:
                return new.model_copy(update={"digest": old.digest})
    return new


def _outline(rows: DayRows) -> tuple[object, ...]:
    return rows.rows, rows.first_at, rows.last_at, rows.hours
