"""Give each column its role, by choosing among the candidate roles that claims.py finds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from bikezones.tasks.dumps.columns.claims import claims, loose_claims
from bikezones.tasks.dumps.columns.values import (
    Values,
    holds_clocks,
    holds_dates_alone,
    holds_ids,
    holds_timestamps_with_clock,
    operation_of,
    share,
    share_of_short_rides,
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
    """Return the column number (from 0) of each role that is found. The `given` roles are kept unchanged."""
    candidates = _rank_candidates(
        {n: title.strip() for n, title in enumerate(header) if n not in given.values()}, values
    )
    roles = {role: columns[0] for role, columns in candidates.items()} | dict(given)
    for time_role, date_role in (("started_at", "start_date"), ("ended_at", "end_date"), ("time", "date")):
        if time_role in candidates and time_role not in given:
            roles |= _choose_time_columns(candidates[time_role], header, values, time_role, date_role)
        elif time_role in given and holds_clocks(values[given[time_role]]):
            roles |= _date_for(date_role, candidates.get(time_role) or candidates.get("time", []), values)
    _fix_duplicate_time_header(roles, header, values)
    for place in ("origin", "destination", "station"):
        _tell_ids_from_names(roles, place, candidates.get(place, []), values)
    _fill_missing_trip_end(roles)
    # A station list may keep a second id under a header that says "name", such as London's "terminalName".
    if len(names := candidates.get("station_name", [])) > 1 and holds_ids(values[names[0]]):
        roles["station_code"], roles["station_name"] = names[:2]
    if len(ids := candidates.get("station_id", [])) > 1:
        roles.setdefault("station_code", ids[1])
    if "operation" in candidates:
        roles["operation"] = max(
            candidates["operation"], key=lambda column: share(values[column], operation_of)
        )
    return roles | dict(given)


def _rank_candidates(titles: dict[int, str], values: Sequence[Values]) -> dict[str, list[int]]:
    """Return the columns that claim each role, the best first."""
    meanings = {column: meaning for column, title in titles.items() if (meaning := concepts(title))}
    has_stations = any("station" in meaning for meaning in meanings.values())
    penalties = defaultdict(list)
    for column, meaning in meanings.items():
        is_a_dock_number = has_stations and "dock" in meaning and not meaning & {"station", "count"}
        if not is_a_dock_number:
            for role, penalty in claims(meaning, values[column]):
                penalties[role].append((penalty, column))
    candidates = {role: [column for _, column in sorted(found)] for role, found in penalties.items()}

    # A header with an unknown word gets a role only if no other column claims that role.
    loose = defaultdict(list)
    for column in titles.keys() - meanings.keys():
        for role, _ in loose_claims(known_concepts(titles[column]), values[column]):
            place = role.partition("_")[0]
            taken = {role} if role.endswith("position") else {role, place, f"{place}_id", f"{place}_name"}
            if not taken & candidates.keys():
                loose[role].append(column)
    return candidates | {role: columns for role, columns in loose.items() if len(columns) == 1}


def _choose_time_columns(
    columns: list[int], header: Sequence[str], values: Sequence[Values], time_role: str, date_role: str
) -> dict[str, int]:
    """Choose one column with both date and time of day if there is one, or else one column of each."""
    clocks = [column for column in columns if holds_clocks(values[column])]
    dated = [column for column in columns if column not in clocks]
    whole = [column for column in dated if holds_timestamps_with_clock(values[column])]
    if whole or not (clocks and dated):
        return {time_role: (whole or dated or clocks)[0]}
    clocks = [c for c in clocks if not any(header[other] == header[c] for other in clocks if other < c)]
    return {time_role: max(clocks, key=lambda column: max(map(len, values[column]))), date_role: dated[0]}


def _date_for(role: str, columns: list[int], values: Sequence[Values]) -> dict[str, int]:
    dated = [column for column in columns if not holds_clocks(values[column])]
    return {role: dated[0]} if dated else {}


def _fix_duplicate_time_header(
    roles: dict[str, int], header: Sequence[str], values: Sequence[Values]
) -> None:
    """Find the end's time of day in a file that wrongly gives it the same header as the start's.

    The column is accepted if it comes directly after the end's date and gives plausible ride durations.
    """
    start, end = roles.get("started_at"), roles.get("ended_at")
    if start is None or end is None or not holds_dates_alone(values[end]):
        return
    clock = end + 1
    if (
        clock < len(header)
        and clock != start
        and header[clock] == header[start]
        and share_of_short_rides(values[clock], values[start]) > 0.8
    ):
        roles |= {"ended_at": clock, "end_date": end}


def _fill_missing_trip_end(roles: dict[str, int]) -> None:
    """Use the general station columns for the one end of the trip that has no station column.

    For example, in a table with a "return station", the column "station" is the origin.
    """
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
    """Return the columns that can mark a staff move: those for the type of rider, trip or operation."""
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
    """Decide whether a column with a header such as "Start station" holds ids or names.

    It gets the role that its values suggest. If that role is taken, it gets the other one.
    """
    roles.pop(place, None)
    for column in columns:
        likelier, other = ("id", "name") if holds_ids(values[column]) else ("name", "id")
        if f"{place}_{likelier}" not in roles:
            roles[f"{place}_{likelier}"] = column
        elif column == columns[0]:
            roles.setdefault(f"{place}_{other}", column)
