"""Hold travel times against the distances between the stations, to catch a wrong unit or wrong labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.geo.great_circle import distances_km
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.feeds.travel_headers import NumberOf
from bikezones.tasks.feeds.travel_tables import REMEDY, TimeTable, minutes_between
from bikezones.tasks.feeds.travel_units import IN_A_MINUTE
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import Station

# Speeds are in km/h along the straight line.
_SLOWEST, _USUAL, _FASTEST = 1.5, 15, 120
_FASTEST_SHORT_DRIVE = 36  # Kilometres of road that are taken for minutes give about 45.
_FASTEST_PAIR = 200
_SHORTEST_KM = 0.3  # Between closer stations, the time says little about the speed.
_SHORT_DRIVE_KM = 2
_IN_A_KM = {"metres": 1000, "kilometres": 1, "miles": 0.621}
_USUAL_DETOUR = 1.35

_SAMPLED_ORIGINS = 200
_FEWEST_STATIONS = 6  # Among fewer, a correlation may be chance.
_WEAK, _STRONG, _CLEARLY_MORE = 0.4, 0.7, 0.05  # Correlations of times and distances.


@dataclass(frozen=True)
class Places:
    """The ids and positions of the stations. A position that is not known is NaN."""

    ids: list[str]
    lat: Floats
    lon: Floats

    @classmethod
    def of(cls, stations: Sequence[Station]) -> "Places":
        positions = np.array([station.position or (np.nan, np.nan) for station in stations], dtype=np.float64)
        return cls([str(station.id) for station in stations], *positions.reshape(-1, 2).T)

    def km_from(self, origins: Ints) -> Floats:
        return distances_km(self.lat[origins, None], self.lon[origins, None], self.lat, self.lon)

    def sample(self, matrix: Floats) -> tuple[Floats, Floats]:
        """Return the minutes and the kilometres of a sample of the pairs that have both."""
        origins = np.flatnonzero(~np.isnan(matrix).all(axis=1))
        origins = origins[:: len(origins) // _SAMPLED_ORIGINS + 1]
        minutes, km = matrix[origins], self.km_from(origins)
        usable = ~np.isnan(minutes) & (km >= _SHORTEST_KM)
        return minutes[usable], km[usable]


def usual_speed(minutes: Floats, km: Floats) -> float | None:
    """Return the median speed of these drives in km/h, or None if there are none."""
    if not len(km):
        return None
    return 60 / pace if (pace := float(np.median(minutes / km))) else math.inf


def check_speed(matrix: Floats, places: Places, unit: str | None, name: str) -> None:
    """Raise if the times imply an absurd speed. `unit` is the one that the file names, if any."""
    minutes, km = places.sample(matrix)
    if (speed := usual_speed(minutes, km)) is None:
        return
    if speed == math.inf:
        raise UnreadableFileError(name, "most of its times are 0. Leave unknown times blank.")
    likely = _likely_unit(60 / speed * IN_A_MINUTE[unit or "minutes"])
    short_drives = usual_speed(minutes[km < _SHORT_DRIVE_KM], km[km < _SHORT_DRIVE_KM]) or 0
    may_be_distances = not unit and likely in _IN_A_KM and short_drives > _FASTEST_SHORT_DRIVE
    if _SLOWEST <= speed <= _FASTEST and not may_be_distances:
        return
    if likely in _IN_A_KM:
        remedy = (
            f"They look like distances in {likely}. Give driving times, and name their unit in the header"
        )
    elif likely != (unit or "minutes"):
        remedy = f"They look like {likely}. If so, write `{likely}` in the header"
    else:
        remedy = "Check the stations' positions, and the unit in the header"
    shown = f"{speed:,.0f}" if speed >= 10 else f"{speed:.2g}"
    raise UnreadableFileError(
        name,
        f"read as {unit or 'minutes'}, its values imply that trucks drive {shown} km/h in a straight line. "
        f"{remedy}: in the title of the times' column, or the first cell of a square table.",
    )


def _likely_unit(value_a_km: float) -> str:
    """Return the unit in which a kilometre of straight line usually has about this value."""
    usual = {unit: 60 / _USUAL * count for unit, count in IN_A_MINUTE.items()}
    # No road is shorter than the straight line.
    usual |= {unit: _USUAL_DETOUR * count for unit, count in _IN_A_KM.items() if value_a_km > 0.95 * count}
    return min(usual, key=lambda unit: abs(math.log(value_a_km / usual[unit])))


def drop_impossible_times(matrix: Floats, places: Places, notes: list[str]) -> None:
    """Blank the times that no truck can drive, such as a 0 that stands for "no route". Adds a note about them."""
    dropped, example = 0, ""
    for origin, minutes in enumerate(matrix):
        km = places.km_from(np.array([origin]))[0]
        if len(too_fast := np.flatnonzero(60 * (km - _SHORTEST_KM) > _FASTEST_PAIR * minutes)):
            minutes[too_fast], dropped = np.nan, dropped + len(too_fast)
            example = example or f"from {places.ids[origin]} to {places.ids[too_fast[0]]}"
    if dropped:
        notes.append(
            f"{dropped:,} travel time(s), such as {example}, imply over {_FASTEST_PAIR} km/h and are ignored"
        )


def counted_labels(tables: Sequence[TimeTable]) -> range | None:
    """Return the tables' labels if they count up from 0 or 1 without a gap, as positions do. Otherwise None."""
    labels = {label for table in tables for label in table.labels}
    counted = range(first := int("0" not in labels), first + len(labels))
    return counted if labels and labels == set(map(str, counted)) else None


