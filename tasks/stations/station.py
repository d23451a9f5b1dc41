"""A station as one list entry or one group of rows describes it, and when two are the same."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from bikezones.tasks.dumps.vocabulary import fold

MOVED_KM = 0.5  # Further than GPS strays, or than a station shifts for roadworks.
_SAME_SPOT_KM = 0.03
_ELSEWHERE_KM = 0.3

Position = tuple[float, float]


class Station(NamedTuple):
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
    return " ".join(unicodedata.normalize("NFC", text or "").replace("\u200b", "").split()) or None


@lru_cache(maxsize=1 << 15)
def tidy_id(text: str | None) -> str | None:
    """Also undo what a round trip through a float does to a whole number, or a decimal comma to a dot."""
    text = tidy(unicodedata.normalize("NFKC", text or ""))
    if text and re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        return text.replace(",", "")
    return text and re.sub(r"^(\d+)[.,]0$", r"\1", re.sub(r"^(\d+),(\d+)$", r"\1.\2", text))


@lru_cache(maxsize=1 << 15)
def id_key(station_id: str) -> str:
    """What 094 and 94, or 3593.1 and 3593.10, have in common."""
    if match := re.fullmatch(r"0*(\d+)(?:\.(\d*?)0*)?", station_id):
        return f"{match[1]}.{match[2] or ''}"
    return station_id


def name_key(name: str) -> str:
    return fold(name) or name


def distance_km(a: Position, b: Position) -> float:
    lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(min(max(math.sin((lat_b - lat_a) / 2) ** 2 + across, 0), 1)))


def are_distinct(a: Station, b: Station) -> bool:
    """Whether names or positions show that two spellings of one number are two stations."""
    apart = distance_km(a.position, b.position) if a.position and b.position else None
    if a.name and b.name:
        shorter, longer = sorted((name_key(a.name), name_key(b.name)), key=len)
        is_same_name = shorter == longer or (len(shorter) > 8 and shorter in longer)
        return not is_same_name and (apart is None or apart > _SAME_SPOT_KM)
    return apart is not None and apart > _ELSEWHERE_KM
