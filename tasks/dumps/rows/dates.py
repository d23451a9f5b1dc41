"""Parse a file's dates. The order of day, month and year is decided once for the file, from all its dates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.date_texts import readings_of

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_TYPO_SHARE = 0.01


class DateText(NamedTuple):
    """One distinct date as it is written in the file, with how often and where it first occurs."""

    text: str
    rows: int
    first_row: int


class DateGuesses:
    """Guesses each date before the whole file is known, by the order that has fitted the most dates so far."""

    def __init__(self) -> None:
        self.day_of: dict[str, date] = {}
        self._fits = Counter[str]()

    def add(self, texts: Iterable[str]) -> None:
        new = {text: found for text in texts if text not in self.day_of and (found := readings_of(text))}
        self._fits.update(order for found in new.values() for order in found)
        self.day_of |= {text: found[max(found, key=self._fits.__getitem__)] for text, found in new.items()}


def parse_dates(
    file: str, written: Sequence[DateText], chosen: str | None
) -> tuple[dict[str, date], str | None]:
    """Return the date of each readable text, and the order that was used, or None if no text needed one.

    `chosen` is the user's `date_order` setting.
    """
    readings = {entry.text: readings_of(entry.text) for entry in written}
    ambiguous = [entry for entry in written if readings[entry.text] and "any" not in readings[entry.text]]
    order = _choose_order(file, ambiguous, readings, chosen) if ambiguous else None
    days = {text: found.get("any") or found.get(order or "") for text, found in readings.items()}
    return {text: day for text, day in days.items() if day}, order


def _choose_order(
    file: str, written: list[DateText], readings: dict[str, dict[str, date]], chosen: str | None
) -> str:
    """Return the order that fits the most rows. Refuse the file if too many do not fit, or if two orders tie."""

    def misfits(order: str) -> list[DateText]:
        return [entry for entry in written if order not in readings[entry.text]]

    def rows(entries: list[DateText]) -> int:
        return sum(entry.rows for entry in entries)

    def years(order: str) -> set[int]:
        return {readings[entry.text][order].year for entry in written if order in readings[entry.text]}

    orders = ["dmy", "mdy"]
    # A date such as 20-10-01 may start with its year. That order is a candidate if it gives fewer different years
    # than the other orders. With hyphens and plausible years, an equal number is enough.
    allowance = all("-" in entry.text for entry in written) and years("ymd") <= set(range(2007, 2040))
    if not misfits("ymd") and len(years("ymd")) < len(years("dmy") | years("mdy")) + allowance:
        orders.append("ymd")
    order = chosen or min(orders, key=lambda candidate: rows(misfits(candidate)))
    if rows(wrong := misfits(order)) > max(_TYPO_SHARE * rows(written), 0 if chosen else 1):
        example = min(wrong, key=lambda entry: entry.first_row)
        raise UnreadableFileError(
            file,
            f"row {example.first_row} has the date {example.text}, which is not {_ORDER_NAMES[order]}"
            + (
                ". Correct or drop --date-order."
                if chosen
                else " as others are. Export it with one date format."
            ),
        )
    for rival in [] if chosen else orders:
        differing = [e for e in written if readings[e.text].get(rival) != readings[e.text].get(order)]
        if differing and rows(misfits(rival)) == rows(wrong):
            example = min(differing, key=lambda entry: entry.first_row)
            raise UnreadableFileError(
                file,
                f"its dates could be {_ORDER_NAMES[order]} or {_ORDER_NAMES[rival]} (row {example.first_row}: "
                f"{example.text}). Pass --date-order {order} or --date-order {rival}.",
            )
    return order
