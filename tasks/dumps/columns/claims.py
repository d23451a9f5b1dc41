"""List the roles that one column could have, from the concepts in its header and a sample of its values.

Besides the roles of the [columns] setting, there are four internal ones. `count` marks a table of aggregates.
`origin`, `destination` and `station` mark a station column whose header does not say whether it holds ids or
names.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bikezones.tasks.dumps.columns.values import Values, holds_points, holds_timestamps, share

Words = frozenset[str]

_SIDES = {"start", "end"}
_IDS = {"id", "number"}
_WHEN = {"time", "date"}
_DURATION_UNITS = {"seconds", "minutes", "milliseconds"}
_WHOLE_NUMBER = re.compile(r"-?\d{1,4}([.,]0+)?")
_AXES = {"lat": "lat", "y": "lat", "lon": "lon", "x": "lon"}


class Claim(NamedTuple):
    """A candidate role for a column."""

    role: str
    # If several columns claim a role, the lowest penalty wins, and then the leftmost column.
    penalty: int = 0


def claims(meaning: Words, values: Values) -> Iterator[Claim]:
    """Yield the candidate roles of a column whose header has only known words."""
    if capacity := _capacity_claim(meaning, values):
        yield capacity
        return
    if point := _point_claim(meaning, values):
        yield point
        return
    words = _disambiguate(meaning, values)
    if "duration" in words or (words & _DURATION_UNITS and not words & (_SIDES | {"date"})):
        yield from _duration_claims(words, values)
        return
    penalty = len(meaning & {"hire", "location", "dock", "x", "y"})
    words -= _DURATION_UNITS | {"utc"}
    if len(sides := words & _SIDES) < 2:
        found = (
            _start_or_end_claims("start" in sides, words - sides, values) if sides else _other_claims(words)
        )
        yield from (Claim(role, penalty + more) for role, more in found)


def loose_claims(known_words: Words, values: Values) -> Iterator[Claim]:
    """Yield the candidate roles of a column whose header has an unknown word.

    The evidence must be strong: the known words name a start or end station's id or name in full, or the
    values confirm a time or a position.
    """
    if point := _point_claim(known_words, values):
        yield point
    names_a_station = "station" in known_words and known_words & (_IDS | {"name"})
    names_a_time = known_words & _WHEN and holds_timestamps(values)
    if known_words & _SIDES and (names_a_station or names_a_time):
        yield from claims(known_words, values)


def _point_claim(words: Words, values: Values) -> Claim | None:
    sides = words & _SIDES or (words & {"hire"} and {"start"})
    if len(sides) > 1 or not holds_points(values):
        return None
    return Claim(f"{'origin' if 'start' in sides else 'destination'}_position" if sides else "position")


def _capacity_claim(words: Words, values: Values) -> Claim | None:
    is_of_docks = "capacity" in words or {"dock", "count"} <= words
    is_plain = words <= {"capacity", "dock", "count", "number", "station", "bike", "name"}
    return (
        Claim("capacity")
        if is_of_docks and is_plain and share(values, _WHOLE_NUMBER.fullmatch) > 0.8
        else None
    )


def _disambiguate(words: Words, values: Values) -> Words:
    """Replace the concepts whose meaning depends on the rest of the header."""
    if {"y", "date"} <= words:  # Here "y" is Spanish for "and", not a coordinate.
        words -= {"y"}
    if "location" in words:  # It means a place in English, but a rental in French.
        is_hire = words & {"duration", "station", *_WHEN} or holds_timestamps(values)
        words = words - {"location"} | {"hire" if is_hire else "station"}
    if "dock" in words:
        words = words - {"dock"} | {"station"}
    # "Rental" means the whole trip in "rental id", its start in "rental time", and nothing in "rental end".
    if "hire" in words:
        words -= {"hire"}
        if not words or (words & {"station", *_WHEN} and not words & {"minutes", "seconds", *_SIDES}):
            words |= {"start"}
        elif words <= _IDS:
            words |= {"trip"}
    return words


def _duration_claims(words: Words, values: Values) -> Iterator[Claim]:
    if words - _DURATION_UNITS <= {"time", "utc"} and all(
        len(value) >= 10 and value.isdigit() for value in values
    ):
        yield Claim("time")  # A Unix timestamp, as in "time_ms".
    elif words - _DURATION_UNITS <= {"duration", "time", "trip"}:
        yield Claim("duration", 0 if words & _DURATION_UNITS else 1)


def _start_or_end_claims(is_start: bool, words: Words, values: Values) -> Iterator[Claim]:
    """Yield the candidate roles for a header that names one end of a trip. `words` are its other concepts."""
    end, time_role = ("origin", "started_at") if is_start else ("destination", "ended_at")
    if words & {"trip", "bike"} and words & _IDS and "station" not in words:
        return  # The number of a bike or a trip, not of a station.
    words -= {"trip", "bike"}
    detail, penalty = words - {"station"}, int("station" not in words)
    if words and words <= _WHEN:
        yield Claim(time_role)
    elif not words:  # "Departure" or "From" may hold a time or a station.
        if holds_timestamps(values) or not values:
            yield Claim(time_role, 1)
        if not holds_timestamps(values):
            yield Claim(end, 2)
    elif not detail:
        yield Claim(end)
    elif detail <= _IDS or detail == {"short", "name"}:
        yield Claim(f"{end}_id", penalty)
    elif detail == {"name"}:
        yield Claim(f"{end}_name", penalty)
    elif axis := _axis(detail):
        yield Claim(f"{end}_{axis}", penalty)


def _other_claims(words: Words) -> Iterator[Claim]:
    subject = words - _IDS
    if words & _WHEN and words <= {"trip", "operation", *_WHEN}:
        yield Claim("time")
    elif "count" in words and subject <= {"count", "trip", "bike", "name"}:
        yield Claim("count")
    elif subject in ({"trip"}, {"bike"}, {"staff"}):
        yield Claim(f"{min(subject)}_id")
    elif "rider" in words and subject <= {"rider", "staff"}:
        yield Claim("rider_id", 0 if words & _IDS else 1)
    elif {"type"} < subject <= {"rider", "staff", "type"}:
        yield Claim("rider_type")
    elif subject and subject <= {"operation", "type", "trip"}:
        yield Claim("operation", ("operation" not in words) + bool(words & _IDS))
    elif words and not subject:
        penalty = 2 + ("id" not in words)
        yield from (Claim("trip_id", penalty), Claim("station_id", penalty))
    else:
        yield from _station_claims(words)


def _station_claims(words: Words) -> Iterator[Claim]:
    detail = words - {"station"}
    if words == {"station"}:
        yield Claim("station")
    elif detail and detail <= _IDS:
        yield Claim("station_id")
    elif detail == {"short", "name"}:
        yield Claim("station_code")
    elif detail == {"name"}:
        yield Claim("station_name", int("station" not in words))
    elif detail == {"position"}:
        yield Claim("position")
    elif axis := _axis(detail):
        yield Claim(axis)


def _axis(words: Words) -> str | None:
    rest = words - {"position"}
    return _AXES.get(min(rest)) if len(rest) == 1 else None
