"""Give each column its role, choosing among the claims of all headers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from bikezones.tasks.dumps.columns.claims import claims, loose_claims
from bikezones.tasks.dumps.columns.values import (
    Values,
    follows,
    holds_clocks,
    holds_dates_alone,
    holds_ids,
    holds_times_of_day,
    operation_of,
    share,
)
from bikezones.tasks.dumps.vocabulary import concepts, known_concepts

TRIP_ROLES = (
    *("started_at", "start_date", "ended_at", "end_date", "duration", "trip_id"),
    *("origin_id", "origin_name", "origin_lat", "origin_lon", "origin_position"),
    *("destination_id", "destination_name", "destination_lat", "destination_lon", "destination_position"),
)
LOG_ROLES = ("time", "date", "operation", "bike_id", "rider_id", "rider_type", "staff_id")
STATION_ROLES = ("station_id", "station_code", "station_name", "lat", "lon", "position", "capacity")
ROLES = (*TRIP_ROLES, *LOG_ROLES, *STATION_ROLES)


def assign_roles(header: Sequence[str], values: Sequence[Values], given: Mapping[str, int]) -> dict[str, int]:
    """Map roles to column numbers from 0. The `given` ones stand as they are."""
    rivals = _rank_rivals(
        {n: title.strip() for n, title in enumerate(header) if n not in given.values()}, values
    )
    roles = {role: columns[0] for role, columns in rivals.items()} | dict(given)
    for moment, date in (("started_at", "start_date"), ("ended_at", "end_date"), ("time", "date")):
        if moment in rivals and moment not in given:
            roles |= _split_time(rivals[moment], header, values, moment, date)
        elif moment in given and holds_clocks(values[given[moment]]):
            roles |= _date_for(date, rivals.get(moment) or rivals.get("time", []), values)
    _mend_doubled_header(roles, header, values)
    for place in ("origin", "destination", "station"):
        _tell_ids_from_names(roles, place, rivals.get(place, []), values)
    _give_the_other_side(roles)
    # A list may have a second id under the header of a name, as London's "terminalName" is.
    if len(names := rivals.get("station_name", [])) > 1 and holds_ids(values[names[0]]):
        roles["station_code"], roles["station_name"] = names[:2]
    if len(ids := rivals.get("station_id", [])) > 1:
        roles.setdefault("station_code", ids[1])
    if "operation" in rivals:
        roles["operation"] = max(rivals["operation"], key=lambda column: share(values[column], operation_of))
    return roles | dict(given)


def _rank_rivals(titles: dict[int, str], values: Sequence[Values]) -> dict[str, list[int]]:
    """The columns that claim each role, the best first."""
    meanings = {column: meaning for column, title in titles.items() if (meaning := concepts(title))}
    has_stations = any("station" in meaning for meaning in meanings.values())
    doubts = defaultdict(list)
    for column, meaning in meanings.items():
        is_a_slot = has_stations and "dock" in meaning and not meaning & {"station", "count"}
        if not is_a_slot:
            for role, doubt in claims(meaning, values[column]):
                doubts[role].append((doubt, column))
    rivals = {role: [column for _, column in sorted(found)] for role, found in doubts.items()}

    # A header with an unknown word is believed only where it alone offers what is otherwise missing.
    loose = defaultdict(list)
    for column in titles.keys() - meanings.keys():
        for role, _ in loose_claims(known_concepts(titles[column]), values[column]):
            place = role.partition("_")[0]
            taken = {role} if role.endswith("position") else {role, place, f"{place}_id", f"{place}_name"}
            if not taken & rivals.keys():
                loose[role].append(column)
    return rivals | {role: columns for role, columns in loose.items() if len(columns) == 1}


def _split_time(
    columns: list[int], header: Sequence[str], values: Sequence[Values], moment: str, date: str
) -> dict[str, int]:
    """Prefer one column with both date and clock; otherwise take one of each."""
    clocks = [column for column in columns if holds_clocks(values[column])]
    dated = [column for column in columns if column not in clocks]
    whole = [column for column in dated if holds_times_of_day(values[column])]
    if whole or not (clocks and dated):
        return {moment: (whole or dated or clocks)[0]}
    clocks = [c for c in clocks if not any(header[other] == header[c] for other in clocks if other < c)]
    return {moment: max(clocks, key=lambda column: max(map(len, values[column]))), date: dated[0]}


def _date_for(role: str, columns: list[int], values: Sequence[Values]) -> dict[str, int]:
    dated = [column for column in columns if not holds_clocks(values[column])]
    return {role: dated[0]} if dated else {}


def _mend_doubled_header(roles: dict[str, int], header: Sequence[str], values: Sequence[Values]) -> None:
    """The end's clock may bear the start's header. It is believed right after the end's date, if rides then make sense."""
    start, end = roles.get("started_at"), roles.get("ended_at")
    if start is None or end is None or not holds_dates_alone(values[end]):
        return
    clock = end + 1
    if (
        clock < len(header)
        and clock != start
        and header[clock] == header[start]
        and follows(values[clock], values[start]) > 0.8
    ):
        roles |= {"ended_at": clock, "end_date": end}


def _give_the_other_side(roles: dict[str, int]) -> None:
    """Beside a "return station", a plain "station" is the origin."""
    sides = [side for side in ("origin", "destination") if not {f"{side}_id", f"{side}_name"} & roles.keys()]
    if len(sides) == 1 and {"started_at", "time"} & roles.keys() and "ended_at" in roles:
        plain = {
            "station_id": "id",
            "station_name": "name",
            "lat": "lat",
            "lon": "lon",
            "position": "position",
        }
        is_a_row_id = roles.get("station_id") == roles.get("trip_id")
        for role, part in plain.items():
            if role in roles and not (role == "station_id" and is_a_row_id):
                roles.setdefault(f"{sides[0]}_{part}", roles.pop(role))


def staff_columns(header: Sequence[str], roles: Mapping[str, int]) -> list[int]:
    """Every column that says what kind of rider or ride a row is."""
    kinds = (
        {"rider", "type"},
        {"staff", "type"},
        {"rider", "staff", "type"},
        {"trip", "type"},
        {"operation", "type"},
        {"operation"},
    )
    found = [column for column, title in enumerate(header) if set(concepts(title.strip()) or ()) in kinds]
    return sorted({*found, *(roles[role] for role in ("rider_type", "operation") if role in roles)})


def _tell_ids_from_names(
    roles: dict[str, int], place: str, columns: list[int], values: Sequence[Values]
) -> None:
    """A column called just "Start station" is whichever it looks like, or whichever is still missing."""
    roles.pop(place, None)
    for column in columns:
        likelier, other = ("id", "name") if holds_ids(values[column]) else ("name", "id")
        if f"{place}_{likelier}" not in roles:
            roles[f"{place}_{likelier}"] = column
        elif column == columns[0]:
            roles.setdefault(f"{place}_{other}", column)
