"""Find a table's header, and decide whether it holds trips, transactions or stations."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Literal

from bikezones.tasks.base.errors import BikezonesError, UnreadableFileError
from bikezones.tasks.dumps.columns.roles import ROLES, STATION_ROLES, TRIP_ROLES, assign_roles
from bikezones.tasks.dumps.columns.values import holds_clocks
from bikezones.tasks.dumps.formats.table import HEAD_ROWS, Table
from bikezones.tasks.dumps.vocabulary import concepts, fold, known_concepts

Kind = Literal["trips", "transactions", "stations"]
Mapped = Mapping[str, int | str]

_TITLE_ROWS = 50
_SAMPLED_LENGTH = 100
_NOTHING = frozenset({"", "null", "\\n", "na", "n/a", "#n/a", "nan", "none", "-"})
_USED_ROLES = {
    "trips": (*TRIP_ROLES, "rider_id", "staff_id"),
    "transactions": (
        *("time", "date", "operation", "bike_id", "rider_id", "rider_type", "staff_id"),
        *("station_id", "station_name", "lat", "lon"),
    ),
    "stations": STATION_ROLES,
}


class UnknownColumnsError(UnreadableFileError):
    """No row of the table is a header that bikezones understands."""

    may_hold_trips = True


@dataclass(frozen=True)
class Layout:
    kind: Kind
    header: Sequence[str] | None
    roles: dict[str, int]
    widths: range  # How many cells an undamaged row has.
    sample: Sequence[Sequence[str]]  # Some values of each column.
    title_rows: int

    def title(self, role: str) -> str:
        return self.header[self.roles[role]].strip() if self.header and role in self.roles else ""

    def as_settings(self) -> dict[str, int | str]:
        """The [columns] table that would give these roles."""
        titles = Counter(fold(title) for title in self.header or ())
        return {
            role: self.title(role) if titles[fold(self.title(role))] == 1 else self.roles[role] + 1
            for role in ROLES
            if role in self.roles
        }


def is_nothing(cell: str) -> bool:
    return cell.strip(" \t\u00a0\ufeff\x00\x1a").lower() in _NOTHING


def is_header(cells: Sequence[str], mapped: Mapped) -> bool:
    """Whether a row could be a header. Only its columns' values can tell whether it is a usable one."""
    known = sum(bool(concepts(cell.strip())) or len(known_concepts(cell)) > 1 for cell in cells)
    known += len(_named(cells, mapped))
    return known >= 2 and not _looks_like_data(cells)


def find_layout(table: Table, mapped: Mapped) -> Layout | None:
    """Advance `table.rows` to the first row of data. None if the table is empty."""
    if unknown := sorted(set(mapped) - set(ROLES)):
        raise BikezonesError(f"[columns] has no role called {unknown[0]}. Use {', '.join(ROLES)}.")
    head = list(islice(table.rows, HEAD_ROWS))
    whole = [(i, cells) for i, (_, cells) in enumerate(head) if not isinstance(cells, str) and any(cells)]
    if not whole and len(head) < HEAD_ROWS:
        return None
    rows = [cells for _, cells in whole]
    for place, (index, cells) in enumerate(whole[:_TITLE_ROWS]):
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
    sample = _sample([cells for cells in rows if cells != header], len(header))
    named = _named(header, mapped)
    roles = assign_roles(header, sample, named)
    if named or not _kind(roles):  # Numbers never override a header that is understood by itself.
        roles = assign_roles(header, sample, named | _numbered(mapped, len(header)))
    if "count" in roles and _are_aggregates(roles, sample[roles["count"]]):
        raise UnreadableFileError(
            table.name,
            f"it holds aggregated counts (column {header[roles['count']]!r}), not single trips. "
            "Use the export with one row per trip or transaction.",
        )
    if not (kind := _kind(roles)):
        return None
    return Layout(kind, header, _used(kind, roles, sample), _widths(header, rows), sample, title_rows)


def _numbered_layout(rows: list[Sequence[str]], mapped: Mapped) -> Layout | None:
    if not rows:
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    roles = _numbered(mapped, width)
    if not _has_times(rows):
        roles = {role: column for role, column in roles.items() if role in STATION_ROLES}
    if not (kind := _kind(roles)):
        return None
    header = rows[0] if len(rows[0]) == width and not _looks_like_data(rows[0]) else None
    sample = _sample(rows[1:] if header else rows, width)
    return Layout(kind, header, _used(kind, roles, sample), range(width, width + 1), sample, 0)


