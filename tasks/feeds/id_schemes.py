"""Choose how a status's entries refer to the warehouse's stations, from the evidence of names, positions and docks.

Matching ids alone prove little, because two systems of numbers from 1 overlap almost completely.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import Status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.settings.trucks import StatusIds
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import MOVED_KM, Station, name_key

_SAME_PLACE_KM, _SAME_SPOT_KM = 0.15, 0.03
# What one entry adds to a scheme's score: if it finds a station, if name or position agree, and if its docks fit.
# If name or position disagree, the second is subtracted.
_FOUND, _DESCRIPTION, _DOCKS = 1.0, 2.0, 4.0
# Scores within this share of the best are equal, and schemes that differ in fewer entries are one.
_TIE = 0.1

Ids = list[str | None]


class Scheme(NamedTuple):
    """One way to match. Each list has an item for each entry of the status."""

    column: str | None  # The title of the status's id column. None if its ids are not used.
    listed_as: str | None  # The field of the station list that holds those ids: "id", "code" or None.
    entries: list[Station]  # What the status and the list say about the station.
    keys: Ids  # Its id in the warehouse's scheme.
    numbers: list[int | None]  # Its index among the known stations.

    def describe(self) -> str:
        if self.column is None:
            return "names and positions"
        return f"{self.column} as the {f'{self.listed_as} in the station list' if self.listed_as else 'id in the trips'}"


def choose_scheme(
    status: Status, known: Sequence[Station], listed: Sequence[Station], status_ids: StatusIds
) -> Scheme:
    """Return the scheme with the best evidence. Raises if none fits, or if two that differ fit equally well."""
    stations = _KnownStations(known)
    scored = [(stations.score(status.stations, s), s) for s in _schemes(status, stations, listed, status_ids)]
    best = max((score for score, _ in scored), default=0)
    leaders = [scheme for score, scheme in scored if score >= (1 - _TIE) * best and score > 0]
    if not leaders:
        raise BikezonesError(
            f"{status.name}: its ids, such as {status.stations[0].id}, match none of the warehouse's, such as "
            f"{known[0].id}, or name other places. "
            "Give --stations the station list that belongs to this status, such as GBFS station_information."
        )
    if status.layout == "GBFS":  # By its specification, station_id is the id in station_information.
        leaders = [s for s in leaders if s.listed_as == "id" and s.column in ("station_id", None)] or leaders
    for rival in leaders[1:]:
        pairs = [pair for pair in zip(leaders[0].numbers, rival.numbers, strict=True) if None not in pair]
        if sum(one != other for one, other in pairs) > _TIE * len(pairs):
            raise BikezonesError(
                f"{status.name} fits the warehouse's stations in two ways that give different stations: with "
                f"{leaders[0].describe()}, and with {rival.describe()}. Choose the column with `id` under "
                '[status_columns] in bikezones.toml, and say what its ids are with status_ids = "trips", "id" or "code".'
            )
    return stations.completed(leaders[0])


def _schemes(
    status: Status, stations: "_KnownStations", listed: Sequence[Station], wanted: StatusIds
) -> Iterator[Scheme]:
    """Yield the schemes that the setting allows: first those that use ids, then those that do not."""
    own, columns = [stock.described for stock in status.stations], dict(_id_columns(status))
    fields = [wanted] if wanted in ("id", "code") else ["id", "code"]
    descriptions: list[tuple[str | None, list[Station]]] = []
    for (title, ids), field in product(columns.items(), fields):
        if any(found := _look_up(ids, listed, field)):
            entries = [
                mine if mine.position or not entry else entry for mine, entry in zip(own, found, strict=True)
            ]
            descriptions.append((field, entries))
            other_ids = [entry and (entry.code if field == "id" else entry.id) for entry in found]
            for keys in {"name": [], "trips": [ids]}.get(wanted, [ids, other_ids]):
                yield Scheme(title, field, entries, keys, stations.numbers(keys))
    if wanted in ("auto", "trips"):
        yield from (Scheme(title, None, own, ids, stations.numbers(ids)) for title, ids in columns.items())
    if wanted != "trips":
        for listed_as, entries in (*descriptions, (None, own)):
            yield stations.completed(Scheme(None, listed_as, entries, [None] * len(own), [None] * len(own)))


def _look_up(ids: Ids, listed: Sequence[Station], field: str) -> list[Station | None]:
    """Return the list's entry for each id. Of several with one id, the first counts: it is from the newest list."""
    by_field = {getattr(entry, field): entry for entry in reversed(listed) if getattr(entry, field)}
    find, entries = Numbering(list(by_field)), list(by_field.values())
    return [None if not station_id or (n := find(station_id)) is None else entries[n] for station_id in ids]


