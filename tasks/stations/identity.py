"""Decide which station each id or name in the rows means."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from bikezones.tasks.dumps.vocabulary import PLACEHOLDERS, UNKNOWNS, fold
from bikezones.tasks.stations.station import Station, are_distinct, id_key, name_key, tidy, tidy_id


class Mention(NamedTuple):
    """One way in which rows refer to a station."""

    id: str | None
    name: str | None
    lat: float | None
    lon: float | None
    rows: int

    def station(self) -> Station:
        return Station(tidy_id(self.id), tidy(self.name), self.lat, self.lon)


class Directory:
    """Stations by id and by name. An id may have several entries, one for each of its names."""

    def __init__(self, stations: Iterable[Station] = ()) -> None:
        self._by_key: dict[str, list[Station]] = defaultdict(list)
        self._by_name: dict[str, list[Station]] = defaultdict(list)
        self.ids: list[str] = []  # Earliest first, like the names.
        self.names: list[str] = []
        for station in stations:
            self.add(station)

    def add(self, station: Station) -> None:
        if station.id:
            self.ids.append(station.id)
            self._by_key[id_key(station.id)].append(station)
        if station.name:
            self.names.append(station.name)
            self._by_name[name_key(station.name)].append(station)
            if station.id:  # Some dumps write "0093 Chilco & Robson" in one cell.
                self._by_name[name_key(station.id + station.name).lstrip("0")].append(station)

    def alike(self, station_id: str) -> list[Station]:
        return self._by_key.get(id_key(station_id), [])

    def by_id(self, wanted: Station) -> Station | None:
        """The entry whose id is the same number, unless names or positions show otherwise."""
        alike = sorted(
            self.alike(wanted.id or ""), key=lambda known: (known.id != wanted.id, known.position is None)
        )
        agreeing = (known for known in alike if not are_distinct(wanted, known))
        return next(agreeing, None) or next((known for known in alike if known.id == wanted.id), None)

    def by_name(self, name: str) -> Station | None:
        """The one station of that name. A name that several ids share identifies none."""
        named = self._by_name.get(name_key(name)) or self._by_name.get(name_key(name).lstrip("0"), [])
        named = [station for station in named if station.name == name] or named
        named = [station for station in named if station.id] or named
        return named[0] if len({station.id for station in named}) == 1 else None

    def learn(self, mentions: Iterable[Mention]) -> list[Station]:
        """Add the spellings and names not known yet, and return them. Of 094 and 94 the fuller is kept."""
        learned = []
        for mention in sorted(mentions, key=lambda mention: -len(tidy_id(mention.id) or "")):
            station = mention.station()
            known = self.by_id(station) if station.id else self.by_name(station.name or "")
            if known is None:
                is_news = bool(station.id) or name_key(station.name or "") not in self._by_name
            else:
                station = station._replace(id=known.id)
                names = {entry.name for entry in self.alike(known.id or "") if entry.id == known.id}
                is_news = bool(mention.id and station.name) and station.name not in names
            if is_news and (station.id or station.name):
                self.add(station)
                learned.append(station)
        return learned


@dataclass(frozen=True)
class Meaning:
    """`station_id` is None where the rows are not at a station."""

    mention: Mention
    station_id: str | None
    id_by_name: str | None  # For files that have no id column, where any name is a station.
    listed: Station | None
    is_excluded: bool
    listed_later: tuple[Station, ...] = ()


def identify(
    mentions: Sequence[Mention],
    station_list: Sequence[Station],
    later_lists: Sequence[Sequence[Station]],
    seen: Directory,
    excluded: Sequence[str],
) -> list[Meaning]:
    listed, *later = (
        Directory(_keyed_as_in_rows(entries, mentions)) for entries in (station_list, *later_lists)
    )
    markers = {marker for marker in _no_station_markers(mentions) if not listed.alike(marker)}
    meanings = []
    for mention in mentions:
        station = mention.station()
        entry, known = _look_up(station, listed, seen)
        later_entries = tuple(filter(None, (_look_up(station, directory, seen)[0] for directory in later)))
        descriptions = [found for found in (entry, *later_entries, known, station) if found]
        station_id = next(filter(None, (found.id for found in descriptions)), None)
        id_by_name = station_id or next(filter(None, (found.name for found in descriptions)), None)
        naming = entry or (None if station.name else next(iter(later_entries), None))
        names = list(filter(None, (station.name, naming and naming.name)))
        is_excluded = any(_matches(pattern, station_id, names) for pattern in excluded)
        if station.id in markers or _is_placeholder(station, naming):
            meanings.append(Meaning(mention, None, None, None, is_excluded))
        else:
            station_id = id_by_name if entry or later_entries else station_id
            meanings.append(Meaning(mention, station_id, id_by_name, entry, is_excluded, later_entries))
    return meanings


def _no_station_markers(mentions: Sequence[Mention]) -> set[str]:
    """Seoul writes X. Elsewhere that may be a station among others named by a letter."""
    letters = {
        mention.id for mention in mentions if mention.id and len(mention.id) == 1 and mention.id.isalpha()
    }
    return {"-1", "X"} if letters == {"X"} else {"-1"}


def _look_up(station: Station, listed: Directory, seen: Directory) -> tuple[Station | None, Station | None]:
    """The station's entry in the list, and its entry among those seen in rows."""
    known = seen.by_id(station) if station.id else seen.by_name(station.name or "")
    station_id = station.id or (known and known.id)
    entry = None
    if station_id:
        has_twin = len({other.id for other in seen.alike(station_id)}) > 1
        has_listed_twin = len({other.id for other in listed.alike(station_id)}) > 1
        # A list often words its names differently, so names are weighed only to choose between twins.
        entry = listed.by_id(
            station._replace(id=station_id) if has_twin or has_listed_twin else Station(station_id)
        )
    if entry is None and station.name and (named := listed.by_name(station.name)):
        if not station_id or not named.id:
            entry = named
        elif not (named.id and seen.alike(named.id)):  # The list has other ids: only its position helps.
            entry = named._replace(id=None)
    return entry or _listed_under_the_other_role(station, listed), known


