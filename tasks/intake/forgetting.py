"""--forget-missing: withdraw the rows that the source no longer has."""

from datetime import date, datetime

from bikezones.tasks.base.locations import lists
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.warehouse.ledger import Piece
from bikezones.tasks.warehouse.ledger_records import LedgerEntry
from bikezones.tasks.warehouse.warehouse import Warehouse


def forget_missing(delivery: Delivery, first: date | None, last: date | None, warehouse: Warehouse) -> None:
    """Withdraw the rows in the range that belong to no file's present version.

    An archived day looks the same as a wrong one. So without both ends of the range, rows go only on days that
    the source still has a dump for, and those that spill over from another day or from before an export's window stay.
    """
    pieces, present = list(delivery.ledger.pieces()), delivery.version_ids
    unread = {file.location for file in delivery.files if not file.version_id}  # Refused or empty.
    with_rows = {piece.rows.day for piece in pieces if piece.version.id in present}
    with_dump = {piece.rows.day for piece in pieces if piece.version.id in present and piece.is_main}

    def is_missing(piece: Piece) -> bool:
        day, location = piece.rows.day, piece.version.location
        if piece.version.id in present or location in unread or not (first or day) <= day <= (last or day):
            return False
        if first and last:
            return day in with_rows or lists(delivery.source, location)
        newest = delivery.ledger.newest[piece.version.file_id]
        has_rolled_off = newest.id in present and (piece.rows.last_at or datetime.max) <= (
            newest.first_at or datetime.min
        )
        return day in with_dump and piece.is_main and not has_rolled_off

    if changes := [piece.change(is_withdrawal=True) for piece in pieces if is_missing(piece)]:
        entry = LedgerEntry(changes=changes)
        warehouse.commit("ledger", warehouse.next_id("ledger", "batch"), entry)
        delivery.ledger.apply(entry)