def _kind(roles: Mapping[str, int]) -> Kind | None:
    def has(*options: str) -> bool:
        return any(option in roles for option in options)

    if has("origin_id", "origin_name") and has("destination_id", "destination_name"):
        return "trips" if has("started_at", "time") else None
    if not has("station_id", "station_name", "station_code", "origin_id"):
        return None
    if has("time") and has("operation") and has("bike_id") and has("station_id", "station_name"):
        return "transactions"
    # A dump that is not understood must not pass for a station list just because it has an "id" and a "name".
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


def _used(kind: Kind, roles: dict[str, int], sample: list[list[str]]) -> dict[str, int]:
    """Keep the roles that this kind of table has, giving the doubtful ones the meaning they have in it."""
    roles = dict(roles)
    if kind == "trips":
        if "started_at" not in roles:
            roles["started_at"] = roles.pop("time")
        shared_date = roles.get("date", roles.get("time"))
        if shared_date is not None and holds_clocks(sample[roles["started_at"]]):
            roles.setdefault("start_date", shared_date)
        if "ended_at" in roles:
            roles.pop("duration", None)
        if "staff_id" not in roles:  # Riders matter in trips only to tell staff from a company.
            roles.pop("rider_id", None)
    if kind == "stations" and "origin_id" in roles:  # A list's "rental zone id" is no origin.
        if "station_id" in roles:
            roles.setdefault("station_code", roles["station_id"])
        roles["station_id"] = roles["origin_id"]
    return {role: column for role, column in roles.items() if role in _USED_ROLES[kind]}


def _named(header: Sequence[str], mapped: Mapped) -> dict[str, int]:
    if not mapped:
        return {}
    column_of = {fold(title) or title.strip(): column for column, title in enumerate(header)}
    titles = {role: fold(title) or title.strip() for role, title in mapped.items() if isinstance(title, str)}
    return {role: column_of[title] for role, title in titles.items() if title and title in column_of}


def _numbered(mapped: Mapped, width: int) -> dict[str, int]:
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
    """Empty cells may trail, but only as far as they do in the header or in most rows."""
    named = max(column for column, title in enumerate(header) if title.strip()) + 1
    padded = Counter(len(cells) for cells in rows if not any(cells[named:]))
    usual = padded.most_common(1)[0][0] if padded else 0
    return range(named, max(len(header), usual if padded[usual] > len(rows) / 2 else 0) + 1)


def _looks_like_data(cells: Sequence[str]) -> bool:
    return any(re.match(r"\s*-?\d+([-/.,:]\d+)+|\s*\d{5,}\s*$", cell) for cell in cells) and (
        sum(bool(concepts(cell.strip())) for cell in cells) < len(cells) / 2
    )


def _unknown_columns(name: str, rows: list[Sequence[str]], mapped: Mapped) -> UnknownColumnsError:
    """Cells are quoted only from a header: a row of data may hold a rider's id."""
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    header = next((cells for cells in rows[:_TITLE_ROWS] if len(cells) == width), [])
    if header and not any(re.search(r"\d\d|@|^\d$", cell) for cell in header):
        found = assign_roles(header, _sample(rows[1:], width), _named(header, mapped))
        needs = {
            "start time": {"started_at", "time"},
            "origin station": {"origin_id", "origin_name"},
            "destination station": {"destination_id", "destination_name"},
        }
        example = 'started_at = "Header", origin_id = "Header", destination_id = "Header"'
        if "station_id" in found and "time" in found:
            needs = {"operation": {"operation"}, "bike": {"bike_id"}}
            example = 'operation = "Header", bike_id = "Header"'
        missing = " or ".join(need for need, roles in needs.items() if not roles & set(found))
        cause = f"no {missing or 'usable'} column was found among: {', '.join(header)[:400]}"
    else:
        cause, example = "no header row was found", "started_at = 1, origin_id = 3, destination_id = 4"
        if not _has_times(rows):
            example += "; for a station list, station_id = 1, station_name = 2, lat = 3, lon = 4"
    error = UnknownColumnsError(
        name, f"{cause}. Map the columns in a [columns] table in bikezones.toml, one a line: {example}."
    )
    error.may_hold_trips = width > 2 and count > len(rows) / 2 and _has_times(rows)
    return error


def _has_times(rows: list[Sequence[str]]) -> bool:
    return any(re.search(r"\d:\d\d|\d{10}|^4\d{4}[.,]\d", cell) for cells in rows for cell in cells)
