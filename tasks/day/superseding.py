"""Settle which rows of the files that have left the source still count.

A file that was archived counts whole. One whose rows mostly came back was corrected, and does not count.
Of an export that has rolled on, the rows that fell off the edge of its window count.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bikezones import sql
from bikezones.tasks.warehouse.records import Slice


class Overlap(NamedTuple):
    """An old slice beside some newer ones. See load/compare_slices.sql."""

    old_rows: int
    new_rows: int
    came_back: int
    came_back_shifted: int
    new_rows_in_old_span: int


def drop_superseded_rows(db: sql.Connection, slices: Sequence[Slice]) -> tuple[set[int], list[str]]:
    """`slices` go from old to new. Returns those of which nothing is left in `source_rows`, and notes."""
    replaced, notes = set(), []
    for index, old in enumerate(slices):
        if not old.is_archived:
            continue
        newer = {n: new for n, new in enumerate(slices) if n > index and new.day == old.day}
        present = [n for n, new in newer.items() if not new.is_archived]
        versions = _later_versions(old, newer)
        is_replaced = any(_replaces(db, index, old, new, is_next=new is versions[0]) for new in versions)
        overlap = _compare(db, index, present)
        if is_replaced or 2 * overlap.came_back > overlap.old_rows:
            sql.run(db, "load/drop_slice", old=index)
            notes.append(f"an earlier {old.file} was replaced by a later file")
        if not (left := sql.run(db, "load/count_slice", old=index).fetchall()[0][0]):
            replaced.add(index)
        elif left < old.rows:
            notes.append(f"{old.file} has rolled on, and the rows that fell off its edge are kept")
    return replaced, list(dict.fromkeys(notes))


def _later_versions(old: Slice, newer: dict[int, Slice]) -> list[dict[int, Slice]]:
    versions: dict[tuple[str, str], dict[int, Slice]] = defaultdict(dict)
    for index, new in newer.items():
        if (
            old.overtaken
            and new.ends_after(old)
            and (old.overtaken != "in place" or new.location == old.location)
        ):
            versions[new.location, new.stamp][index] = new
    return list(versions.values())


def _replaces(
    db: sql.Connection, index: int, old: Slice, version: dict[int, Slice], *, is_next: bool
) -> bool:
    """If the later version is instead the same export rolled on, what it repeats is dropped from the old slice."""
    overlap = _compare(db, index, list(version))
    has_rolled = 2 * overlap.came_back > overlap.new_rows_in_old_span
    both_main = old.is_main and any(new.is_main for new in version.values())
    if not has_rolled and both_main and old.overtaken != "by another file":
        is_interleaved = 2 * overlap.new_rows_in_old_span > overlap.new_rows
        is_shifted = overlap.came_back_shifted > 0.9 * max(overlap.old_rows, overlap.new_rows)
        if (is_next and old.overtaken == "from elsewhere") or is_interleaved or is_shifted:
            return True
    if overlap.came_back and (has_rolled or old.overtaken == "in place"):
        sql.run(db, "load/drop_window", old=index)
    return False


def _compare(db: sql.Connection, old: int, newer: list[int]) -> Overlap:
    return Overlap(*sql.run(db, "load/compare_slices", old=old, newer=newer).fetchall()[0])