def _id_columns(status: Status) -> Iterator[tuple[str, Ids]]:
    """Yield the title and values of each id column. Ids such as BikePoints_12 are also tried as bare numbers."""
    for index, at in enumerate(status.columns.get("id", ())):
        ids = [stock.ids[index] for stock in status.stations]
        yield status.header[at], ids
        parts = [re.fullmatch(r"(\D+)(\d+)", station_id or "") for station_id in ids]
        if (
            len({part and part[1] for part in parts}) == 1
            and parts[0]
            and status.columns.keys() & {"name", "lat"}
        ):
            yield f"the number in {status.header[at]}", [part[2] if part else None for part in parts]


class _KnownStations:
    def __init__(self, known: Sequence[Station]) -> None:
        self._known, self._number_of = known, cache(Numbering([str(station.id) for station in known]))
        self._name_key = cache(name_key)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_cell: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, station in enumerate(known):
            if station.name:
                self._by_name[self._name_key(station.name)].append(number)
            if station.position:
                self._by_cell[_cell(station.position)].append(number)
        self._agreement = cache(self._compare)

    def numbers(self, ids: Ids) -> list[int | None]:
        return [self._number_of(station_id) if station_id else None for station_id in ids]

    def score(self, stocks: Sequence[Stock], scheme: Scheme) -> float:
        total = 0.0
        for stock, entry, number in zip(stocks, scheme.entries, scheme.numbers, strict=True):
            if number is not None:
                agreement = self._agreement(entry, number)
                total += _FOUND + _DESCRIPTION * agreement
                total += _DOCKS * (agreement >= 0 and _docks_fit(stock, self._known[number]))
        return total

    def _compare(self, entry: Station, number: int) -> int:
        """Return 1 if the name or position shows that an entry is this station, -1 if it is another, and otherwise 0."""
        station = self._known[number]
        apart = _km_apart(entry, station)
        namesakes = self._by_name.get(self._name_key(entry.name), []) if entry.name else []
        if (apart is not None and apart <= _SAME_PLACE_KM) or namesakes == [number]:
            return 1
        if (apart is not None and apart > MOVED_KM) or (namesakes and number not in namesakes):
            return -1
        return int(number in namesakes)

    def completed(self, scheme: Scheme) -> Scheme:
        """Match by name and position the entries whose id finds no station, or a wrong one. No station is used twice."""
        taken: dict[int, int] = {}  # The index of the entry, by the number of its station.
        found = [(index, n) for index, n in enumerate(scheme.numbers) if n is not None]
        for index, number in found:
            if self._agreement(scheme.entries[index], number) >= 0:
                taken.setdefault(number, index)
        for search in (self._named, self._at_the_spot):
            for index in sorted(set(range(len(scheme.entries))) - set(taken.values())):
                if (match := search(scheme.entries[index])) is not None:
                    taken.setdefault(match, index)
        placed = set(taken.values())
        for index, number in found:  # A station that has moved and been renamed keeps its id.
            if index not in placed:
                taken.setdefault(number, index)
        number_of = {index: number for number, index in taken.items()}
        return scheme._replace(numbers=[number_of.get(index) for index in range(len(scheme.entries))])

    def _named(self, entry: Station) -> int | None:
        namesakes = self._by_name.get(self._name_key(entry.name), []) if entry.name else []
        if len(namesakes) == 1 and _km_apart(entry, self._known[namesakes[0]]) is None:
            return namesakes[0]
        return self._nearest(entry, namesakes, MOVED_KM)

    def _at_the_spot(self, entry: Station) -> int | None:
        if not entry.position:
            return None
        row, column = _cell(entry.position)
        around = [
            n
            for cell in product(range(row - 1, row + 2), range(column - 1, column + 2))
            for n in self._by_cell.get(cell, ())
        ]
        return self._nearest(entry, around, _SAME_SPOT_KM)

    def _nearest(self, entry: Station, numbers: list[int], most_km: float) -> int | None:
        apart = ((_km_apart(entry, self._known[number]), number) for number in numbers)
        return min(((km, n) for km, n in apart if km is not None and km <= most_km), default=(0, None))[1]


def _km_apart(entry: Station, station: Station) -> float | None:
    """Return the distance, if both have a position. Some lists swap latitude and longitude, which is allowed for."""
    if not (entry.position and station.position):
        return None
    return min(distance_km(position, station.position) for position in (entry.position, entry.position[::-1]))


def _cell(position: tuple[float, float]) -> tuple[int, int]:
    return round(position[0] * 1000), round(position[1] * 1000)


def _docks_fit(stock: Stock, station: Station) -> bool:
    """Return whether the bikes and docks that an entry reports add up to about the station's capacity."""
    docks = stock.described.capacity or (stock.working_docks or 0) + stock.blocked_docks
    return bool(station.capacity and abs(docks - station.capacity) <= max(1, 0.05 * station.capacity))
