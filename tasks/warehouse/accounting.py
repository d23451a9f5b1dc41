"""The table `deliveries`: what became of the rows of each file version, by day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from bikezones.tasks.settings.groups import DeliveryMode
from bikezones.tasks.warehouse.ledger import Ledger, Piece, without_copies
from bikezones.tasks.warehouse.records import RunRecord, Slice

_COUNTS = ("in_use", "copies", "withdrawn", "waiting")


def delivery_mode_of(runs: Sequence[RunRecord]) -> DeliveryMode:
    """Return the `deliveries` setting of the most recent run."""
    recent = max(runs, key=lambda run: run.started_at, default=None)
    mode: DeliveryMode = recent.settings.get("deliveries", "auto") if recent else "auto"
    return mode


def delivery_rows(ledger: Ledger, runs: Sequence[RunRecord]) -> Iterator[dict[str, object]]:
    counts = _count_rows(ledger, runs)
    versions_so_far = Counter[str]()
    for version in ledger.versions.values():
        versions_so_far[version.file_id] += 1
        about = {
            "file": version.name,
            "version": versions_so_far[version.file_id],
            "read_at": version.read_at and str(version.read_at),
            "location": version.location,
            "version_id": version.id,
        }
        read: dict[date, int] = defaultdict(int)
        for rows in ledger.rows_of(version):
            read[rows.day] += rows.rows
        for day, rows_read in read.items():
            found = counts.get((version.id, day), dict.fromkeys(_COUNTS, 0))
            replaced = rows_read - sum(found.values())
            yield about | found | {"day": str(day), "rows_read": rows_read, "replaced": replaced}


def _count_rows(ledger: Ledger, runs: Sequence[RunRecord]) -> dict[tuple[str, date], dict[str, int]]:
    """Count, by version id and day, all rows but the replaced ones."""
    mode, live = delivery_mode_of(runs), {run.day: run for run in runs if run.status == "done"}
    counts: dict[tuple[str, date], dict[str, int]] = defaultdict(lambda: dict.fromkeys(_COUNTS, 0))
    for key, rows in ledger.forgotten.items():
        counts[key]["withdrawn"] += rows
    for piece in ledger.pieces():
        if piece.is_withdrawn and mode != "append":
            counts[piece.version.id, piece.rows.day]["withdrawn"] += piece.rows.rows
    for day, pieces in ledger.counting(mode).items():
        published = [used for used in live[day].recipe.slices if used.day == day] if day in live else []
        for piece in pieces:
            counts[piece.version.id, day]["copies"] += piece.rows.rows
        for piece in without_copies(pieces):
            used = _take_match(published, piece)
            distinct = piece.rows.rows - (used.copies if used else 0)
            counts[piece.version.id, day]["copies"] -= distinct
            counts[piece.version.id, day]["in_use" if used else "waiting"] += distinct
    return counts


def _take_match(published: list[Slice], piece: Piece) -> Slice | None:
    """Remove and return the published slice with the piece's rows. Of equal ones, it is the one with fewest copies."""
    equal = [used for used in published if used.digest == piece.rows.digest]
    if match := min(equal, key=lambda used: used.copies, default=None):
        published.remove(match)
    return match
