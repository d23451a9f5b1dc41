"""Reduce who did what to an operation, a rider tag and a staff flag. Rider ids stop here."""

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
    """The columns whose cells the interpreter takes, in that order. None if the table says nothing of people."""
    is_tagged = layout.kind != "trips" and "rider_id" in layout.roles
    roles = (*ROLES, "bike_id") if is_tagged else ROLES
    return sorted({layout.roles[role] for role in roles if role in layout.roles} | set(layout.staff_columns))


def interpreter(layout: Layout, settings: ReadingSettings) -> Callable[[Sequence[str]], tuple[str, str, str]]:
    """The tag is a hash of bike and rider under a key that is thrown away, and read/number_riders.sql
    replaces even that before anything is stored.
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
    def says_staff(value: str) -> bool:
        """In English "personal" is a kind of membership, and in Spanish it is the staff."""
        is_staff_word = "staff" in (concepts(value.strip()) or ()) and not (
            is_english and fold(value) == "personal"
        )
        return is_staff_word or _plain_id(value).casefold() in staff_values

    def cell(cells: Sequence[str], role: str) -> str:
        return _plain_id(cells[place[layout.roles[role]]]) if role in layout.roles else ""

    def filled(role: str) -> int:
        values = layout.sample[layout.roles[role]] if role in layout.roles else ()
        return sum(_plain_id(value) != "0" for value in values)

    # An "operator" on every row, riders' too, is the company.
    has_riders = "rider_id" not in layout.roles or filled("rider_id") > 0
    names_company = has_riders and filled("staff_id") >= max(map(len, layout.sample))

    def interpret(cells: Sequence[str]) -> tuple[str, str, str]:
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
