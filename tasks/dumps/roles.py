"""Give each column its role, from the meaning of its header and the look of its values."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from bikezones.tasks.dumps.vocabulary import concepts

TRIP_ROLES = (
    *("started_at", "start_date", "ended_at", "end_date", "duration", "trip_id"),
    *("origin_id", "origin_name", "origin_lat", "origin_lon"),
    *("destination_id", "destination_name", "destination_lat", "destination_lon"),
)
LOG_ROLES = ("time", "date", "operation", "bike_id", "rider_id", "rider_type", "staff_id")
STATION_ROLES = ("station_id", "station_code", "station_name", "lat", "lon", "position")
ROLES = (*TRIP_ROLES, *LOG_ROLES, *STATION_ROLES)

_UNITS = {"seconds", "minutes", "milliseconds", "utc"}
_IDS = {"id", "number"}
_MOMENT = re.compile(r".*\d[:h时시]\s?\d\d.*|\d+[-/.]\d+[-/.]\d+.*|\d{9,19}([.,]\d+)?|[3-7]\d{4}[.,]\d{3,}")
_CLOCK = re.compile(
    r"(?i)((1899-12-3.|1900-01-0.|1970-01-01)[ T])?(오전|오후|上午|下午)?\s?"
    r"\d{1,2}([:h]\d\d(:\d\d([.,]\d+)?)?|\.\d\d)\s*([ap]\.?\s?m\.?|z|[+-][\d:]+)?"
    r"|0[.,]\d+|\d{1,6}"
)
_ID = re.compile(r"[^\s]*\d[^\s]*|\S{1,3}")

Values = Sequence[str]


def assign_roles(header: Sequence[str], values: Sequence[Values], given: Mapping[str, int]) -> dict[str, int]:
    """Map roles to column numbers from 0. Of rivals for a role, the most explicit header wins."""
    claims = defaultdict(list)
    for column, title in enumerate(header):
        if column not in given.values() and (meaning := concepts(title.strip())):
            for role, doubt in _claims(meaning, values[column]):
                claims[role].append((doubt, column))
    ranked = {role: [column for _, column in sorted(rivals)] for role, rivals in claims.items()}
    roles = {role: columns[0] for role, columns in ranked.items()} | dict(given)
    for moment, date in (("started_at", "start_date"), ("ended_at", "end_date"), ("time", "date")):
        if moment in ranked and moment not in given:
            roles |= _split_time(ranked[moment], values, moment, date)
    for end in ("origin", "destination", "station"):
        _settle_unlabelled(roles, end, ranked.get(end, []), values)
    names = ranked.get("station_name", [])
    if (
        len(names) > 1 and _share(values[names[0]], _ID.fullmatch) > 0.8
    ):  # London's "terminalName" is a number.
        roles["station_code"], roles["station_name"] = names[:2]
    if len(ranked.get("station_id", [])) > 1:
        roles.setdefault("station_code", ranked["station_id"][1])
    roles["operation"] = max(
        ranked.get("operation", []), key=lambda column: _share(values[column], operation_of), default=-1
    )
    return {role: column for role, column in (roles | dict(given)).items() if column >= 0}


def _claims(meaning: frozenset[str], values: Values) -> Iterator[tuple[str, int]]:
    """The role that a header could have, and how doubtful that is."""
    words = set(meaning) - {"location"}
    if {"y", "date"} <= words:  # Spanish for "and".
        words.remove("y")
    if "location" in meaning:
        is_hire = words & {"time", "date", "duration", "station"} or _share(values, _MOMENT.fullmatch) > 0.5
        words.add("hire" if is_hire else "dock")
    is_an_amount = words & {"seconds", "minutes", "milliseconds"} and not words & {"start", "end", "date"}
    if "duration" in words or is_an_amount:
        if words <= {"duration", "time", "trip", "hire"} | _UNITS:
            yield "duration", 0 if words & _UNITS else 1
        if (
            words <= {"time"} | _UNITS and _share(values, _MOMENT.fullmatch) > 0.5
        ):  # An epoch, as in "time_ms".
            yield "time", 0
        return
    doubt = len(words & {"hire", "dock", "number", "x", "y"})
    if "hire" in words and not words & {"start", "end"}:
        is_trip_id = words - {"hire"} and words - {"hire"} <= _IDS
        if words & {"station", "time", "date"} or words == {"hire"}:
            words.add("start")
        elif is_trip_id:
            words.add("trip")
    if "dock" in words:
        words, doubt = words - {"dock"} | {"station"}, doubt + 2
    words -= {"hire", *_UNITS}
    sides = words & {"start", "end"}
    if len(sides) == 1:
        yield from _sided_claims(sides == {"start"}, words - sides - {"trip", "bike"}, values, doubt)
    elif not sides:
        yield from ((role, doubt + more) for role, more in _sideless_claims(words))


def _sided_claims(is_start: bool, words: set[str], values: Values, doubt: int) -> Iterator[tuple[str, int]]:
    end, moment = ("origin", "started_at") if is_start else ("destination", "ended_at")
    detail = words - {"station"}
    doubt += "station" not in words
    if words and words <= {"time", "date"}:
        yield moment, doubt
    elif not words:  # "Departure" or "From" may be either.
        is_moment = _share(values, _MOMENT.fullmatch) > 0.5
        if is_moment or not values:
            yield moment, doubt + 1
        if not is_moment:
            yield end, doubt + 1
    elif not detail:
        yield end, doubt
    elif detail <= _IDS or detail == {"short", "name"}:
        yield f"{end}_id", doubt
    elif detail == {"name"}:
        yield f"{end}_name", doubt
    elif axis := _axis(detail):
        yield f"{end}_{axis}", doubt


def _sideless_claims(words: set[str]) -> Iterator[tuple[str, int]]:
    subject = words - _IDS
    if words & {"time", "date"} and words <= {"time", "date", "trip", "operation"}:
        yield "time", 0
    elif "count" in words and subject <= {"count", "trip", "bike", "name"}:
        yield "count", 0
    elif subject == {"trip"}:
        yield "trip_id", 0
    elif subject == {"bike"}:
        yield "bike_id", 0
    elif "rider" in words and subject <= {"rider", "staff"}:
        yield "rider_id", 0 if words & _IDS else 1
    elif subject == {"staff"}:
        yield "staff_id", 0
    elif "type" in words and subject - {"type"} and subject <= {"rider", "staff", "type"}:
        yield "rider_type", 0
    elif subject and subject <= {"operation", "type", "trip"}:
        yield "operation", ("operation" not in words) + bool(words & _IDS)
    elif words and not subject:
        yield from (("trip_id", 2), ("station_id", 2))
    elif words == {"station"}:
        yield "station", 0
    elif subject == {"station"}:
        yield "station_id", 0
    elif words - {"station"} == {"short", "name"}:
        yield "station_code", 0
    elif words - {"station"} == {"name"}:
        yield "station_name", 0 if "station" in words else 1
    elif words - {"station"} == {"position"}:
        yield "position", 0
    elif axis := _axis(words - {"station"}):
        yield axis, 0


def _axis(words: set[str]) -> str | None:
    if len(words := words - {"position"}) != 1:
        return None
    return {"lat": "lat", "y": "lat", "lon": "lon", "x": "lon"}.get(words.pop())


def _split_time(columns: list[int], values: Sequence[Values], moment: str, date: str) -> dict[str, int]:
    """Prefer one column with both date and clock; otherwise take one of each."""
    clocks = [column for column in columns if holds_clocks(values[column])]
    dated = [column for column in columns if column not in clocks]
    whole = [column for column in dated if _share(values[column], _has_time_of_day) > 0.2]
    if whole or not (clocks and dated):
        return {moment: (whole or dated or clocks)[0]}
    return {moment: max(clocks, key=lambda column: max(map(len, values[column]))), date: dated[0]}


def holds_clocks(values: Values) -> bool:
    """Five digits are a clock that lost its zero, unless all of them are a spreadsheet's dates."""
    are_serials = all(re.fullmatch(r"(39|4\d)\d{3}", value) for value in values)
    return not are_serials and _share(values, _CLOCK.fullmatch) > 0.5


