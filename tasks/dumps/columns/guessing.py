"""Guess the column roles of a table whose headers are not recognised, from its values as well as its headers.

A guess is never applied. It is shown to the user, who can paste it into the settings.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

from bikezones.tasks.dumps.columns.values import (
    holds_dates_alone,
    holds_ids,
    holds_points,
    operation_of,
    seconds_of_day,
    share,
    share_of_short_rides,
)

Roles = dict[str, int]
_MAX_COLUMNS = 80
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{3,}")


class Columns:
    """Sample rows arranged by column, with the columns grouped by the type of their values.

    A missing value is an empty text. `dates`, `clocks`, `timestamps`, `degrees` and `points` list column
    numbers by type. `labels` lists the other non-empty columns, which may hold ids or names.
    """

    def __init__(self, cells: Sequence[Sequence[str]]) -> None:
        self.cells = cells[:_MAX_COLUMNS]
        self.filled = [list(filter(None, column)) for column in self.cells]
        self.distinct = [{value.lstrip("0") for value in column} for column in self.filled]
        heads = list(enumerate(column[:200] for column in self.filled))
        self.dates = [n for n, values in heads if holds_dates_alone(values)]
        self.points = [n for n, values in heads if holds_points(values)]
        self.degrees = [n for n, values in heads if share(values, _DEGREES.fullmatch) > 0.8]
        timed = [n for n, values in heads if share(values, lambda v: seconds_of_day(v) is not None) > 0.9]
        self.clocks = [n for n in timed if max(map(len, self.filled[n])) <= 12 and self._is_a_clock(n)]
        self.timestamps = [n for n in timed if min(map(len, self.filled[n])) >= 10 and n not in self.clocks]
        taken = {*self.dates, *self.points, *self.degrees, *self.clocks, *self.timestamps}
        self.labels = [n for n, values in heads if values and n not in taken]

    def _is_a_clock(self, column: int) -> bool:
        first = self.filled[column][0]
        return bool(self.dates) and (":" in first or len(first) == 6)

    def determines(self, key: int, column: int) -> bool:
        """Return whether each value of the column `key` goes with one value of `column`, with 10% tolerance."""
        return len(set(zip(self.cells[key], self.cells[column], strict=True))) <= 1.1 * len(
            set(self.cells[key])
        )

    def shared_values_score(self, one: int, other: int) -> float:
        """Score two columns as origin and destination: high if they share many values, 0 if one is a copy."""
        common = len(self.distinct[one] & self.distinct[other])
        is_copy = sum(a == b for a, b in zip(self.cells[one], self.cells[other], strict=True)) > 0.8 * len(
            self.cells[one]
        )
        return 0.0 if is_copy else common**2 / max(len(self.distinct[one] | self.distinct[other]), 1)


def guess_roles(columns: Columns, hints: Mapping[str, int]) -> Roles:
    """Return the best guess of each role's column. `hints` are the roles that the headers suggest."""
    times = _times(columns, hints)
    ends = _origin_and_destination(
        columns, hints, is_end_first=times.get("ended_at", _MAX_COLUMNS) < times.get("started_at", 0)
    )
    log = _transactions(columns, hints, times) if "ended_at" not in times else {}
    if log and (
        not ends or "operation" in hints or share(columns.filled[log["operation"]], operation_of) > 0.5
    ):
        return log
    if ends and times:
        return times | ends
    return _station_list(columns, hints) or times | ends


def _times(columns: Columns, hints: Mapping[str, int]) -> Roles:
    """Guess the start and end times: the pair of time columns whose differences look most like rides."""
    found = sorted(columns.timestamps + columns.clocks)
    hinted = [hints[role] for role in ("started_at", "time", "ended_at") if role in hints]

    def score(pair: tuple[int, int]) -> tuple[float, ...]:
        starts, ends = (columns.cells[column][:300] for column in pair)
        # Two timestamps of the same event pass in both directions, so the reverse direction counts against the pair.
        ordered = share_of_short_rides(ends, starts) - share_of_short_rides(starts, ends) / 2
        is_ride = ordered > 0.3 and _long_ride_seconds(starts, ends) >= 120
        return is_ride, sum(column in hinted for column in pair), round(ordered, 1)

    pairs = [pair for a, b in combinations(found, 2) for pair in ((a, b), (b, a))]
    if (best := max(pairs, key=score, default=None)) and score(best)[0]:
        roles = dict(zip(("started_at", "ended_at"), best, strict=True))
    else:
        roles = {"started_at": min(found, key=lambda column: column not in hinted)} if found else {}
    for role, date in (("started_at", "start_date"), ("ended_at", "end_date")):
        if (clock := roles.get(role, -1)) in columns.clocks:
            nearest = min(columns.dates, key=lambda column: abs(column - clock + 0.5))
            if nearest not in roles.values():
                roles[date] = nearest
    return roles


