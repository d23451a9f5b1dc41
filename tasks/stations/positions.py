"""Choose each station's name, capacity and position, and correct or drop implausible positions."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import accumulate
from statistics import median_low

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.stations.identity import Identification
from bikezones.tasks.stations.station import MOVED_KM, Position, Station, name_key, tidy

_MIN_SYSTEM_RADIUS_KM = 100  # A position this close to the system's centre is always accepted.
_POLAR_LATITUDE = 72  # No bike-share system is expected further north or south.


@dataclass(frozen=True)
class PlacedStation:
    station_id: str
    name: str | None
    lat: float | None
    lon: float | None
    capacity: int | None
    is_listed: bool
    position_refused: bool  # It had a position, which was dropped for being far outside the system.


def place(
    identifications: Sequence[Identification], timezone: str | None
) -> tuple[list[PlacedStation], list[str]]:
    """Return the stations, and notes on the positions that were corrected or dropped.

    Each fact comes from the first source that has it: the day's own station list, the day's rows, a later
    list. As an exception, the rows' position is used if it is far from the list's.
    """
    by_station = defaultdict(list)
    for identification in identifications:
        if identification.id_by_name:
            by_station[identification.id_by_name].append(identification)
    notes: list[str] = []
    listed = {key: [m.listed for m in group if m.listed][:1] for key, group in by_station.items()}
    later = {key: [entry for m in group for entry in m.listed_later] for key, group in by_station.items()}
    in_rows = {key: position for key, group in by_station.items() if (position := _median_position(group))}
    in_rows = _fix_swapped_axes(in_rows, "the rows", _time_zone_cities().get(timezone or ""), notes)
    reference = _middle(in_rows.values()) if in_rows else _time_zone_cities().get(timezone or "")
    in_list = _fix_swapped_axes(_positions(listed), "the station list", reference, notes)
    in_later = _fix_swapped_axes(_positions(later), "a later station list", reference, notes)

    is_inside = _make_inside_test(list((in_later | in_rows | in_list).values()))
    stations, swapped, contradicted = [], 0, []
    for key, group in sorted(by_station.items()):
        name = next(filter(None, (tidy(m.mention.name) for m in group)), None)
        given = [source[key] for source in (in_list, in_rows, in_later) if key in source]
        if key in in_list and key in in_rows and _contradicts(in_rows[key], in_list[key], is_inside):
            contradicted.append(key)
            given, listed[key] = given[1:], _entries_named(name, listed[key])
        position = next(filter(is_inside, [*given, *((lon, lat) for lat, lon in given)]), None)
        swapped += position is not None and position not in given
        if position and key in in_later and distance_km(position, in_later[key]) > MOVED_KM:
            later[key] = _entries_named(name, later[key])  # The id may now belong to another station.
        facts = [*listed[key], Station(key, name), *later[key]]
        name = next(filter(None, (fact.name for fact in facts)), None)
        capacity = next(filter(None, (fact.capacity for fact in facts)), None)
        lat, lon = position or (None, None)
        is_listed = any(m.listed or m.listed_later for m in group)
        stations.append(PlacedStation(key, name, lat, lon, capacity, is_listed, bool(given) and not position))
    if swapped:
        notes.append(f"{swapped} station(s) had latitude and longitude swapped, which was mended")
    if contradicted:
        notes.append(
            f"the rows put {len(contradicted)} station(s) far from where the list does, and are believed; "
            f"they have moved, or their ids were reused: {', '.join(contradicted[:5])}"
        )
    if far := [station.station_id for station in stations if station.position_refused]:
        notes.append(
            f"{len(far)} station(s) lie far outside the system and count as unplaced: {', '.join(far[:5])}"
        )
    return stations, notes


def _positions(entries: dict[str, list[Station]]) -> dict[str, Position]:
    """Return the first position among each station's entries."""
    return {key: entry.position for key, found in entries.items() for entry in found[::-1] if entry.position}