def _has_time_of_day(value: str) -> bool:
    is_midnight = re.search(r"(?i)[ T](0?0:00(:00)?|12:00(:00)? am)(\.0+)?$", value)
    return bool(
        _MOMENT.fullmatch(value) and not is_midnight and not re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", value)
    )


def _settle_unlabelled(roles: dict[str, int], end: str, columns: list[int], values: Sequence[Values]) -> None:
    """A column called just "Start station" is the id or the name, by the look of its values."""
    roles.pop(end, None)
    for column in columns:
        looks_like_ids = _share(values[column], _ID.fullmatch) > 0.8
        if f"{end}_id" not in roles and (looks_like_ids or f"{end}_name" in roles):
            if looks_like_ids or column == columns[0]:
                roles[f"{end}_id"] = column
        elif column == columns[0] or not looks_like_ids:
            roles.setdefault(f"{end}_name", column)


def operation_of(value: str) -> str | None:
    """Whether a transaction's operation means 'pickup' or 'dropoff'."""
    meaning = concepts(value) or frozenset()
    if ("start" in meaning) != ("end" in meaning):
        return "pickup" if "start" in meaning else "dropoff"
    if "start" not in meaning and meaning & {"hire", "location", "dock"}:
        return "dropoff" if "dock" in meaning else "pickup"
    return None


def _share(values: Values, test: Callable[[str], object]) -> float:
    return sum(bool(test(value)) for value in values) / max(len(values), 1)
