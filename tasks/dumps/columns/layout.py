"""Find a table's header, and decide whether it holds trips, transactions or stations."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Literal

from bikezones.tasks.base.errors import BikezonesError, UnreadableFileError
from bikezones.tasks.dumps.columns.dockless import looks_dockless
from bikezones.tasks.dumps.columns.ride_dates import ride_date_columns
from bikezones.tasks.dumps.columns.roles import ROLES, STATION_ROLES, TRIP_ROLES, assign_roles, staff_columns
from bikezones.tasks.dumps.columns.suggestion import Suggestion, as_settings
from bikezones.tasks.dumps.columns.values import holds_clocks, holds_dates_alone, is_nothing
from bikezones.tasks.dumps.formats.table import HEAD_ROWS, Table
from bikezones.tasks.dumps.vocabulary import concepts, fold, known_concepts

Kind = Literal["trips", "transactions", "stations"]
Mapped = Mapping[str, int | str]

_MAX_TITLE_ROWS = 50
_WIDE_TABLE_COLUMNS = 8
_SAMPLED_LENGTH = 100
_GUESSING_ROWS = 3000
_USED_ROLES = {
    "trips": (*TRIP_ROLES, "rider_id", "rider_type", "staff_id"),
    "transactions": (
        *("time", "date", "operation", "bike_id", "rider_id", "rider_type", "staff_id"),
        *("station_id", "station_name", "lat", "lon"),
    ),
    "stations": STATION_ROLES,
}
_DOCKLESS = (
    "its trips look dockless: they have positions, but no stations. bikezones needs the station at which each trip "
    "starts and ends. Export the trips with station ids or names. If two columns do hold those, name them as "
    "origin_id and destination_id under [columns] in bikezones.toml."
)


class UnknownColumnsError(UnreadableFileError):
    """No row of the table is a header that bikezones understands."""

    may_hold_trips = True


@dataclass(frozen=True)
class Layout:
    """How a table is read: its kind, its header, and the column number (from 0) of each role."""

    kind: Kind
    header: Sequence[str] | None
    roles: dict[str, int]
    widths: range  # How many cells an undamaged row has.
    sample: Sequence[Sequence[str]]  # Some values of each column.
    title_rows: int  # How many non-empty rows come before the header.
    first_rows: Sequence[Sequence[str]]
    mapped: frozenset[str]  # The roles that the user gave.

    def title(self, role: str) -> str:
        return self.header[self.roles[role]].strip() if self.header and role in self.roles else ""

    def as_settings(self) -> dict[str, int | str]:
        return as_settings(self.header, self.roles)

    def ignored(self) -> list[int | str]:
        used = {*self.roles.values(), *self.staff_columns}
        return [
            (self.header[n].strip() if self.header else "") or n + 1
            for n in range(self.widths.start)
            if n not in used
        ]

    @property
    def staff_columns(self) -> list[int]:
        return [] if self.kind == "stations" else staff_columns(self.header or (), self.roles)

    def suggestion(self) -> Suggestion:
        return Suggestion(self.header, self.first_rows)


def is_header(cells: Sequence[str], mapped: Mapped) -> bool:
    """Return whether a row could be a header. Whether it is a usable one depends on the values below it."""
    known = sum(bool(concepts(cell.strip())) or len(known_concepts(cell)) > 1 for cell in cells)
    known += len(_mapped_by_name(cells, mapped))
    return known >= 2 and (len(_mapped_by_name(cells, mapped)) >= 3 or not _looks_like_data(cells))


def find_layout(table: Table, mapped: Mapped) -> Layout | None:
    """Return the table's layout, or None if it is empty, and advance `table.rows` to the first row of data."""
    if unknown := sorted(set(mapped) - set(ROLES)):
        raise BikezonesError(f"[columns] has no role called {unknown[0]}. Use {', '.join(ROLES)}.")
    head = list(islice(table.rows, _GUESSING_ROWS))
    whole = [(i, cells) for i, (_, cells) in enumerate(head) if not isinstance(cells, str) and any(cells)]
    if not whole and len(head) < _GUESSING_ROWS:
        return None
    rows = [cells for _, cells in whole]
    for place, (index, cells) in enumerate(whole[:_MAX_TITLE_ROWS]):
        if is_header(cells, mapped) and (layout := _layout(table, cells, rows[place + 1 :], mapped, place)):
            table.rows = chain(head[index + 1 :], table.rows)
            return layout
    if layout := _numbered_layout(rows, mapped):
        table.rows = chain(head[whole[0][0] + 1 :] if layout.header else head, table.rows)
        return layout
    table.rows = chain(head, table.rows)
    raise _unknown_columns(table.name, rows, mapped)


