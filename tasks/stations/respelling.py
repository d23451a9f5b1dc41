"""Bring the rows' ways of naming one station together: a list's second id, damaged or prefixed names, and aliases."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station, are_distinct, id_key, name_key, tidy, tidy_id

_IDS_THAT_SHOW_A_SCHEME = 3
_DAMAGE = re.compile(r"[\ufffd?]+")
_PREFIX = re.compile(r".{2,30}?(?:[_:|]\s*|\s-\s)")


class Spelling(NamedTuple):
    """How the rows of one slice name a station."""

    slice: int
    id: str | None
    name: str | None


def respell(
    spellings: Sequence[Spelling], listed: Sequence[Station], seen: Directory, aliases: Mapping[str, str]
) -> tuple[dict[Spelling, Spelling], list[str]]:
    """The spellings that change, and notes on why."""
    ids, names = _second_ids(spellings, listed, seen), _mended_names(spellings, listed, seen)
    notes = []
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
        for _ in aliases:  # An alias may lead to another.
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


def _second_ids(
    spellings: Sequence[Spelling], listed: Sequence[Station], seen: Directory
) -> dict[tuple[int, str | None], str]:
    """The kind of id that the warehouse saw first lasts. Each slice's own kind is the one that most of its ids are of."""
    both = [entry for entry in listed if entry.id and entry.code]
    schemes = [
        {id_key(str(getattr(entry, kind))): entry for entry in reversed(both)} for kind in ("id", "code")
    ]

    def votes(ids: Iterable[str | None]) -> list[bool]:
        """For each id of just one kind, whether that is the second."""
        keys = (id_key(tidy_id(station_id) or "") for station_id in ids)
        return [key in schemes[1] for key in keys if (key in schemes[0]) != (key in schemes[1])]

    earliest = votes(seen.ids)[:_IDS_THAT_SHOW_A_SCHEME] if both else []
    keeps_second = 2 * sum(earliest) + any(earliest[:1]) > len(earliest)
    kept, other = schemes[::-1] if keeps_second else schemes
    by_slice = defaultdict(list)
    for spelling in spellings if earliest else ():
        by_slice[spelling.slice].append(spelling)
    changed = {}
    for number, own in by_slice.items():
        cast = votes({spelling.id for spelling in own})
        strangers = sum(vote != keeps_second for vote in cast)
        for spelling in own:
            entry = other.get(key := id_key(tidy_id(spelling.id) or ""))
            is_named_so = (
                entry
                and entry.name
                and spelling.name
                and not are_distinct(Station(None, spelling.name), entry)
            )
            if entry and (2 * strangers > len(cast) or (key not in kept and (strangers >= 3 or is_named_so))):
                changed[number, spelling.id] = str(entry.code if keeps_second else entry.id)
    return changed


def _mended_names(
    spellings: Sequence[Spelling], listed: Sequence[Station], seen: Directory
) -> dict[str, str]:
    """From a name in the rows to the one station's that it must be."""
    names = sorted({spelling.name for spelling in spellings if spelling.name})
    in_list = sorted({entry.name for entry in listed if entry.name})
    listed_keys = set(map(name_key, in_list))
    whole = [
        name
        for name in dict.fromkeys([*in_list, *seen.names, *names])
        if not (_DAMAGE.search(name) or _unscrambled(name))
    ]
    damaged_in_list = [name for name in in_list if _DAMAGE.search(name)]
    bare = _without_prefix(in_list or seen.names)
    own_bare = {name: key for key, found in _without_prefix(names).items() for name in found}
    mended = {}
    for name in names:
        if name in damaged_in_list or (name_key(name) in listed_keys and not _DAMAGE.search(name)):
            continue
        if _DAMAGE.search(name):
            matches = [other for other in whole if _could_be(name, other)]
            matches = [bare.get(own_bare.get(other, ""), [other])[0] for other in matches]
        else:
            matches = [other for other in damaged_in_list if _could_be(other, name)]
            matches = (
                matches
                or [other for other in _unscrambled(name) if other in whole]
                or bare.get(own_bare[name], [])
            )
        is_one_station = len(set(map(name_key, matches))) == 1 or not (in_list or _DAMAGE.search(name))
        if matches and is_one_station and (name_key(matches[0]) != name_key(name) or _DAMAGE.search(name)):
            mended[name] = matches[0]
    return mended


def _could_be(damaged: str, name: str) -> bool:
    pieces = _DAMAGE.split(tidy(damaged) or "")
    return any(pieces) and bool(
        re.fullmatch(r"[^\x00-\x7f]{1,3}".join(map(re.escape, pieces)), tidy(name) or "")
    )


def _unscrambled(name: str) -> list[str]:
    """UTF-8 that was once read as Windows-1252."""
    with suppress(UnicodeError):
        return [] if name.isascii() else [name.encode("cp1252").decode()]
    return []


def _without_prefix(names: Sequence[str]) -> dict[str, list[str]]:
    """The names by their key, less a prefix that a good share of them have, such as the system's own name."""
    prefixes = Counter(match[0] for name in names if (match := _PREFIX.match(name)))
    common = next(
        (prefix for prefix, count in prefixes.most_common(1) if count >= max(3, 0.3 * len(names))), ""
    )
    found = defaultdict(list)
    for name in names:
        found[name_key(name.removeprefix(common))].append(name)
    return found
