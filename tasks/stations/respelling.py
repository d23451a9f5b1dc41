"""Rewrite the ids and names in source rows so that each station has only one.

This covers a station list's second id, names with damaged characters or a common prefix, and the user's
aliases.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from bikezones.tasks.settings.groups import LoadingSettings
from bikezones.tasks.stations.identity import Directory, Mention
from bikezones.tasks.stations.list_evidence import SCHEMES, ListEvidence
from bikezones.tasks.stations.station import Station, are_distinct, id_key, name_key, tidy, tidy_id

_IDS_THAT_DECIDE_THE_SCHEME = 3
_DAMAGE = re.compile(r"[\ufffd?]+")  # What a wrong encoding leaves in place of a character.
_PREFIX = re.compile(r".{2,30}?(?:[_:|]\s*|\s-\s)")


class Spelling(NamedTuple):
    """A station's id and name as written in one slice (the staged rows of one source table for one day)."""

    slice: int
    id: str | None
    name: str | None


def respell(
    spellings: Sequence[Spelling],
    mentions: Sequence[Mention],
    listed: Sequence[Station],
    seen: Directory,
    settings: LoadingSettings,
) -> tuple[dict[Spelling, Spelling], list[str]]:
    """Return a mapping from old to new for the spellings that change, and notes that explain the changes."""
    ids = _ids_in_the_kept_scheme(spellings, mentions, listed, seen) if settings.station_ids == "auto" else {}
    names, aliases, notes = _repaired_names(spellings, listed, seen), settings.station_aliases, []
    if ids:
        notes.append(
            f"{len(set(ids.values()))} station(s) go by the list's other id here, and keep the one that the warehouse has"
        )
    if names:
        examples = ", ".join(f"{old} as {new}" for old, new in list(names.items())[:3])
        notes.append(
            f"{len(names)} name(s) were matched through damage or a common prefix, such as {examples}"
        )
    by_id = {id_key(tidy_id(old) or ""): new for old, new in aliases.items()}
    by_name = {name_key(old): new for old, new in aliases.items()}
    changes = {}
    for old in spellings:
        new = old._replace(id=ids.get((old.slice, old.id), old.id), name=names.get(old.name or "", old.name))
        for _ in aliases:  # Repeated, because an alias may point to another alias.
            if new.id:
                new = new._replace(
                    id=by_id.get(id_key(tidy_id(new.id) or ""))
                    or by_name.get(name_key(new.name or ""))
                    or new.id
                )
            else:
                new = new._replace(name=by_name.get(name_key(new.name or ""), new.name))
        if new != old:
            changes[old] = new
    return changes, notes


def _ids_in_the_kept_scheme(
    spellings: Sequence[Spelling], mentions: Sequence[Mention], listed: Sequence[Station], seen: Directory
) -> dict[tuple[int, str | None], str]:
    """Map (slice, id) to the station's id in the scheme that the warehouse keeps.

    A station list may have two id schemes, `id` and `code`. The warehouse keeps the scheme that it saw first.
    If most votes of a slice are for the other scheme, the whole slice is translated. Otherwise an id that exists
    only in the other scheme is translated if its name agrees, or if that scheme has at least three votes.
    """
    both = [entry for entry in listed if entry.id and entry.code]
    evidence = ListEvidence(both)
    if not (earliest := evidence.votes(seen.stations)[:_IDS_THAT_DECIDE_THE_SCHEME] if both else []):
        return {}
    other, kept = sorted(SCHEMES, key=lambda scheme: (earliest.count(scheme), scheme == earliest[0]))
    described = {(mention.id, mention.name): mention.station() for mention in mentions}
    by_slice: dict[int, dict[str, Station]] = defaultdict(dict)
    for number, written, name in spellings:
        if written and (written, name) in described and (name or written not in by_slice[number]):
            by_slice[number][written] = described[written, name]
    changed: dict[tuple[int, str | None], str] = {}
    for number, own in by_slice.items():
        votes = evidence.votes(stations := list(own.values()))
        for_other = votes.count(other) if evidence.are_enough(votes.count(other), stations) else 0
        for written, station in own.items():
            for entry in evidence.with_id_of(station, other)[:1]:
                name_agrees = (
                    entry.name and station.name and not are_distinct(Station(None, station.name), entry)
                )
                is_stray = not evidence.with_id_of(station, kept) and (for_other >= 3 or name_agrees)
                if 2 * for_other > len(votes) or is_stray:
                    changed[number, written] = getattr(entry, kept)
    return changed


def _repaired_names(
    spellings: Sequence[Spelling], listed: Sequence[Station], seen: Directory
) -> dict[str, str]:
    """Map each damaged or differently prefixed name in the rows to the known station name that it matches."""
    names = sorted({spelling.name for spelling in spellings if spelling.name})
    in_list = sorted({entry.name for entry in listed if entry.name})
    listed_keys = set(map(name_key, in_list))
    intact = [
        name
        for name in dict.fromkeys([*in_list, *seen.names, *names])
        if not (_DAMAGE.search(name) or _undo_mojibake(name))
    ]
    damaged_in_list = [name for name in in_list if _DAMAGE.search(name)]
    known_by_key = _group_without_prefix(in_list or seen.names)
    key_of_name = {name: key for key, found in _group_without_prefix(names).items() for name in found}
    repaired = {}
    for name in names:
        if name in damaged_in_list or (name_key(name) in listed_keys and not _DAMAGE.search(name)):
            continue
        if _DAMAGE.search(name):
            matches = [other for other in intact if _matches_damaged(name, other)]
            matches = [known_by_key.get(key_of_name.get(other, ""), [other])[0] for other in matches]
        else:
            matches = [other for other in damaged_in_list if _matches_damaged(other, name)]
            matches = (
                matches
                or [other for other in _undo_mojibake(name) if other in intact]
                or known_by_key.get(key_of_name[name], [])
            )
        is_one_station = len(set(map(name_key, matches))) == 1 or not (in_list or _DAMAGE.search(name))
        if matches and is_one_station and (name_key(matches[0]) != name_key(name) or _DAMAGE.search(name)):
            repaired[name] = matches[0]
    return repaired


def _matches_damaged(damaged: str, name: str) -> bool:
    """Return whether `damaged` equals `name` if each damaged part stands for 1 to 3 non-ASCII characters."""
    pieces = _DAMAGE.split(tidy(damaged) or "")
    return any(pieces) and bool(
        re.fullmatch(r"[^\x00-\x7f]{1,3}".join(map(re.escape, pieces)), tidy(name) or "")
    )


def _undo_mojibake(name: str) -> list[str]:
    """If the name is UTF-8 that was wrongly decoded as Windows-1252, return [the original]. Otherwise return []."""
    with suppress(UnicodeError):
        return [] if name.isascii() else [name.encode("cp1252").decode()]
    return []


def _group_without_prefix(names: Sequence[str]) -> dict[str, list[str]]:
    """Group the names by `name_key`, after removing a common prefix such as the system's own name.

    A prefix is common if at least three names, and at least 30% of all names, start with it.
    """
    prefixes = Counter(match[0] for name in names if (match := _PREFIX.match(name)))
    common = next(
        (prefix for prefix, count in prefixes.most_common(1) if count >= max(3, 0.3 * len(names))), ""
    )
    found = defaultdict(list)
    for name in names:
        found[name_key(name.removeprefix(common))].append(name)
    return found
