"""Weigh what ids, names and positions show about which of a station list's ids the source rows use."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.stations.station import (
    SAME_SPOT_KM,
    Position,
    Station,
    are_distinct,
    id_key,
    name_key,
    nearest,
)

Scheme = Literal["id", "code"]  # The field of a list's entries that is taken as their id.
SCHEMES: tuple[Scheme, Scheme] = ("id", "code")

_CONTRADICTED_SHARE = 0.2  # Fewer contradictions than this may be reused ids, or chance.
_TELLING_SHARE = 0.1  # Fewer votes than this may come from stations that the list lacks.


class ListEvidence:
    """A station list, to be compared with stations as the rows describe them."""

    def __init__(self, entries: Sequence[Station]) -> None:
        self._by_id: dict[tuple[Scheme, str], list[Station]] = defaultdict(list)
        self._by_name: dict[str, list[Station]] = defaultdict(list)
        for entry in entries:
            for scheme in SCHEMES:
                if station_id := getattr(entry, scheme):
                    self._by_id[scheme, id_key(station_id)].append(entry)
            if entry.name:
                self._by_name[name_key(entry.name)].append(entry)
        self._by_latitude = sorted((entry for entry in entries if entry.position), key=_latitude)

    def with_id_of(self, station: Station, scheme: Scheme) -> list[Station]:
        return self._by_id.get((scheme, id_key(station.id or "")), [])

    def at(self, position: Position) -> list[Station]:
        """Return the entries at this very spot."""
        reach = SAME_SPOT_KM / 111  # In degrees of latitude.
        first, last = (bisect(self._by_latitude, position[0] + by, key=_latitude) for by in (-reach, reach))
        return [
            entry
            for entry in self._by_latitude[first:last]
            if entry.position and distance_km(entry.position, position) <= SAME_SPOT_KM
        ]

    def votes(self, stations: Sequence[Station]) -> list[Scheme]:
        """Return a vote from each station that fits only one scheme, in the order of the stations.

        A station fits a scheme if the entry with its id has its name or position. The mere presence of its id
        counts only if it has neither, or if no station's name or position tells the schemes apart.
        """
        agreeing = [[s for s in SCHEMES if self._agreement(station, s) > 0] for station in stations]
        do_facts_tell = any(len(schemes) == 1 for schemes in agreeing)
        fitting = (
            schemes
            if do_facts_tell and (station.name or station.position)
            else [s for s in SCHEMES if self.with_id_of(station, s)]
            for station, schemes in zip(stations, agreeing, strict=True)
        )
        return [schemes[0] for schemes in fitting if len(schemes) == 1]

    def ambiguous(self, stations: Sequence[Station]) -> list[Station]:
        """Return the stations whose id is one entry's id and another entry's code."""
        found = ((s, self.with_id_of(s, "id"), self.with_id_of(s, "code")) for s in stations)
        return [s for s, by_id, by_code in found if by_id and by_code and set(by_id).isdisjoint(by_code)]

    def are_enough(self, votes: int, stations: Sequence[Station]) -> bool:
        """Return whether this many votes can settle what the ambiguous ones among the stations mean."""
        return votes >= _TELLING_SHARE * len(self.ambiguous(stations))

    def contradicts(self, stations: Sequence[Station], scheme: Scheme) -> bool:
        """Return whether names and positions show that the stations' ids match this scheme only by chance."""
        found = [self._agreement(station, scheme) for station in stations if self.with_id_of(station, scheme)]
        return found.count(-1) > max(found.count(1), _CONTRADICTED_SHARE * len(found))

    def _agreement(self, station: Station, scheme: Scheme) -> int:
        """Return 1 if the entry with the station's id looks like it, -1 if another entry does, or else 0.

        A name that matches no entry shows nothing, because lists often spell names in their own way.
        """
        if not (claimed := self.with_id_of(station, scheme)):
            return 0
        if alike := self._looking_like(station):
            return -1 if set(alike).isdisjoint(claimed) else 1
        comparable = (e for e in claimed if (e.name and station.name) or (e.position and station.position))
        return int(any(not are_distinct(station, entry) for entry in comparable))

    def _looking_like(self, station: Station) -> list[Station]:
        named = self._by_name.get(name_key(station.name or ""), [])
        if not (position := station.position):
            return named
        if named:
            return nearest(named, position) or named
        return self.at(position) or self.at((position[1], position[0]))  # Either may have swapped its axes.


def _latitude(entry: Station) -> float:
    return entry.lat or 0.0
