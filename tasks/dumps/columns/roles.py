"""Give each column its role, choosing among the claims of all headers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from bikezones.tasks.dumps.columns.claims import claims, loose_claims
from bikezones.tasks.dumps.columns.values import (
    Values,
    holds_clocks,
    holds_ids,
    holds_times_of_day,
    operation_of,
    share,
)
from bikezones.tasks.dumps.vocabulary import concepts, known_concepts

TRIP_ROLES = (
    *("started_at", "start_date", "ended_at", "end_date", "duration", "trip_id"),
    *("origin_id", "origin_name", "origin_lat", "origin_lon"),
    *("destination_id", "destination_name", "destination_lat", "destination_lon"),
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
            roles |= _split_time(rivals[moment], values, moment, date)
    for place in ("origin", "destination", "station"):
        _tell_ids_from_names(roles, place, rivals.get(place, []), values)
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
            if not {role, place, f"{place}_id", f"{place}_name"} & rivals.keys():
                loose[role].append(column)
    return rivals | {role: columns for role, columns in loose.items() if len(columns) == 1}


def _split_time(columns: list[int], values: Sequence[Values], moment: str, date: str) -> dict[str, int]:
    """Prefer one column with both date and clock; otherwise take one of each."""
    clocks = [column for column in columns if holds_clocks(values[column])]
    dated = [column for column in columns if column not in clocks]
    whole = [column for column in dated if holds_times_of_day(values[column])]
    if whole or not (clocks and dated):
        return {moment: (whole or dated or clocks)[0]}
    return {moment: max(clocks, key=lambda column: max(map(len, values[column]))), date: dated[0]}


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