def _long_ride_seconds(starts: Sequence[str], ends: Sequence[str]) -> float:
    """Return the 90th percentile of the seconds from start to end."""
    durations = [
        ((seconds_of_day(b) or 0) - (seconds_of_day(a) or 0)) % 86_400
        for a, b in zip(starts, ends, strict=True)
    ]
    return sorted(durations)[len(durations) * 9 // 10]


def _origin_and_destination(columns: Columns, hints: Mapping[str, int], *, is_end_first: bool) -> Roles:
    """Guess the two station columns, and the id, name and position columns that belong to each."""

    def one_to_one_with(column: int) -> list[int]:
        others = (other for other in columns.labels if other != column and len(columns.distinct[other]) > 1)
        repeats = len(columns.distinct[column]) < 0.9 * len(columns.filled[column])
        return [
            other
            for other in others
            if repeats and columns.determines(column, other) and columns.determines(other, column)
        ]

    def score(pair: tuple[int, int]) -> float:
        is_named = not holds_ids(columns.filled[pair[0]]) or all(map(one_to_one_with, pair))
        return columns.shared_values_score(*pair) * (3 if is_named else 1)

    pairs = sorted(combinations(columns.labels, 2), key=lambda pair: -columns.shared_values_score(*pair))[:8]
    if not pairs or columns.shared_values_score(*(best := max(pairs, key=score))) < 1:
        return {role: column for role, column in hints.items() if role.startswith(("origin", "destination"))}
    sides = {column: role.partition("_")[0] for role, column in hints.items()}
    says = [sides.get(column) for column in best]
    is_swapped = (
        says[0] == "destination"
        or says[1] == "origin"
        or (is_end_first and says[0] != "origin" and says[1] != "destination")
    )
    roles: Roles = {}
    for side, column in zip(("origin", "destination"), best[::-1] if is_swapped else best, strict=True):
        for found in (column, *one_to_one_with(column)):
            roles.setdefault(f"{side}_{'id' if holds_ids(columns.filled[found]) else 'name'}", found)
        roles |= _position(
            columns,
            f"{side}_",
            [n for n in (*columns.degrees, *columns.points) if columns.determines(column, n)],
        )
    return roles


def _position(columns: Columns, prefix: str, candidates: Sequence[int]) -> Roles:
    degrees = [column for column in candidates if column in columns.degrees][:2]
    if len(degrees) < 2:
        return {f"{prefix}position": column for column in candidates if column in columns.points}
    example = next(filter(_DEGREES.fullmatch, columns.filled[degrees[0]]))
    is_swapped = abs(float(example.replace(",", "."))) > 72
    return dict(zip((f"{prefix}lat", f"{prefix}lon"), degrees[::-1] if is_swapped else degrees, strict=True))


def _transactions(columns: Columns, hints: Mapping[str, int], times: Roles) -> Roles:
    """Guess the roles of a transaction log, or return none if the table does not look like one.

    The operations of one bike alternate between pick-up and drop-off. So do those of one rider, but there are
    fewer bikes than riders. The station is another column whose values repeat.
    """
    few = [n for n in columns.labels if 2 <= len(columns.distinct[n]) <= 6]
    many = sorted(
        (n for n in columns.labels if len(columns.distinct[n]) > 2), key=lambda n: len(columns.distinct[n])
    )
    pairs = [
        (operation, key)
        for operation in few
        for key in many
        if key != operation and _alternation(columns, operation, key) > 0.9
    ]
    roles = {
        role: hints[role]
        for role in ("operation", "bike_id", "rider_id", "station_id", "station_name")
        if role in hints
    }
    if pairs and "started_at" in times:
        roles.setdefault("operation", pairs[0][0])
        for role, key in zip(
            [r for r in ("bike_id", "rider_id") if r not in roles],
            [k for o, k in pairs if o == roles["operation"] and k not in roles.values()],
            strict=False,
        ):
            roles[role] = key
        stations = [n for n in many if n not in roles.values()]
        if stations and not {"station_id", "station_name"} & roles.keys():
            station = max(
                stations,
                key=lambda n: (
                    len(columns.distinct[n]) * (len(columns.distinct[n]) < len(columns.filled[n]) / 2)
                ),
            )
            roles["station_id" if holds_ids(columns.filled[station]) else "station_name"] = station
    if "started_at" not in times or not {"operation", "bike_id"} <= roles.keys():
        return {}
    return roles | {
        {"started_at": "time", "start_date": "date"}[role]: column for role, column in times.items()
    }


def _events_by(columns: Columns, operation: int, key: int) -> list[list[str]]:
    events = defaultdict(list)
    for value, owner in zip(columns.cells[operation], columns.cells[key], strict=True):
        events[owner].append(value)
    return list(events.values())


def _alternation(columns: Columns, operation: int, key: int) -> float:
    """Return how often the operation changes between consecutive rows with the same `key`, from 0 to 1."""
    steps = [a != b for events in _events_by(columns, operation, key) for a, b in pairwise(events)]
    return sum(steps) / max(len(steps), len(columns.cells[key]) / 4)


def guess_operations(columns: Columns, roles: Mapping[str, int]) -> tuple[str, str] | None:
    """Guess the codes for pick-up and drop-off. Return None if they are known words, or there is only one.

    The code that is most often a bike's first event is taken as the pick-up.
    """
    values = columns.filled[roles["operation"]]
    commonest = [value for value, _ in Counter(values).most_common(2)]
    if len(commonest) < 2 or share(values, operation_of) > 0.5:
        return None
    firsts = Counter(events[0] for events in _events_by(columns, roles["operation"], roles["bike_id"]))
    dropoff, pickup = sorted(commonest, key=firsts.__getitem__)
    return pickup, dropoff


def _station_list(columns: Columns, hints: Mapping[str, int]) -> Roles:
    roles = {role: hints[role] for role in ("lat", "lon", "position", "capacity") if role in hints}
    roles = _position(columns, "", [*columns.degrees, *columns.points]) | roles
    for column in columns.labels:
        if len(columns.distinct[column]) > 0.9 * len(columns.cells[column]):
            roles.setdefault("station_id" if holds_ids(columns.filled[column]) else "station_name", column)
    roles |= {role: hints[role] for role in ("station_id", "station_name") if role in hints}
    is_list = {"station_id", "station_name"} & roles.keys() and (
        {"lat", "position"} & roles.keys() or not columns.timestamps + columns.clocks
    )
    return (
        roles
        if is_list and all(len(columns.distinct[n]) < 20 for n in columns.timestamps + columns.clocks)
        else {}
    )
