"""The roles that one header could have, from the concepts in it.

Besides the roles of [columns] there are `count`, for aggregates, and `origin`, `destination` and
`station`, for a station column that does not say whether it holds ids or names.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bikezones.tasks.dumps.columns.values import Values, holds_moments, holds_points, share

Words = frozenset[str]

_SIDES = {"start", "end"}
_IDS = {"id", "number"}
_WHEN = {"time", "date"}
_LENGTHS = {"seconds", "minutes", "milliseconds"}
_WHOLE_NUMBER = re.compile(r"-?\d{1,4}([.,]0+)?")
_AXES = {"lat": "lat", "y": "lat", "lon": "lon", "x": "lon"}


class Claim(NamedTuple):
    role: str
    doubt: int = 0  # Of rivals for a role, the least doubtful wins, and then the leftmost.


def claims(meaning: Words, values: Values) -> Iterator[Claim]:
    if capacity := _capacity_claim(meaning, values):
        yield capacity
        return
    if point := _point_claim(meaning, values):
        yield point
        return
    words = _in_context(meaning, values)
    if "duration" in words or (words & _LENGTHS and not words & (_SIDES | {"date"})):
        yield from _length_claims(words, values)
        return
    doubt = len(meaning & {"hire", "location", "dock", "x", "y"})
    words -= _LENGTHS | {"utc"}
    if len(sides := words & _SIDES) < 2:
        found = _sided_claims("start" in sides, words - sides, values) if sides else _sideless_claims(words)
        yield from (Claim(role, doubt + more) for role, more in found)


def loose_claims(known_words: Words, values: Values) -> Iterator[Claim]:
    """For a header with an unknown word: only what its known words spell out, or its values confirm."""
    if point := _point_claim(known_words, values):
        yield point
    names_a_station = "station" in known_words and known_words & (_IDS | {"name"})
    names_a_time = known_words & _WHEN and holds_moments(values)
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


def _in_context(words: Words, values: Values) -> Words:
    """Resolve the words whose meaning depends on the others."""
    if {"y", "date"} <= words:  # Spanish for "and".
        words -= {"y"}
    if "location" in words:  # A place in English, a hire in French.
        is_hire = words & {"duration", "station", *_WHEN} or holds_moments(values)
        words = words - {"location"} | {"hire" if is_hire else "station"}
    if "dock" in words:
        words = words - {"dock"} | {"station"}
    # The whole trip in "rental id", its start in "rental time", and filler in "rental end".
    if "hire" in words:
        words -= {"hire"}
        if not words or (words & {"station", *_WHEN} and not words & {"minutes", "seconds", *_SIDES}):
            words |= {"start"}
        elif words <= _IDS:
            words |= {"trip"}
    return words


def _length_claims(words: Words, values: Values) -> Iterator[Claim]:
    if words - _LENGTHS <= {"time", "utc"} and all(len(value) >= 10 and value.isdigit() for value in values):
        yield Claim("time")  # An epoch, as in "time_ms".
    elif words - _LENGTHS <= {"duration", "time", "trip"}:
        yield Claim("duration", 0 if words & _LENGTHS else 1)


def _sided_claims(is_start: bool, words: Words, values: Values) -> Iterator[Claim]:
    end, moment = ("origin", "started_at") if is_start else ("destination", "ended_at")
    if words & {"trip", "bike"} and words & _IDS and "station" not in words:
        return  # The number of a bike or a trip, not of a station.
    words -= {"trip", "bike"}
    detail, doubt = words - {"station"}, int("station" not in words)
    if words and words <= _WHEN:
        yield Claim(moment)
    elif not words:  # "Departure" or "From" may be either.
        if holds_moments(values) or not values:
            yield Claim(moment, 1)
        if not holds_moments(values):
            yield Claim(end, 2)
    elif not detail:
        yield Claim(end)
    elif detail <= _IDS or detail == {"short", "name"}:
        yield Claim(f"{end}_id", doubt)
    elif detail == {"name"}:
        yield Claim(f"{end}_name", doubt)
    elif axis := _axis(detail):
        yield Claim(f"{end}_{axis}", doubt)


def _sideless_claims(words: Words) -> Iterator[Claim]:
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
        doubt = 2 + ("id" not in words)
        yield from (Claim("trip_id", doubt), Claim("station_id", doubt))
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
