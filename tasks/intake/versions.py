"""Record a new version of a file in the ledger. docs/deliveries.md states the rules."""

from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import date
from functools import cache
from pathlib import Path

from bikezones import sql
from bikezones.tasks.base.dates import date_ranges, local_now
from bikezones.tasks.base.locations import lists
from bikezones.tasks.intake.recognising import with_stored_digests
from bikezones.tasks.intake.replacing import Comparer, Replacement
from bikezones.tasks.warehouse.contents import Contents
from bikezones.tasks.warehouse.ledger import Ledger, Piece
from bikezones.tasks.warehouse.ledger_records import (
    MIN_ROWS_TO_DETECT_A_COPY,
    Change,
    LedgerEntry,
    StagedRows,
    Version,
    describe_version,
    staged_rows_of,
)
from bikezones.tasks.warehouse.records import SourceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

# Wrong dates are corrected soon or never, and looking further back would make each run slower than the last.
_VERSIONS_SEARCHED_FOR_MOVES = 3


class Recorder:
    """Adds the files of one pull to the ledger."""

    def __init__(self, warehouse: Warehouse, source: str, timezone: str | None) -> None:
        self.ledger: Ledger = warehouse.ledger()
        self._folders = {f"staged/{name}" for name in warehouse.store.folders("staged")}
        self.warnings: list[str] = []
        self.unchanged: Container[str] = ()  # The locations of the files that the pull need not read.
        self._warehouse, self._source, self._timezone = warehouse, source, timezone
        self._newest_before = {version.id for version in self.ledger.newest.values()}
        # Equal files of one pull are staged apart, so that `rejects` can give each copy's own row numbers.
        self._stored_before = {piece.rows.key: piece.rows for piece in self.ledger.pieces()}
        self._stored_by_day = defaultdict[date, list[StagedRows]](list)
        for rows in filter(self._is_stored, self._stored_before.values()):
            self._stored_by_day[rows.day].append(rows)

    def is_recorded(self, version: Version | None) -> bool:
        """Return whether this is a file's newest version, and all its rows count and are stored."""
        if not version or self.ledger.file_at(version.location) is not version:
            return False
        return self.ledger.is_intact(version) and all(map(self._is_stored, self.ledger.rows_of(version)))

    def recognised(self, contents: Contents) -> Contents:
        """Return a file's contents, with the stored digest for each day whose rows are already stored."""
        return with_stored_digests(contents, self._stored_by_day, self._warehouse.store)

    def record(self, file: SourceRecord, name: str, scratch: Path, read_as: str | None) -> Version:
        """Record a file whose rows were staged in `scratch`, unless they are those of its newest version.

        `read_as` is the id of the version that this very file, unchanged, was last read as.
        """
        tables = staged_rows_of(file.contents, file.folder)
        content, in_place = describe_version(tables)["digest"], self.ledger.file_at(file.location)
        if in_place and in_place.digest == content and self.is_recorded(in_place):
            return in_place
        previous = in_place or self._renamed_from(content)
        version_id = self._warehouse.next_id("ledger", "batch")
        file_id = previous.file_id if previous else version_id
        shared = self._share_storage(tables, file_id)
        version = Version(
            id=version_id,
            file_id=file_id,
            follows=self.ledger.last_id_at(file.location),
            location=file.location,
            name=name,
            stamp=file.stamp,
            source=self._source,
            read_at=local_now(self._timezone),
            **describe_version(shared),
        )
        new = {rows.key: rows for _, rows in shared}
        local = {key: scratch / Path(rows.key).name for key, (_, rows) in zip(new, tables, strict=True)}
        is_reread = in_place and (in_place.id == read_as or in_place.stamp == file.stamp)
        changes, old = self._earlier_pieces(version, new.values(), in_place if is_reread else None)
        replaced = Replacement()
        if old:
            earlier = [other.id for other in self.ledger.versions.values() if other.file_id == file_id]
            with sql.connect(scratch / "spill", memory_limit="1000MB") as db:
                fetch = cache(lambda key: local.get(key) or self._warehouse.store.local_copy(key, scratch))
                comparer = Comparer(
                    db, file_id, earlier[-_VERSIONS_SEARCHED_FOR_MOVES:], fetch, scratch, file.folder
                )
                replaced = comparer.compare(list(new.values()), old)
        entry = LedgerEntry(
            version=version,
            staged=[rows for key, rows in new.items() if key not in self._stored_before],
            # Rows that the version lists again need no change: `Ledger.apply` passes them on to it.
            changes=[c for c in (*changes, *replaced.changes) if c.file_id != file_id or c.key not in new],
        )
        for rows in (*entry.staged, *entry.remainders()):
            self._warehouse.store.write(rows.key, (scratch / Path(rows.key).name).read_bytes())
        self._warehouse.commit("ledger", version_id, entry)
        self._folders.add(file.folder)
        self.ledger.apply(entry)
        self.warnings += _warnings(version, previous, replaced)
        return version

    def _earlier_pieces(
        self, version: Version, new: Iterable[StagedRows], misread: Version | None
    ) -> tuple[list[Change], list[Piece]]:
        """Return the changes that undo a `misread` version, and the pieces that the new one may then replace."""
        days, changes, pieces = {rows.day for rows in new}, [], []
        for piece in self.ledger.pieces():
            old, is_delivered_again = piece.version, piece.rows.day in days
            if old.file_id != version.file_id and (
                not is_delivered_again
                or lists(self._source, old.location)
                or lists(old.source, version.location)
            ):
                continue
            if old is misread or (is_delivered_again and not self._is_stored(piece.rows)):
                changes.append(piece.change())
            elif misread and piece.dropped_by == misread.id:
                changes.append(piece.change(kept=piece.rows))
                pieces.append(Piece(old, piece.table, piece.rows))
            elif self._is_stored(piece.rows):
                pieces.append(piece)
        return changes, pieces

    def _is_stored(self, rows: StagedRows) -> bool:
        return rows.key.rpartition("/")[0] in self._folders

    def _renamed_from(self, content: str) -> Version | None:
        """Return the newest version of a file that had exactly these rows, and has since left or been overwritten."""
        for version in reversed(self.ledger.newest.values()):
            if (
                version.digest == content
                and version.id in self._newest_before
                and version.location not in self.unchanged
                and lists(self._source, version.location)
            ):
                return version
        return None

    def _share_storage(
        self, tables: list[tuple[str, StagedRows]], file_id: str
    ) -> list[tuple[str, StagedRows]]:
        """Use the stored file for each day whose rows are already staged, so that a rolling export is stored once."""
        own_keys = {piece.rows.key for piece in self.ledger.pieces() if piece.version.file_id == file_id}
        stored: dict[tuple[date, str], list[StagedRows]] = defaultdict(list)
        for day in {rows.day for _, rows in tables}:
            for rows in self._stored_by_day[day]:
                if rows.key in own_keys or rows.rows >= MIN_ROWS_TO_DETECT_A_COPY:
                    stored[day, rows.digest].append(rows)
        for equal in stored.values():
            equal.sort(key=lambda rows: rows.key in own_keys)
        return [
            (name, equal.pop() if (equal := stored[rows.day, rows.digest]) else rows) for name, rows in tables
        ]


def _warnings(version: Version, previous: Version | None, replaced: Replacement) -> list[str]:
    warnings = []
    if days := replaced.withdrawn_days:
        warnings.append(
            f"{version.name} no longer has rows for {', '.join(date_ranges(sorted(days)))}, in the middle of the time "
            'that it covers, so they are withdrawn. If it never withdraws rows, set deliveries = "append".'
        )
    if moved := replaced.moved_rows:
        warnings.append(
            f"{version.name} has {moved.total():,} rows of {', '.join(date_ranges(sorted(moved)))} under another date "
            'or hour, so they are moved. If they are different rides, set deliveries = "append".'
        )
    if left := [piece.rows for piece in replaced.kept_after_end if piece.version is previous]:
        first, last = min(rows.day for rows in left), max(rows.day for rows in left)
        warnings.append(
            f"{version.name} ends earlier than its previous version, as if the upload was cut short. The later rows "
            f"are kept. To withdraw them, run a backfill with --forget-missing --from {first} --to {last}."
        )
    return warnings
