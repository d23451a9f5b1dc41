"""Recognise a table of dockless trips: its rides start and end at positions, and no column names a station."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from statistics import median

from bikezones.tasks.dumps.columns.guessing import Columns
from bikezones.tasks.dumps.columns.values import Values, point_in, share
from bikezones.tasks.dumps.vocabulary import fold, known_concepts

_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{2,}")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_GEOHASH = re.compile(r"[0-9b-hjkmnp-z]{5,12}")
_SAME_CITY_DEGREES = 0.2


def looks_dockless(header: Sequence[str] | None, columns: Columns, roles: Mapping[str, int]) -> bool:
    """Return whether a table with times holds trips without stations. `roles` are those that its headers suggest."""
    titles = dict(enumerate(header or ()))
    places = _position_columns(titles, columns, roles)
    others = [n for n in columns.labels if n not in places]
    ends = {n for role, n in roles.items() if re.fullmatch(r"(origin|destination)_(id|name)", role)}
    return bool(places) and not any(
        n in ends or _is_titled_station(titles.get(n, "")) or _stays_in_place(columns, n, places)
        for n in others
    )


def _position_columns(titles: Mapping[int, str], columns: Columns, roles: Mapping[str, int]) -> set[int]:
    """Return the columns that say where rides start or end, by their headers or by their values."""
    filled = {n: values[:200] for n, values in enumerate(columns.filled) if values}
    found = {n for role, n in roles.items() if re.fullmatch(r"(origin|destination)_(lat|lon|position)", role)}
    found |= {n for n, values in filled.items() if share(values, lambda v: "LINESTRING" in v.upper()) > 0.8}
    geohashes = [n for n in filled if "geohash" in fold(titles.get(n, "")) or _holds_geohashes(filled[n])]
    # A station list may give one position twice, in two notations.
    points = {tuple(map(point_in, filled[n][:20])): n for n in columns.points}
    for one_for_each_end in (list(points.values()), geohashes):
        found.update(one_for_each_end if len(one_for_each_end) >= 2 else ())
    # The latitudes of both ends are much alike, and so are the longitudes.
    middles = {
        n: median(number for value in values if (number := _coordinate(value)) is not None)
        for n, values in filled.items()
        if share(values, _DEGREES.fullmatch) > 0.7
    }
    pairs = [(a, b) for a, b in combinations(middles, 2) if abs(middles[a] - middles[b]) < _SAME_CITY_DEGREES]
    found.update(*pairs if len(pairs) >= 2 else ())
    return found & filled.keys()


def _holds_geohashes(values: Values) -> bool:
    """Return whether the values are geohashes of one city. Unlike codes such as hb101, many end in letters."""
    return (
        share(values, lambda value: _GEOHASH.fullmatch(value) and value[0] == values[0][0]) > 0.9
        and len(set(map(len, values))) == 1
        and share(values, lambda value: not value[-2:].isdigit()) > 0.5
        and len(set(values)) > 1
    )


def _is_titled_station(title: str) -> bool:
    words = known_concepts(title)
    return "station" in words and bool(words & {"start", "end", "hire", "id", "number", "name"})


def _stays_in_place(columns: Columns, label: int, places: set[int]) -> bool:
    """Return whether rows with the same label are much closer together than others, as those of a station are."""
    for place in places:
        cells = zip(columns.cells[label], map(_coordinate, columns.cells[place]), strict=True)
        rows = [(value, spot) for value, spot in cells if value and spot is not None]
        grouped = pairwise(sorted(rows, key=lambda row: row[0]))
        steps = [(one == other, abs(a - b)) for (one, a), (other, b) in grouped]
        within, between = ([step for is_same, step in steps if is_same == wanted] for wanted in (True, False))
        if within and between and len(within) >= len(rows) / 10 and 10 * median(within) < median(between):
            return True
    return False


def _coordinate(cell: str) -> float | None:
    """Return one number from a position in any notation. It is similar for positions that are close."""
    if _GEOHASH.fullmatch(cell) and not cell.isdigit():
        return int(cell, 36)
    found = _NUMBER.fullmatch(cell) or _DEGREES.search(cell)
    return float(found[0].replace(",", ".")) if found else None