def check_labels(tables: Sequence[TimeTable], matrix: Floats, places: Places, notes: list[str]) -> None:
    """Raise if the labels are positions in a list, and not ids. `matrix` has the times with the labels as ids."""
    fit = _correlation(matrix, places)
    if (counted := counted_labels(tables)) and _are_positions(counted, tables, fit, places):
        raise UnreadableFileError(
            tables[0].name,
            f"it seems to be numbered by position, from {counted[0]} to {counted[-1]}: as ids, these labels do not "
            f"fit the stations and the distances between them. Label it with the stations' ids, such as {places.ids[-1]}.",
        )
    if len(places.ids) > 1 and np.isnan(matrix).all():
        example = "".join(f"Its labels are like {label[:20]!r}. " for label in tables[0].labels[:1])
        raise UnreadableFileError(
            tables[0].name,
            f"it has no time between two of the warehouse's stations, whose ids are like {places.ids[0]!r}. "
            f"{example}{REMEDY}",
        )
    if fit is not None and fit < _WEAK:
        notes.append(
            "the travel times hardly grow with the distance; check that their labels are the stations' ids"
        )


def _are_positions(counted: range, tables: Sequence[TimeTable], fit: float | None, places: Places) -> bool:
    number_of = Numbering(places.ids)
    known = sum(number_of(str(label)) is not None for label in counted)
    # As many labels as stations, from a 0 that is no station: this is a bare array unless the distances say otherwise.
    is_suspect = counted[0] == 0 and number_of("0") is None and len(counted) == len(places.ids)
    if fit is None:
        return is_suspect or (2 * known < len(counted) and known < len(places.ids))
    others = (
        minutes_between(tables, other, len(places.ids)) for other in _other_readings(counted, places.ids)
    )
    best_other = max(_correlation(matrix, places) or 0 for matrix in others)
    return fit < _WEAK or best_other > max(fit + (-0.01 if is_suspect else _CLEARLY_MORE), _STRONG)


def _other_readings(counted: range, ids: list[str]) -> list[NumberOf]:
    """Return the usual ways in which positions stand for stations: one off the id, or in the order of the ids."""
    number_of, numbers = Numbering(ids), range(len(ids))
    orders: tuple[Sequence[int | None], ...] = (
        [number_of(str(label + 1)) for label in counted],
        [number_of(str(label - 1)) for label in counted],
        sorted(numbers, key=lambda number: ids[number]),
        sorted(numbers, key=lambda number: (len(ids[number]), ids[number])),
    )
    return [dict(zip(map(str, counted), order, strict=False)).get for order in orders]


def _correlation(matrix: Floats, places: Places) -> float | None:
    """Return the rank correlation of times and distances, or None if there are too few times to tell.

    A file with only some pairs, such as those across a river, tells nothing.
    """
    is_given = ~np.isnan(matrix)
    stations = int((is_given.any(axis=0) | is_given.any(axis=1)).sum())
    minutes, km = places.sample(matrix)
    if stations < _FEWEST_STATIONS or 3 * is_given.sum() < stations**2 or len(np.unique(minutes)) < 3:
        return None
    ranks = [np.searchsorted(np.sort(values), values) for values in (minutes, km)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1]) if ranks[1].any() else None
