"""Read ids and decimal numbers as spreadsheets and numpy write them."""

import re
import unicodedata

from bikezones.tasks.stations.station import tidy_id

_EXPONENT = re.compile(r"\d([.,]\d+)?[eE]\+\d{1,2}")
_GROUPED = re.compile(r"\d{1,3}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+|\d{1,3}([.,])\d{3}(\3\d{3})+")


def plain_id(cell: str) -> str:
    """Return the id in a cell. One that was written as a float, such as 1.7e+01, gets its usual spelling."""
    text = cell.strip()
    return f"{float(text.replace(',', '.')):.15g}" if _EXPONENT.fullmatch(text) else tidy_id(text) or ""


def decimal_number(cell: str) -> float | None:
    """Return the number in a cell, such as 7.5, 7,5, 7.5e+00 or 1,234.5. Otherwise None.

    A single point or comma is the decimal mark.
    """
    text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[3], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