def _entries_named(name: str | None, entries: list[Station]) -> list[Station]:
    return [entry for entry in entries if name and entry.name and name_key(entry.name) == name_key(name)]


def _contradicts(in_rows: Position, in_list: Position, is_inside: Callable[[Position], bool]) -> bool:
    """Return whether both positions are plausible, but too far apart to be the same place.

    Some operators round the positions in their rows to two decimals, which moves them by up to 0.8 km. Such
    positions get that much more tolerance.
    """
    is_rounded = all(round(degrees, 2) == degrees for degrees in in_rows)
    return (
        is_inside(in_rows)
        and is_inside(in_list)
        and distance_km(in_rows, in_list) > MOVED_KM + 0.8 * is_rounded
    )


def _median_position(identifications: Sequence[Identification]) -> Position | None:
    """Return the median latitude and longitude of the mentions, weighted by their numbers of rows."""
    placed = [
        (position, m.mention.rows) for m in identifications if (position := m.mention.station().position)
    ]
    if not placed:
        return None

    def weighted_median(axis: int) -> float:
        ordered = sorted((position[axis], rows) for position, rows in placed)
        running = list(accumulate(rows for _, rows in ordered))
        return ordered[bisect_left(running, running[-1] / 2)][0]

    return weighted_median(0), weighted_median(1)


def _middle(positions: Iterable[Position]) -> Position:
    lats, lons = zip(*positions, strict=True)
    return median_low(lats), median_low(lons)


def _make_inside_test(positions: Sequence[Position]) -> Callable[[Position], bool]:
    """Return a function that tells whether a position is inside the system.

    The system is a circle around the median position. Its radius is five times the upper quartile of the
    distances to that centre, and at least 100 km, so it grows for a system that covers a region.
    """
    if not positions:
        return lambda position: False
    middle = _middle(positions)
    distances = sorted(distance_km(middle, position) for position in positions)
    radius_km = max(_MIN_SYSTEM_RADIUS_KM, 5 * distances[(len(distances) - 1) * 3 // 4])
    return lambda position: abs(position[0]) <= 90 and distance_km(middle, position) <= radius_km


def _fix_swapped_axes(
    positions: dict[str, Position], where: str, reference: Position | None, notes: list[str]
) -> dict[str, Position]:
    """Return the positions, with latitude and longitude exchanged if the source evidently swapped them.

    They are exchanged if the latitude is polar, or if only the exchange puts the system near `reference`.
    Without a reference, a suspected swap only adds a warning to `notes`. `where` names the source in the
    notes.
    """
    if not positions:
        return positions
    lat, lon = _middle(positions.values())
    if abs(lon) > _POLAR_LATITUDE:
        return positions
    cities = [reference] if reference else list(_time_zone_cities().values())
    as_given = min(distance_km((lat, lon), city) for city in cities)
    if_swapped = min(distance_km((lon, lat), city) for city in cities)
    looks_swapped = if_swapped < 1500 and as_given > max(if_swapped * (2 if reference else 1.5), 250)
    if abs(lat) > _POLAR_LATITUDE or (looks_swapped and reference):
        notes.append(f"latitude and longitude are swapped in {where}, which was mended")
        return {key: (second, first) for key, (first, second) in positions.items()}
    if looks_swapped:
        notes.append(f"latitude and longitude may be swapped in {where}; pass --timezone to have that mended")
    return positions


@cache
def _time_zone_cities() -> dict[str, Position]:
    """Return the position of the city that each time zone is named after, from the time zone database."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    entries = re.findall(r"^\w\w\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", table, re.MULTILINE)
    return {
        zone: (_degrees(lat, lat_min), _degrees(lon, lon_min)) for lat, lat_min, lon, lon_min, zone in entries
    }


def _degrees(whole: str, minutes: str) -> float:
    return int(whole) + int(whole[0] + minutes) / 60