def _layout(
    table: Table, header: Sequence[str], rows: list[Sequence[str]], mapped: Mapped, title_rows: int
) -> Layout | None:
    sample = _sample([cells for cells in rows[:HEAD_ROWS] if cells != header], len(header))
    named = _mapped_by_name(header, mapped)
    roles = assign_roles(header, sample, named)
    if named or not _kind(roles):  # Column numbers in the settings never override a fully recognised header.
        named |= _mapped_by_number(mapped, len(header))
        roles = assign_roles(header, sample, named)
    if "count" in roles and _are_aggregates(roles, sample[roles["count"]]):
        raise UnreadableFileError(
            table.name,
            f"it holds aggregated counts (column {header[roles['count']]!r}), not single trips. "
            "Use the export with one row per trip or transaction.",
        )
    if not (kind := _kind(roles)):
        return None
    return Layout(
        kind,
        header,
        _with_dates_by_value(_roles_for_kind(kind, roles, sample), header, sample),
        _widths(header, rows[:HEAD_ROWS]),
        sample,
        title_rows,
        rows,
        frozenset(named),
    )


def _numbered_layout(rows: list[Sequence[str]], mapped: Mapped) -> Layout | None:
    """Return the layout given by the column numbers in the settings, or None if they do not fit the table."""
    if not rows:
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    roles = _mapped_by_number(mapped, width)
    if not _has_times(rows):
        roles = {role: column for role, column in roles.items() if role in STATION_ROLES}
    if not (kind := _kind(roles)):
        return None
    header = rows[0] if len(rows[0]) == width and not _looks_like_data(rows[0]) else None
    sample = _sample(rows[bool(header) : HEAD_ROWS], width)
    return Layout(
        kind,
        header,
        _roles_for_kind(kind, roles, sample),
        range(width, width + 1),
        sample,
        0,
        rows,
        frozenset(roles),
    )


def _kind(roles: Mapping[str, int]) -> Kind | None:
    def has(*options: str) -> bool:
        return any(option in roles for option in options)

    if has("origin_id", "origin_name") and has("destination_id", "destination_name"):
        return "trips" if has("started_at", "time") else None
    if not has("station_id", "station_name", "station_code", "origin_id"):
        return None
    if has("time") and has("operation") and has("bike_id") and has("station_id", "station_name"):
        return "transactions"
    # Unrecognised trips must not be mistaken for a station list just because they have an "id" and a "name".
    is_dump = has("time", "started_at") and (
        has("bike_id", "rider_id", "duration") or not has("station_name")
    )
    if (has("lat") and has("lon")) or has("position"):
        return None if is_dump else "stations"
    is_dump = is_dump or has("bike_id", "rider_id", "origin_id", "origin_name", "destination_id")
    return "stations" if has("station_id") and has("station_name") and not is_dump else None


def _are_aggregates(roles: Mapping[str, int], counts: Sequence[str]) -> bool:
    if _kind(roles) == "stations" or "bike_id" in roles or {"trip_id", "ended_at"} <= set(roles):
        return False
    if not all(re.fullmatch(r"\d+([.,]\d+)?", count) for count in counts):
        return False
    numbers = [float(count.replace(",", ".")) for count in counts]
    are_row_numbers = len(numbers) > 3 and all(b == a + 1 for a, b in pairwise(numbers))
    return bool(set(numbers) - {1}) and not are_row_numbers


def _roles_for_kind(kind: Kind, roles: dict[str, int], sample: list[list[str]]) -> dict[str, int]:
    """Keep only the roles that this kind of table uses, and resolve those whose meaning depends on the kind."""
    roles = dict(roles)
    if kind == "trips":
        if "started_at" not in roles:
            roles["started_at"] = roles.pop("time")
        shared_date = roles.get("date", roles.get("time"))
        if (
            shared_date is not None
            and not holds_clocks(sample[shared_date])
            and holds_clocks(sample[roles["started_at"]])
        ):
            roles.setdefault("start_date", shared_date)
        if "ended_at" in roles and not holds_dates_alone(sample[roles["ended_at"]]):
            roles.pop("duration", None)
        for side in ("origin", "destination"):
            if {f"{side}_lat", f"{side}_lon"} <= roles.keys():
                roles.pop(f"{side}_position", None)
            elif f"{side}_position" in roles:
                roles = {
                    role: column
                    for role, column in roles.items()
                    if role not in (f"{side}_lat", f"{side}_lon")
                }
    # In a station list, "rental zone id" is the station's id.
    if kind == "stations" and "origin_id" in roles:
        if "station_id" in roles:
            roles.setdefault("station_code", roles["station_id"])
        roles["station_id"] = roles["origin_id"]
    return {role: column for role, column in roles.items() if role in _USED_ROLES[kind]}


def _with_dates_by_value(
    roles: dict[str, int], header: Sequence[str], sample: list[list[str]]
) -> dict[str, int]:
    """Add the columns of dates that no header names, if the table's times are clocks without a date."""
    clock, date = ("started_at", "start_date") if "started_at" in roles else ("time", "date")
    if clock not in roles or date in roles or not holds_clocks(sample[roles[clock]]):
        return roles
    found, end = ride_date_columns(header, sample, roles.values()), roles.get("ended_at")
    if len(found) == 2 and end is not None and "end_date" not in roles and holds_clocks(sample[end]):
        start_date, end_date = found if roles[clock] < end else found[::-1]
        return roles | {"start_date": start_date, "end_date": end_date}
    return roles | {date: found[0]} if len(found) == 1 else roles


