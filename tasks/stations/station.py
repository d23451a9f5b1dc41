"""The `Station` record, and functions that normalise and compare stations' ids, names and positions."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.dumps.vocabulary import fold

MOVED_KM = 0.5  # More than GPS error, or than a station is shifted for roadworks.
SAME_SPOT_KM = 0.03
_DIFFERENT_SPOT_KM = 0.3

Position = tuple[float, float]  # Latitude and longitude, in degrees.


class Station(NamedTuple):
    """A station as one entry of a station list, or one group of source rows, describes it."""

    id: str | None
    name: str | None = None
    lat: float | None = None
    lon: float | None = None
    code: str | None = None  # A list's second id, such as GBFS short_name.
    capacity: int | None = None

    @property
    def position(self) -> Position | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)


def tidy(text: str | None) -> str | None:
    """Normalise Unicode and white space. Return None for empty text."""
    return " ".join(unicodedata.normalize("NFC", text or "").replace("\u200b", "").split()) or None


@lru_cache(maxsize=1 << 15)
def tidy_id(text: str | None) -> str | None:
    """Normalise an id like `tidy`, and undo number formatting: 131.0 gives 131, 1,234 gives 1234, 7,1 gives 7.1."""
    text = tidy(unicodedata.normalize("NFKC", text or ""))
    if text and re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        return text.replace(",", "")
    return text and re.sub(r"^(\d+)[.,]0$", r"\1", re.sub(r"^(\d+),(\d+)$", r"\1.\2", text))


@lru_cache(maxsize=1 << 15)
def id_key(station_id: str) -> str:
    """Return a key that all spellings of one number share, such as 094 and 94, or 3593.1 and 3593.10."""
    if match := re.fullmatch(r"0*(\d+)(?:\.(\d*?)0*)?", station_id):
        return f"{match[1]}.{match[2] or ''}"
    return station_id


def name_key(name: str) -> str:
    return fold(name) or name


def are_distinct(a: Station, b: Station) -> bool:
    """Return whether names or positions show that two entries with the same id key are different stations."""
    apart = distance_km(a.position, b.position) if a.position and b.position else None
    if a.name and b.name:
        shorter, longer = sorted((name_key(a.name), name_key(b.name)), key=len)
        is_same_name = shorter == longer or (len(shorter) > 8 and shorter in longer)
        return not is_same_name and (apart is None or apart > SAME_SPOT_KM)
    return apart is not None and apart > _DIFFERENT_SPOT_KM


def nearest(stations: Sequence[Station], position: Position) -> list[Station]:
    """Return the nearest of the stations, or all that tie for it. Returns none if it is over `MOVED_KM` away."""
    apart = {s: distance_km(s.position, position) for s in stations if s.position}
    least = min([MOVED_KM, *apart.values()])
    return [station for station, km in apart.items() if km <= least]
