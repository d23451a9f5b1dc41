"""Reduce the columns about people to an operation, a rider tag and a staff flag.

Rider ids go no further than this module.
"""

import hashlib
import re
import secrets
from collections.abc import Callable, Sequence
from functools import lru_cache

from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.values import is_nothing, operation_of
from bikezones.tasks.dumps.vocabulary import concepts, fold
from bikezones.tasks.settings.groups import ReadingSettings

ROLES = ("operation", "rider_id", "rider_type", "staff_id")


def columns_read(layout: Layout) -> list[int]:
    """Return the columns whose cells `interpreter` needs, in order. The list is empty if there are none."""
    is_tagged = layout.kind != "trips" and "rider_id" in layout.roles
    roles = (*ROLES, "bike_id") if is_tagged else ROLES
    return sorted({layout.roles[role] for role in roles if role in layout.roles} | set(layout.staff_columns))


def interpreter(layout: Layout, settings: ReadingSettings) -> Callable[[Sequence[str]], tuple[str, str, str]]:
    """Return a function from the cells of `columns_read` to a row's operation, rider tag and staff flag.

    The rider tag is a hash of the bike and the rider, with a random key that is never saved. Before anything
    is stored, read/number_riders.sql replaces the hash with a sequence number.
    """
    place = {column: n for n, column in enumerate(columns_read(layout))}
    kinds = [place[column] for column in layout.staff_columns]
    staff_values = {_plain_id(value).casefold() for value in settings.staff_values}
    is_english = bool(re.search(r"(?i)type|role|category", " ".join(layout.header or ())))
    key = secrets.token_bytes(16)
    is_staff_id = re.compile(settings.staff_pattern).fullmatch
    chosen = {_plain_id(value).casefold(): "pickup" for value in settings.pickup_values}
    chosen |= {_plain_id(value).casefold(): "dropoff" for value in settings.dropoff_values}

    @lru_cache(maxsize=1024)
    def meaning(value: str) -> str:
        return chosen.get(value.casefold()) or operation_of(value) or ""

    @lru_cache(maxsize=1024)
    def means_staff(value: str) -> bool:
        """Return whether a value marks staff. "Personal" does in Spanish, but in English it is a membership."""
        is_staff_word = "staff" in (concepts(value.strip()) or ()) and not (
            is_english and fold(value) == "personal"
        )
        return is_staff_word or _plain_id(value).casefold() in staff_values

    def cell(cells: Sequence[str], role: str) -> str:
        return _plain_id(cells[place[layout.roles[role]]]) if role in layout.roles else ""

    def nonzero_count(role: str) -> int:
        values = layout.sample[layout.roles[role]] if role in layout.roles else ()
        return sum(_plain_id(value) != "0" for value in values)

    # An "operator" column that is filled on every row, even on riders' rows, names the company and not an employee.
    has_riders = "rider_id" not in layout.roles or nonzero_count("rider_id") > 0
    staff_id_is_company = has_riders and nonzero_count("staff_id") >= max(map(len, layout.sample))

    def interpret(cells: Sequence[str]) -> tuple[str, str, str]:
        operation, rider = meaning(cell(cells, "operation")), cell(cells, "rider_id")
        by_staff = any(means_staff(cells[column]) for column in kinds) or bool(is_staff_id(rider))
        by_staff = by_staff or (cell(cells, "staff_id") not in ("", "0") and not staff_id_is_company)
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
