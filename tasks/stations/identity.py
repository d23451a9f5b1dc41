"""Decide which station each id or name in the source rows refers to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bikezones.tasks.dumps.vocabulary import PLACEHOLDERS, UNKNOWNS, fold
from bikezones.tasks.settings.groups import StationSettings
from bikezones.tasks.stations.scope import is_left_out, matches_any
from bikezones.tasks.stations.station import (
    Position,
    Station,
    are_distinct,
    id_key,
    name_key,
    nearest,
    tidy,
    tidy_id,
)


class Mention(NamedTuple):
    """One distinct combination of station id, name and position that occurs in the source rows."""

    id: str | None
    name: str | None
    lat: float | None
    lon: float | None
    rows: int  # How many rows have this combination.

    def station(self) -> Station:
        return Station(tidy_id(self.id), tidy(self.name), self.lat, self.lon)


class Directory:
    """An index of stations by id and by name. An id may have several entries, one for each of its names."""

    def __init__(self, stations: Iterable[Station] = ()) -> None:
        self._by_key: dict[str, list[Station]] = defaultdict(list)
        self._by_name: dict[str, list[Station]] = defaultdict(list)
        self.stations: list[Station] = []  # In the order in which they were added, like `names`.
        self.names: list[str] = []
        for station in stations:
            self.add(station)

    def add(self, station: Station) -> None:
        self.stations.append(station)
        if station.id:
            self._by_key[id_key(station.id)].append(station)
        if station.name:
            self.names.append(station.name)
            self._by_name[name_key(station.name)].append(station)
            if station.id:  # Some dumps write "0093 Chilco & Robson" in one cell.
                self._by_name[name_key(station.id + station.name).lstrip("0")].append(station)

    def with_same_key(self, station_id: str) -> list[Station]:
        """Return the entries whose id has the same `id_key`, such as 094 and 94."""
        return self._by_key.get(id_key(station_id), [])

    def by_id(self, wanted: Station) -> Station | None:
        """Return the entry with the same id key as `wanted`, or None. An identical id is preferred.

        An entry whose name or position shows that it is another station is used only if its id is identical
        and no other entry fits.
        """
        candidates = sorted(
            self.with_same_key(wanted.id or ""),
            key=lambda known: (known.id != wanted.id, known.position is None),
        )
        agreeing = (known for known in candidates if not are_distinct(wanted, known))
        return next(agreeing, None) or next((known for known in candidates if known.id == wanted.id), None)

    def named(self, name: str) -> list[Station]:
        """Return the entries with this name. Those with the exact spelling, and those with an id, are preferred."""
        named = self._by_name.get(name_key(name)) or self._by_name.get(name_key(name).lstrip("0"), [])
        named = [station for station in named if station.name == name] or named
        return [station for station in named if station.id] or named

    def by_name(self, name: str, near: Position | None = None) -> Station | None:
        """Return the station with this name. Of several that share it, return the one at `near`, or else None."""
        named = self.named(name)
        if near and not (named and named[0].id and len({station.id for station in named}) == 1):
            named = nearest(named, near) or named
        return named[0] if len({station.id for station in named}) == 1 else None

    def learn(self, mentions: Iterable[Mention]) -> list[Station]:
        """Add the ids and names that are not known yet, and return the new entries.

        If the mentions spell one id in several ways, such as 094 and 94, the longest spelling is kept.
        """
        learned = []
        for mention in sorted(mentions, key=lambda mention: -len(tidy_id(mention.id) or "")):
            station = mention.station()
            known = self.by_id(station) if station.id else self.by_name(station.name or "")
            if known is None:
                is_new = bool(station.id) or name_key(station.name or "") not in self._by_name
            else:
                station = station._replace(id=known.id)
                names = {entry.name for entry in self.with_same_key(known.id or "") if entry.id == known.id}
                is_new = bool(mention.id and station.name) and station.name not in names
            if is_new and (station.id or station.name):
                self.add(station)
                learned.append(station)
        return learned


@dataclass(frozen=True)
class Identification:
    """The station that a mention refers to."""

    mention: Mention
    station_id: str | None  # None if the rows are not at a station, as for a dockless ride.
    id_by_name: str | None  # The id to use in files without an id column, where every name is a station.
    listed: Station | None  # The entry in the day's own station list.
    is_excluded: bool
    listed_later: tuple[Station, ...] = ()  # The entries in later lists, which only fill in missing facts.


def identify(
    mentions: Sequence[Mention],
    station_list: Sequence[Station],
    later_lists: Sequence[Sequence[Station]],
    seen: Directory,
    settings: StationSettings,
) -> list[Identification]:
    """Identify each mention from the station lists and from the stations `seen` in source rows so far.

    The lists must have the kind of id that the rows use, as `join_list` returns them. An entry without an id goes
    by its code.
    """
    listed, *later = (
        Directory(entry if entry.id else entry._replace(id=entry.code) for entry in entries)
        for entries in (station_list, *later_lists)
    )
    markers = {marker for marker in _no_station_markers(mentions) if not listed.with_same_key(marker)}
    identifications = []
    for mention in mentions:
        station = mention.station()
        entry, known = _look_up(station, listed, seen)
        later_entries = tuple(filter(None, (_look_up(station, directory, seen)[0] for directory in later)))
        descriptions = [found for found in (entry, *later_entries, known, station) if found]
        station_id = next(filter(None, (found.id for found in descriptions)), None)
        id_by_name = station_id or next(filter(None, (found.name for found in descriptions)), None)
        naming_entry = entry or (None if station.name else next(iter(later_entries), None))
        names = [station.name, naming_entry.name if naming_entry else None]
        if station.id in markers or _is_placeholder(station, naming_entry):
            is_excluded = matches_any(settings.exclude_stations, station_id, names)
            identifications.append(Identification(mention, None, None, None, is_excluded))
        else:
            is_excluded = is_left_out(station_id, names, settings)
            station_id = id_by_name if entry or later_entries else station_id
            identifications.append(
                Identification(mention, station_id, id_by_name, entry, is_excluded, later_entries)
            )
    return identifications


def _no_station_markers(mentions: Sequence[Mention]) -> set[str]:
    """Return the ids that mean "not at a station": -1, and X as in Seoul's data.

    If other ids are single letters too, X is taken to be a real station.
    """
    letters = {
        mention.id for mention in mentions if mention.id and len(mention.id) == 1 and mention.id.isalpha()
    }
    return {"-1", "X"} if letters == {"X"} else {"-1"}


def _look_up(station: Station, listed: Directory, seen: Directory) -> tuple[Station | None, Station | None]:
    """Return the station's entry in the list, and its entry among the stations seen in rows."""
    known = seen.by_id(station) if station.id else seen.by_name(station.name or "")
    station_id = station.id or (known and known.id)
    entry = None
    if station_id:
        is_ambiguous_in_rows = len({other.id for other in seen.with_same_key(station_id)}) > 1
        is_ambiguous_in_list = len({other.id for other in listed.with_same_key(station_id)}) > 1
        # A list often spells names differently from the rows. So names are compared only when several ids
        # have the same key, such as 3.1 and 3.10.
        entry = listed.by_id(
            station._replace(id=station_id)
            if is_ambiguous_in_rows or is_ambiguous_in_list
            else Station(station_id)
        )
    if entry is None and station.name and (named := listed.by_name(station.name, station.position)):
        if not station_id or not named.id:
            entry = named
        elif not (named.id and seen.with_same_key(named.id)):
            # The list uses other ids than the rows, so take everything but its id.
            entry = named._replace(id=None)
    return entry or _look_up_with_id_and_name_swapped(station, listed), known


def _look_up_with_id_and_name_swapped(station: Station, listed: Directory) -> Station | None:
    """Look up an id as a name, or a name as an id.

    A single "station" column may hold ids that look like names, or names that look like ids.
    """
    if station.id and not station.name:
        return listed.by_name(station.id) if any(map(str.isalpha, station.id)) else None
    return listed.by_id(Station(station.name)) if station.name and not station.id else None


def _is_placeholder(station: Station, entry: Station | None) -> bool:
    """Return whether the id or name is a placeholder, such as "Virtual Station", and not a real station.

    A real id with the name "unknown" is still a station: the row only lacks its name.
    """
    name = fold((entry and entry.name) or station.name or "")
    identifier = fold(station.id) if station.id else name
    return name in PLACEHOLDERS or identifier in PLACEHOLDERS or identifier in UNKNOWNS
