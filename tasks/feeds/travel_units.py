"""Find the unit of travel times in a header, and convert cells to minutes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.kernel import Floats
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.vocabulary import known_concepts
from bikezones.tasks.feeds.notation import decimal_number
from bikezones.tasks.feeds.truck_words import meaning_of, meanings_in

IN_A_MINUTE = {"milliseconds": 60_000, "seconds": 60, "minutes": 1, "hours": 1 / 60}

_NUMBER = r"\d+(?:[.,]\d+)?"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(rf"(?:0 days? )?(\d+):(\d\d)(?::({_NUMBER}))?")
_ISO = re.compile(rf"P(?:0D)?T(?=\d)(?:({_NUMBER})H)?(?:({_NUMBER})M)?(?:({_NUMBER})S)?")
_AMOUNT = re.compile(rf"({_NUMBER})\s*([^\W\d]+)\.?\s*")
_IN_BRACKETS = re.compile(r"[(\[（]\s*(\w+)\s*[)\]）]")
_AFTER_IN = re.compile(r"\b(?:in|en|em|w|i) (\w{3,})")


def unit_in(title: str) -> str | None:
    """Return the unit of time that a column's title names, or None. The unit of mm:ss is that of its first part."""
    if pattern := re.search(r"(?i)(?<![a-z])(?:(hh?):mm|mm?:ss)", title):
        return "hours" if pattern[1] else "minutes"
    words = known_concepts(title) | meanings_in(title)
    in_brackets = (_unit_of(word) for word in _IN_BRACKETS.findall(title))
    return next(filter(None, in_brackets), None) or next((u for u in IN_A_MINUTE if u in words), None)


def unit_in_caption(caption: str) -> str | None:
    """Return the unit in a line above the table, such as "Times (s)" or "Times in seconds". Otherwise None."""
    words = _IN_BRACKETS.findall(caption) + _AFTER_IN.findall(caption)
    return next(filter(None, map(_unit_of, words)), None)


def is_distance(title: str) -> bool:
    return "distance" in meanings_in(title) and unit_in(title) in (None, "hours")  # km/h is no time.


def _unit_of(word: str) -> str | None:
    if (meaning := meaning_of(word)) == "hour":
        return "hours"
    return next((unit for unit in IN_A_MINUTE if unit == meaning or unit in known_concepts(word)), None)


@dataclass
class TimeCells:
    """Converts the cells of one table to minutes. A cell that is no time raises ValueError, which says why."""

    unit: str | None  # As the header names it. Without one, plain numbers are minutes.
    have_thousands_marks: bool = False
    have_own_units: bool = False  # Whether a cell such as 0:03:45 or 225s has been read.

    @classmethod
    def like(cls, sample: Sequence[str], unit: str | None) -> "TimeCells":
        """Return the converter for cells like these. Among whole seconds or milliseconds, 1,234 is over a thousand."""
        others = [
            cell.strip() for cell in sample if decimal_number(cell) and not _THOUSANDS.fullmatch(cell.strip())
        ]
        are_whole = all(re.fullmatch(r"\d+|\d+([.,]\d{3}){2,}", cell) for cell in others)
        return cls(unit, are_whole and (unit == "milliseconds" or (unit == "seconds" and bool(others))))

    def row(self, cells: Sequence[str]) -> Floats:
        try:
            numbers = np.array(cells, dtype=np.float64)
        except ValueError:
            numbers = np.array([np.nan])
        if (np.isfinite(numbers) & (numbers >= 0)).all() and not (
            self.have_thousands_marks and "." in "".join(cells)
        ):
            return numbers / IN_A_MINUTE[self.unit or "minutes"]
        return np.array([self.minutes(cell) for cell in cells])

    def minutes(self, cell: str) -> float:
        """Return the minutes in a cell, or NaN if it is blank or infinite."""
        if is_nothing(cell):
            return math.nan
        if self.have_thousands_marks and _THOUSANDS.fullmatch(cell.strip()):
            cell = re.sub(r"[.,]", "", cell)
        if (number := decimal_number(cell)) is None:
            minutes, self.have_own_units = self._spelled_out(cell.strip()), True
            return minutes
        if number < 0:
            raise ValueError("a negative travel time. Correct it, or leave it blank.")
        return math.nan if number == math.inf else number / IN_A_MINUTE[self.unit or "minutes"]

    def _spelled_out(self, text: str) -> float:
        """Return the minutes in a text such as 0:03:45, PT3M45S, 225s or 1 h 5 min."""
        units: Sequence[str | None] = ("hours", "minutes", "seconds")
        if clock := _CLOCK.fullmatch(text) or _ISO.fullmatch(text):
            amounts = clock.groups("0")
            if ":" in text and clock[3] is None and self.unit != "hours":
                if self.unit != "minutes":
                    raise ValueError(f"{text!r}, which may be h:mm or mm:ss. Write which in the header.")
                amounts = ("0", *amounts[:2])
        elif len(text) < 40 and not _AMOUNT.sub("", text):
            amounts, words = zip(*_AMOUNT.findall(text), strict=True)
            units = [_unit_of(word) for word in words]
        else:
            units = [None]
        if None in units:
            raise ValueError(f"{text[:20]!r} where a travel time is expected. Correct it, or leave it blank.")
        return sum(
            float(amount.replace(",", ".")) / IN_A_MINUTE[str(unit)]
            for amount, unit in zip(amounts, units, strict=True)
        )