def _mapped_by_name(header: Sequence[str], mapped: Mapped) -> dict[str, int]:
    if not mapped:
        return {}
    column_of = {fold(title) or title.strip(): column for column, title in enumerate(header)}
    titles = {role: fold(title) or title.strip() for role, title in mapped.items() if isinstance(title, str)}
    return {role: column_of[title] for role, title in titles.items() if title and title in column_of}


def _mapped_by_number(mapped: Mapped, width: int) -> dict[str, int]:
    return {role: n - 1 for role, n in mapped.items() if isinstance(n, int) and 1 <= n <= width}


def _sample(rows: list[Sequence[str]], width: int) -> list[list[str]]:
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else width
    whole = [cells for cells in rows if len(cells) in (width, usual)]
    return [
        [
            cells[column].strip()[:_SAMPLED_LENGTH]
            for cells in whole
            if column < len(cells) and not is_nothing(cells[column])
        ]
        for column in range(width)
    ]


def _widths(header: Sequence[str], rows: list[Sequence[str]]) -> range:
    """Return the numbers of cells that an undamaged row may have.

    A row may end in extra empty cells, but only as many as the header or most other rows have.
    """
    named = max(column for column, title in enumerate(header) if title.strip()) + 1
    padded = Counter(len(cells) for cells in rows if not any(cells[named:]))
    usual = padded.most_common(1)[0][0] if padded else 0
    return range(named, max(len(header), usual if padded[usual] > len(rows) / 2 else 0) + 1)


def _looks_like_data(cells: Sequence[str]) -> bool:
    """Return whether a row looks like data: it has dates, times or long numbers, and few known words.

    The exception is the header of a wide table, which may be mostly times or dates beside a few known titles.
    """
    has_numbers = any(re.match(r"\s*-?\d+([-/.,:]\d+)+|\s*\d{5,}\s*$", cell) for cell in cells)
    known = [meaning for cell in cells if (meaning := concepts(cell.strip()))]
    is_wide_header = (
        len(set(known)) >= 3
        and len(cells) > _WIDE_TABLE_COLUMNS
        and any("lat" in words or "station" in words for words in known)
    )
    return has_numbers and len(known) < len(cells) / 2 and not is_wide_header


def _unknown_columns(name: str, rows: list[Sequence[str]], mapped: Mapped) -> UnknownColumnsError:
    """Build the error for a table whose columns are not recognised, with a suggested [columns] block.

    The message lists a row's cells only if that row is a header, because a row of data may hold a rider's id.
    """
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    place = next(
        (
            n
            for n, cells in enumerate(rows[:_MAX_TITLE_ROWS])
            if len(cells) == width and sum(map(bool, cells)) > width / 2
        ),
        0,
    )
    header, body = (rows[place], rows[place + 1 :]) if rows else ([], [])
    if _looks_like_a_header(header, body):
        found = assign_roles(header, _sample(body[:HEAD_ROWS], len(header)), _mapped_by_name(header, mapped))
        suggestion = Suggestion(header, body)
        cause = f"no {_missing_columns(found)} column was found among: {', '.join(header)[:400]}."
    else:
        found, suggestion, cause = {}, Suggestion(None, rows[place:]), "no header row was found."
    is_dockless = _has_times(rows) and looks_dockless(suggestion.header, suggestion.columns, found)
    error = UnknownColumnsError(name, _DOCKLESS if is_dockless else f"{cause} {suggestion}")
    error.may_hold_trips = width > 2 and count > len(rows) / 2 and _has_times(rows)
    return error


def _missing_columns(found: Mapping[str, int]) -> str:
    needs = {
        "start time": {"started_at", "time"},
        "origin station": {"origin_id", "origin_name"},
        "destination station": {"destination_id", "destination_name"},
    }
    if "station_id" in found and "time" in found:
        needs = {"operation": {"operation"}, "bike": {"bike_id"}}
    return " or ".join(need for need, roles in needs.items() if not roles & set(found)) or "usable"


def _looks_like_a_header(first: Sequence[str], rows: list[Sequence[str]]) -> bool:
    """Return whether the first row has only words while the rows below it have numbers."""
    if not any(first) or any(re.search(r"@|^\W*\d[\d\W]*$|\d\d:\d\d:|\d{4}", cell) for cell in first):
        return False
    return not rows or any(re.match(r"\W*\d", cell) for cells in rows[:HEAD_ROWS] for cell in cells)


def _has_times(rows: list[Sequence[str]]) -> bool:
    return any(
        re.search(r"\d[:時时시]\s?\d\d|\d{10}|^4\d{4}[.,]\d|^20\d{6}$", cell)
        for cells in rows[:HEAD_ROWS]
        for cell in cells
    )