def _listed_under_the_other_role(station: Station, listed: Directory) -> Station | None:
    """A lone "station" column may hold ids that look like names, or names that look like ids."""
    if station.id and not station.name:
        return listed.by_name(station.id) if any(map(str.isalpha, station.id)) else None
    return listed.by_id(Station(station.name)) if station.name and not station.id else None


def _is_placeholder(station: Station, entry: Station | None) -> bool:
    """A real id whose name a row merely lacks, as "unknown", is still a station."""
    name = fold((entry and entry.name) or station.name or "")
    identifier = fold(station.id) if station.id else name
    return name in PLACEHOLDERS or identifier in PLACEHOLDERS or identifier in UNKNOWNS


def _keyed_as_in_rows(station_list: Sequence[Station], mentions: Sequence[Mention]) -> list[Station]:
    """Use whichever of the list's two id columns more of the rows' ids match."""
    rows = Counter[str]()
    for mention in mentions:
        rows[id_key(tidy_id(mention.id) or "")] += mention.rows
    del rows[""]
    by_id = sum(rows[key] for key in {id_key(entry.id) for entry in station_list if entry.id})
    by_code = sum(rows[key] for key in {id_key(entry.code) for entry in station_list if entry.code})
    return (
        [entry._replace(id=entry.code) for entry in station_list] if by_code > by_id else list(station_list)
    )


def _matches(pattern: str, station_id: str | None, names: Sequence[str]) -> bool:
    if station_id and id_key(pattern) == id_key(station_id):
        return True
    texts = [text.casefold() for text in (station_id, *names) if text]
    return any(text == pattern.casefold() or fnmatchcase(text, pattern.casefold()) for text in texts)
