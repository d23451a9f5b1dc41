"""The ledger: every version of every file that was read, and which of their rows count.

Its entries are append-only, and the state here follows from them alone. It does not depend on the days that
have been built.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from bikezones.tasks.settings.groups import DeliveryMode
from bikezones.tasks.warehouse.ledger_records import Change, LedgerEntry, StagedRows, Version
from bikezones.tasks.warehouse.records import Slice


class Piece(NamedTuple):
    """Staged rows that are left of one table of one version."""

    version: Version
    table: str
    rows: StagedRows
    dropped_by: str | None = None  # The id of a later version that covers these rows' time, and lacks them.
    is_withdrawn: bool = False  # That version lacks their whole day.

    @property
    def is_main(self) -> bool:
        return self.rows.day not in self.version.minor_days

    def change(
        self, kept: StagedRows | None = None, dropped: StagedRows | None = None, is_withdrawal: bool = False
    ) -> Change:
        return Change(
            day=self.rows.day,
            file_id=self.version.file_id,
            key=self.rows.key,
            kept=kept,
            dropped=dropped,
            is_withdrawal=is_withdrawal,
        )

    def as_slice(self, *, is_archived: bool = False) -> Slice:
        version = self.version
        return Slice(
            **vars(self.rows),
            file=self.table,
            location=version.location,
            stamp=version.stamp,
            source=version.source,
            file_id=version.file_id,
            version_id=version.id,
            main_days=version.main_days,
            is_archived=is_archived,
        )


class Ledger:
    def __init__(self, entries: Iterable[LedgerEntry] = ()) -> None:
        self.versions: dict[str, Version] = {}  # By id, oldest first.
        self.newest: dict[str, Version] = {}  # By file id.
        self.last_read_at: dict[str, Version] = {}  # By location.
        self.staged: dict[str, StagedRows] = {}  # By key.
        self.forgotten = Counter[tuple[str, date]]()  # Rows, by version id and day.
        self._pieces: dict[date, dict[tuple[str, str], Piece]] = defaultdict(dict)  # Then by file id and key.
        for entry in entries:
            self.apply(entry)

    def apply(self, entry: LedgerEntry) -> None:
        version = entry.version
        self.staged |= {rows.key: rows for rows in (*entry.staged, *entry.remainders())}
        # S3 has no lock. If two runs record the same file at once, the second entry is ignored.
        if version and version.follows != self.last_id_at(version.location):
            return
        for change in entry.changes:
            self._apply_change(change, version)
        if version:
            self.versions[version.id] = self.newest[version.file_id] = version
            self.last_read_at[version.location] = version
            for table, keys in version.tables:
                for key in keys:  # This also replaces an earlier version's piece that has the very same rows.
                    self._add(Piece(version, table, self.staged[key]))

    def _apply_change(self, change: Change, by: Version | None) -> None:
        if not (piece := self._pieces[change.day].pop((change.file_id, change.key), None)):
            return
        if by is None:
            self.forgotten[piece.version.id, change.day] += piece.rows.rows
            return
        if change.kept:
            self._add(Piece(piece.version, piece.table, change.kept))
        if change.dropped and piece.dropped_by:
            self._add(piece._replace(rows=change.dropped))
        elif change.dropped:
            self._add(Piece(piece.version, piece.table, change.dropped, by.id, change.is_withdrawal))

    def _add(self, piece: Piece) -> None:
        self._pieces[piece.rows.day][piece.version.file_id, piece.rows.key] = piece

    def last_id_at(self, location: str) -> str | None:
        return self.last_read_at[location].id if location in self.last_read_at else None

    def file_at(self, location: str) -> Version | None:
        """Return the newest version of the file at a location, unless that file has since been renamed."""
        version = self.last_read_at.get(location)
        return version if version and self.newest[version.file_id] is version else None

    def rows_of(self, version: Version) -> list[StagedRows]:
        """Return all the rows that a version had when it was read."""
        return [self.staged[key] for _, keys in version.tables for key in keys]

    def is_intact(self, version: Version) -> bool:
        """Return whether none of a version's rows were replaced or withdrawn."""
        pieces = (self._pieces[rows.day].get((version.file_id, rows.key)) for rows in self.rows_of(version))
        return all(piece and not piece.dropped_by for piece in pieces)

    def pieces(self) -> Iterator[Piece]:
        """Yield every piece that counts in at least one delivery mode."""
        return (piece for pieces in self._pieces.values() for piece in pieces.values())

    def counting(self, mode: DeliveryMode) -> dict[date, list[Piece]]:
        """Return the pieces that count on each day, oldest version first. Copies from other files are included."""

        def counts(piece: Piece) -> bool:
            if mode == "replace" and piece.version is not self.newest[piece.version.file_id]:
                return False
            return mode == "append" or not piece.dropped_by

        days = {
            day: sorted(filter(counts, pieces.values()), key=lambda piece: piece.version.id)
            for day, pieces in sorted(self._pieces.items())
        }
        return {day: pieces for day, pieces in days.items() if pieces}


def without_copies(pieces: Iterable[Piece]) -> list[Piece]:
    """Leave out the pieces of later files that have the very same staged rows as an earlier one."""
    first_by_key: dict[str, Piece] = {}
    for piece in pieces:
        first_by_key.setdefault(piece.rows.key, piece)
    return list(first_by_key.values())
