"""Write the columns that matter as one clean tab-separated file for DuckDB. Rider ids stop here."""

import hashlib
import re
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.roles import TRIP_ROLES
from bikezones.tasks.dumps.columns.values import is_nothing, operation_of, point_in
from bikezones.tasks.dumps.formats.table import Table
from bikezones.tasks.dumps.vocabulary import concepts, fold
from bikezones.tasks.settings.groups import ReadingSettings

Cells = Sequence[str]

EVERY_COLUMN = (
    "row_number",
    "damage",
    *(role for role in TRIP_ROLES if "position" not in role),
    "bike_id",
    "operation",
    "rider_tag",
    "by_staff",
)
# A transaction is spooled as the first half of a trip.
_SPOOLED_AS = {
    "time": "started_at",
    "date": "start_date",
    "station_id": "origin_id",
    "station_name": "origin_name",
    "lat": "origin_lat",
    "lon": "origin_lon",
}
_PERSONAL = ("operation", "rider_id", "rider_type", "staff_id")
_POINTS = ("origin_position", "destination_position")


class Spool:
    def __init__(self, layout: Layout, settings: ReadingSettings) -> None:
        self._layout = layout
        copied = [role for role in layout.roles if role not in (*_PERSONAL, *_POINTS)]
        points = [role for role in _POINTS if role in layout.roles]
        self._copy = _copier([layout.roles[role] for role in copied], [layout.roles[role] for role in points])
        is_personal = set(_PERSONAL) & set(layout.roles) or layout.staff_columns
        self._interpret = _interpreter(layout, settings) if is_personal else None
        self.columns = ["row_number", "damage", *(_SPOOLED_AS.get(role, role) for role in copied)]
        self.columns += [role.replace("position", axis) for role in points for axis in ("lat", "lon")]
        if self._interpret:
            self.columns += ["operation", "rider_tag", "by_staff"]
        self.skipped = Counter({"title": layout.title_rows})

    def write(self, table: Table, path: Path) -> None:
        """Joining is several times faster than quoting, and no role needs its tabs or line breaks."""
        tabs = len(self.columns) - 1
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            for cells in self._rows(table):
                line = "\t".join(cells)
                if line.count("\t") != tabs or "\n" in line or "\r" in line:
                    line = "\t".join(" ".join(cell.split()) for cell in cells)
                file.write(line + "\n")

    def _rows(self, table: Table) -> Iterator[tuple[str, ...]]:
        widths, copy, interpret = self._layout.widths, self._copy, self._interpret
        header = [fold(title) for title in self._layout.header or ()][: widths.start]
        titles = frozenset(header) - {""}
        nothing = ("",) * (len(self.columns) - 2)
        time_column = self._layout.roles.get("started_at", self._layout.roles.get("time", 0))
        reorder: Callable[[Cells], Cells] | None = None
        for number, cells in table.rows:
            if isinstance(cells, str):
                yield str(number), cells, *nothing
                continue
            width = len(cells)
            if width != widths.start or not cells[time_column][:1].isdigit():
                if all(map(is_nothing, cells)):
                    self.skipped["blank"] += 1
                    continue
                if titles and fold(cells[0]) in {*titles, ""} and titles == set(map(fold, cells)) - {""}:
                    self.skipped["repeated header"] += 1
                    order = list(map(fold, cells))
                    places = [order.index(title) if title else 0 for title in header]
                    reorder = None if order[: len(header)] == header else itemgetter(*places)
                    continue
                if table.is_rectangular:
                    cells = [*cells, *[""] * (widths.start - width)]
                elif width < widths.start:
                    yield str(number), "too_few_fields", *nothing
                    continue
                elif width not in widths or any(map(str.strip, cells[len(self._layout.sample) :])):
                    yield str(number), "too_many_fields", *nothing
                    continue
            if reorder:
                cells = reorder(cells)
            yield (
                (str(number), "", *copy(cells), *interpret(cells))
                if interpret
                else (str(number), "", *copy(cells))
            )


def _copier(columns: list[int], points: list[int]) -> Callable[[Cells], Sequence[str]]:
    copy = itemgetter(*columns)
    if not points:
        return copy
    return lambda cells: (
        *copy(cells),
        *(axis for column in points for axis in point_in(cells[column]) or ("", "")),
    )


def _interpreter(layout: Layout, settings: ReadingSettings) -> Callable[[Cells], tuple[str, str, str]]:
    """Reduce who did what to an operation, a rider tag and a staff flag.

    The tag is a hash of bike and rider under a key that is thrown away, and read/number_riders.sql
    replaces even that before anything is stored.
    """
    kinds, staff_values = (
        layout.staff_columns,
        {_plain_id(value).casefold() for value in settings.staff_values},
    )
    is_english = bool(re.search(r"(?i)type|role|category", " ".join(layout.header or ())))
    key = secrets.token_bytes(16)
    is_staff_id = re.compile(settings.staff_pattern).fullmatch
    chosen = {_plain_id(value).casefold(): "pickup" for value in settings.pickup_values}
    chosen |= {_plain_id(value).casefold(): "dropoff" for value in settings.dropoff_values}

    @lru_cache(maxsize=1024)
    def meaning(value: str) -> str:
        return chosen.get(value.casefold()) or operation_of(value) or ""

    @lru_cache(maxsize=1024)
    def says_staff(value: str) -> bool:
        """In English "personal" is a kind of membership, and in Spanish it is the staff."""
        is_staff_word = "staff" in (concepts(value.strip()) or ()) and not (
            is_english and fold(value) == "personal"
        )
        return is_staff_word or _plain_id(value).casefold() in staff_values

    def cell(cells: Cells, role: str) -> str:
        return _plain_id(cells[layout.roles[role]]) if role in layout.roles else ""

    def filled(role: str) -> int:
        values = layout.sample[layout.roles[role]] if role in layout.roles else ()
        return sum(_plain_id(value) != "0" for value in values)

    # An "operator" on every row, riders' too, is the company.
    has_riders = "rider_id" not in layout.roles or filled("rider_id") > 0
    names_company = has_riders and filled("staff_id") >= max(map(len, layout.sample))

    def interpret(cells: Cells) -> tuple[str, str, str]:
        operation, rider = meaning(cell(cells, "operation")), cell(cells, "rider_id")
        by_staff = any(says_staff(cells[column]) for column in kinds) or bool(is_staff_id(rider))
        by_staff = by_staff or (cell(cells, "staff_id") not in ("", "0") and not names_company)
        if not rider or layout.kind == "trips":
            return operation, "", "yes" if by_staff else ""
        digest = hashlib.blake2b(
            f"{cell(cells, 'bike_id')}/{rider}".encode(errors="replace"), digest_size=7, key=key
        )
        return operation, str(int.from_bytes(digest.digest())), "yes" if by_staff else ""

    return interpret


def _plain_id(cell: str) -> str:
    if is_nothing(cell):
        return ""
    text = cell.strip().removesuffix(".0")
    return (text.lstrip("0") or "0") if text.isdigit() else text
