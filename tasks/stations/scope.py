"""Decide which stations the user has left out of the system, with `exclude_stations` and `only_stations`."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from bikezones.tasks.settings.groups import StationSettings
from bikezones.tasks.stations.station import id_key


def is_left_out(station_id: str | None, names: Sequence[str | None], settings: StationSettings) -> bool:
    """Return whether a station is outside the system. `names` are the other texts that it goes by."""
    is_wanted = not settings.only_stations or matches_any(settings.only_stations, station_id, names)
    return not is_wanted or matches_any(settings.exclude_stations, station_id, names)


def left_out_note(stations: int) -> str:
    return f"{stations} station(s) are left out by exclude_stations or only_stations"


def matches_any(patterns: Sequence[str], station_id: str | None, names: Sequence[str | None]) -> bool:
    texts = [text.casefold() for text in (station_id, *names) if text]
    return any(
        (station_id and id_key(pattern) == id_key(station_id))
        or any(text == pattern.casefold() or fnmatchcase(text, pattern.casefold()) for text in texts)
        for pattern in patterns
    )
