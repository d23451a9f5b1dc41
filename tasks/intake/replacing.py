"""Compare a new version with earlier rows, and decide which of them it replaces. The rules are in sql/ledger."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path

from bikezones import sql
from bikezones.tasks.warehouse.ledger import Piece
from bikezones.tasks.warehouse.ledger_records import Change, StagedRows, rows_key

_MAX_STRAY_SHARE = 0.15
_FIRST_REMAINDER = 1_000_000  # Remainders are named like a file's tables, with numbers that no table has.


@dataclass
class Replacement:
    changes: list[Change] = field(default_factory=list)
    withdrawn_days: set[date] = field(default_factory=set)
    moved_rows: Counter[date] = field(default_factory=Counter)  # By their old day.
    kept_after_end: list[Piece] = field(default_factory=list)


@dataclass(frozen=True)
class Comparer:
    db: sql.Connection
    file_id: str
    movable: Container[str]  # The ids of the old versions whose rows may have come back under another date.
    fetch: Callable[[str], Path]  # Returns the local path of a staged file.
    scratch: Path  # When only part of a piece is kept or dropped, that part is written here ...
    folder: str  # ... and will be uploaded to this staging folder.

    def compare(
        self, new: Sequence[StagedRows], old: Sequence[Piece], *, reads_all: bool = False
    ) -> Replacement:
        """Return what becomes of the old pieces. Days that have not changed are read only with `reads_all`."""
        days = {rows.day for rows in new}
        same_days = set() if reads_all else _unchanged_days(new, old)
        current = [piece for piece in old if not piece.dropped_by]
        result = Replacement([piece.change() for piece in current if piece.rows.day in same_days])
        absent = [piece for piece in current if piece.rows.day not in days]
        read = [piece for piece in old if piece.rows.day in days - same_days]
        read += [piece for piece in absent if piece.version.id in self.movable]
        first_day, last_day = min(days), max(days)
        counted = [
            p for p in absent if p.version.id not in self.movable and first_day < p.rows.day < last_day
        ]
        if not read and not counted:
            return result
        if not read and same_days == days:  # DuckDB needs at least one file.
            return self.compare(new, old, reads_all=True)

        self._load(new, read, counted, same_days)
        paths = sorted({sql.exact_path(self.fetch(rows.key)) for rows in _rows_to_read(new, read, same_days)})
        ((are_ids_in_doubt,),) = sql.run(self.db, "ledger/match_rows", paths=paths).fetchall()
        if are_ids_in_doubt and same_days:  # The other days may show that the ids are the same.
            return self.compare(new, old, reads_all=True)
        ((first, last),) = sql.run(self.db, "ledger/find_stretch", few=_few(new)).fetchall()
        ((may_have_moved,),) = sql.run(self.db, "ledger/decide_fates").fetchall()
        if may_have_moved and sql.run(self.db, "ledger/find_moves").fetchall() != [(0,)] and same_days:
            return self.compare(new, old, reads_all=True)  # The other days may show that it is a timetable.

        for number, fates in sql.run(self.db, "ledger/count_fates").fetchall():
            piece, day = read[number], read[number].rows.day
            kept, dropped = (
                self._part(number, piece.rows, fates, f) for f in (["kept"], ["dropped", "moved"])
            )
            if (dropped if piece.dropped_by else kept) != piece.rows:
                result.changes.append(piece.change(kept, dropped, day not in days and "dropped" in fates))
            result.moved_rows += Counter({day: fates.get("moved", 0)})
            if kept and kept.last_at and kept.last_at > last:
                result.kept_after_end.append(piece._replace(rows=kept))
        inside = (piece for piece in counted if first.date() < piece.rows.day < last.date())
        result.changes += [piece.change(dropped=piece.rows, is_withdrawal=True) for piece in inside]
        result.withdrawn_days = {change.day for change in result.changes if change.is_withdrawal}
        return result

    def _load(
        self, new: Sequence[StagedRows], read: list[Piece], counted: list[Piece], same_days: set[date]
    ) -> None:
        tables: dict[tuple[str, str], int] = {}
        slices = []
        for piece in read:
            # A file from another source is compared day by day, since the two may cover very different spans.
            span = piece.version if piece.version.file_id == self.file_id else piece.rows
            slices.append(
                self._slice(
                    piece.rows, tables.setdefault((piece.version.file_id, piece.table), len(tables) + 1)
                )
                | {"is_current": not piece.dropped_by, "may_move": piece.version.id in self.movable}
                | {"is_main": piece.is_main, "first_at": span.first_at, "last_at": span.last_at}
            )
        slices += [self._slice(rows, 0) for rows in new if rows.day not in same_days]
        counts = [(piece.rows, piece.rows.first_at, piece.rows.rows, 0.0) for piece in counted] + [
            (rows, edge, rows.rows / 2, rows.rows / 2)
            for rows in new
            if rows.day in same_days
            for edge in (rows.first_at, rows.last_at)
        ]
        sql.run(self.db, "ledger/create")
        sql.insert(self.db, "slices", (row | {"slice": number} for number, row in enumerate(slices)))
        sql.insert(
            self.db,
            "counted_days",
            (
                {
                    "starts_at": at or datetime.combine(rows.day, time()),
                    "old_rows": old,
                    "repeated_rows": same,
                }
                for rows, at, old, same in counts
            ),
        )

    def _slice(self, rows: StagedRows, file: int) -> dict[str, object]:
        return {
            "path": str(self.fetch(rows.key)),
            "day": rows.day,
            "is_log": rows.kind == "transactions",
            "file": file,
            "is_current": True,
        } | dict.fromkeys(("may_move", "is_main", "first_at", "last_at"))

    def _part(
        self, number: int, rows: StagedRows, fates: dict[str, int], wanted: list[str]
    ) -> StagedRows | None:
        """Return the rows with the wanted fates. If they are only some of the rows, they get a file of their own."""
        count = sum(fates.get(fate, 0) for fate in wanted)
        if count in (0, rows.rows):
            return rows if count else None
        key = rows_key(self.folder, _FIRST_REMAINDER + 2 * number + ("kept" in wanted), rows.day)
        path = sql.exact_path(self.fetch(rows.key))
        sql.run(self.db, "ledger/select_rows", path=path, day=rows.day, slice=number, fates=wanted)
        sql.run(self.db, "read/write_day", day=rows.day, path=str(self.scratch / Path(key).name))
        return rows.model_copy(update=sql.records(sql.run(self.db, "read/describe_days"))[0] | {"key": key})


def _rows_to_read(new: Sequence[StagedRows], read: list[Piece], same_days: set[date]) -> list[StagedRows]:
    return [piece.rows for piece in read] + [rows for rows in new if rows.day not in same_days]


def _unchanged_days(new: Sequence[StagedRows], old: Sequence[Piece]) -> set[date]:
    """Return the days on which each old file has exactly the new version's rows."""
    wanted: dict[date, list[str]] = defaultdict(list)
    held: dict[date, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for rows in new:
        wanted[rows.day].append(rows.digest)
    for piece in old:
        if not piece.dropped_by:
            held[piece.rows.day][piece.version.file_id].append(piece.rows.digest)
    return {
        day
        for day, digests in wanted.items()
        if held[day] and all(sorted(of_file) == sorted(digests) for of_file in held[day].values())
    }


def _few(new: Sequence[StagedRows]) -> float:
    """Return the most rows at one end of a version that can be strays."""
    by_day = Counter[date]()
    for rows in new:
        by_day[rows.day] += rows.rows
    total = by_day.total()
    return min(max(3, min(_MAX_STRAY_SHARE * total, max(by_day.values()) / 2)), (total - 1) // 2)
