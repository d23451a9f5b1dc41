"""Find the role of each column of a station status, from status_vocabulary.toml and the setting `status_columns`."""

import json
import re
import tomllib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from typing import Any

from bikezones.tasks.dumps.vocabulary import concepts, fold, known_concepts

VOCABULARY: dict[str, Any] = tomllib.loads(
    files("bikezones.tasks.feeds").joinpath("status_vocabulary.toml").read_text(encoding="utf-8")
)
VALUES = {meaning: frozenset(map(fold, words.split())) for meaning, words in VOCABULARY["values"].items()}
_FIXED = {
    fold(title): (role, rank)
    for role, titles in VOCABULARY["titles"].items()
    for rank, title in reversed(list(enumerate(titles.split())))
}
_ROLE_OF_CONCEPTS = {
    frozenset(s.split()): role for role, sets in VOCABULARY["concepts"].items() for s in sets
}
_MORE_WORDS = {
    fold(word): concept for concept, words in VOCABULARY["more_words"].items() for word in words.split()
}
_BY_CONCEPTS = 1000  # The rank of a title that is understood only from its words.
_BIKE_ROLES = ("bikes", "all_bikes", "bikes_of_a_type")

# The positions of the columns that have each role, the most trusted first.
Columns = dict[str, list[int]]


def find_columns(header: Sequence[str], mapped: Mapping[str, int | str]) -> Columns:
    """Return the roles of the columns. A mapped role has only its mapped column, or none if the header lacks it."""
    folded = [fold(title) for title in header]
    chosen = {role: _position(column, folded) for role, column in mapped.items()}
    found = [(*_role_of(title), at) for at, title in enumerate(header) if at not in chosen.values()]
    columns: Columns = defaultdict(list)
    for role, _, at in sorted(found):
        if role and role not in mapped:
            columns[role].append(at)
    columns |= {role: [at] for role, at in chosen.items() if at is not None}
    if alone := columns.pop("available", None):
        if not any(role in columns for role in _BIKE_ROLES):
            columns["bikes"] = alone
        elif "free_docks" not in columns and folded[alone[0]] in VALUES["empty"]:
            columns["free_docks"] = alone
    return dict(columns)


def is_status_header(header: Sequence[str], mapped: Mapping[str, int | str]) -> bool:
    columns = find_columns(header, mapped)
    has_what_is_needed = bool(columns.keys() & {"id", "name"}) and any(
        role in columns for role in _BIKE_ROLES
    )
    return has_what_is_needed and mapped.keys() <= columns.keys()


def is_header_of_rides(header: Sequence[str]) -> bool:
    """Return whether a table has trips, transactions or trucks. It names stations and bikes, but is not a status."""
    meanings = [known_concepts(title) for title in header]
    return any(
        m & {"operation", "rider", "truck"} or ("start" in m and m & {"time", "date"}) for m in meanings
    )


def suggest_mapping(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a [status_columns] block for the user to correct. Unknown roles get the next columns of numbers."""
    columns = find_columns(header, {})
    chosen = {role: columns[role][0] for role in ("id", "bikes", "free_docks") if role in columns}
    if "all_bikes" in columns:
        chosen.setdefault("bikes", columns["all_bikes"][0])
    unused = [at for at in range(len(header)) if not any(at in taken for taken in columns.values())]
    if "id" not in chosen and unused:
        chosen["id"] = unused.pop(0)
    counts = (at for at in unused if all(re.fullmatch(r"\d{0,3}", row[at]) for row in rows if at < len(row)))
    chosen |= dict(
        zip((role for role in ("bikes", "free_docks") if role not in chosen), counts, strict=False)
    )
    titles = {"id": "?", "bikes": "?"} | {role: header[at] for role, at in chosen.items()}
    lines = (f"{role} = {json.dumps(title, ensure_ascii=False)}" for role, title in titles.items())
    return "\n".join(["[status_columns]", *lines])


def _position(column: int | str, folded: list[str]) -> int | None:
    if isinstance(column, int):
        return column - 1 if 0 < column <= len(folded) else None
    return folded.index(fold(column)) if fold(column) in folded else None


@lru_cache(maxsize=1024)
def _role_of(title: str) -> tuple[str, int]:
    """Return a title's role, or "" if it has none, and its rank among the titles of that role."""
    if fold(title) in _FIXED:
        return _FIXED[fold(title)]
    if "." in title.strip(". ") and " " not in title.strip():  # A nested key, such as extra.uid.
        role, rank = _role_of(title.rpartition(".")[2])
        return role, rank + 100 * title.count(".")
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    more = {_MORE_WORDS[fold(word)] for word in words if fold(word) in _MORE_WORDS}
    rest = " ".join(word for word in words if fold(word) not in _MORE_WORDS)
    meaning = concepts(rest if more else title) if rest else frozenset()
    if meaning is None:
        return "", 0
    meaning = frozenset("capacity" if concept == "dock" else concept for concept in meaning | more)
    if meaning & {"bike", "capacity", "stock"}:  # "Number of bikes at the station" is "bikes".
        meaning -= {"count", "number", "name", "station", "time"}
    elif meaning & {"lat", "lon", "available"}:
        meaning -= {"count", "number", "name", "position", *(() if "available" in meaning else ("station",))}
    return _ROLE_OF_CONCEPTS.get(meaning, ""), _BY_CONCEPTS + (meaning == {"date"}) - (
        {"station", "id"} <= meaning
    )
