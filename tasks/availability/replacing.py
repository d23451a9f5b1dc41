"""Decide which stored readings a newly read file replaces, and forget days on request."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.warehouse.service_records import DayReadings, FileRead, HistoryBatch
from bikezones.tasks.warehouse.warehouse import Warehouse


class Stretch(NamedTuple):
    """The time that a file covers, from availability/file_stretches.sql."""

    first_at: int
    last_at: int
    most_from: int  # What most of its stations cover. One station with an old time does not widen this.
    most_until: int


class Withdrawal(NamedTuple):
    """Stored readings of one file in a stretch of time. With `batch`, only those that this batch staged."""

    file: int
    first_at: int
    last_at: int
    batch: int | None = None


def withdrawal_for(file: str, known: FileRead, stamp: str, stretch: Stretch) -> Withdrawal:
    """Return what a file that was read before replaces.

    A new version replaces the old one within the time that it covers. The same version, read with other settings,
    replaces all that it gave before.
    """
    if known.stamp == stamp and known.first_at is not None and known.last_at is not None:
        return Withdrawal(int(file, 16), known.first_at, known.last_at, known.batch)
    return Withdrawal(int(file, 16), stretch.most_from, stretch.most_until)


def days_touched(withdrawals: Iterable[Withdrawal], stored: Mapping[date, DayReadings]) -> set[date]:
    """Return the stored days that have readings in the time of a withdrawal."""
    stretches = {(one.first_at, one.last_at) for one in withdrawals}
    return {day for day, staged in stored.items() if any(_overlaps(staged, *one) for one in stretches)}


def forget_days(first: date | None, last: date | None, warehouse: Warehouse) -> None:
    """Drop the staged readings of these days. The files that gave them are read again by the next pull."""
    if not (first and last):
        raise BikezonesError("--forget-missing drops stored readings, so it needs both --from and --to.")
    if not warehouse.exists:
        return
    with warehouse.store.lock():
        history = warehouse.status_history()
        days = {day: staged for day, staged in history.days.items() if first <= day <= last}
        troubled = {f for f, found in history.problems.items() if any(p.day in days for p in found)}
        files = {
            file: FileRead("", "", None, None, 0)
            for file, read in history.files.items()
            if file in troubled
            or any(_overlaps(staged, read.first_at, read.last_at) for staged in days.values())
        }
        if history.latest and days:
            batch = HistoryBatch(
                batch_id=warehouse.next_id("status-batches", "batch"),
                follows=history.latest_id,
                source=history.latest.source,
                settings=history.latest.settings,
                files=files,
                problems={f: [p for p in history.problems.get(f, ()) if p.day not in days] for f in files},
                days={day: DayReadings(timezone=staged.timezone) for day, staged in days.items()},
            )
            warehouse.commit("status-batches", batch.batch_id, batch)


def _overlaps(staged: DayReadings, first_at: int | None, last_at: int | None) -> bool:
    if first_at is None or last_at is None or staged.first_at is None or staged.last_at is None:
        return False
    return first_at <= staged.last_at and staged.first_at <= last_at
