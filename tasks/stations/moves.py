"""Notice stations that are not where they were, or are where another is."""

from bisect import bisect
from collections.abc import Sequence

from bikezones.tasks.stations.missing_facts import StationLookup
from bikezones.tasks.stations.station import MOVED_KM, Station, distance_km

_TWIN_KM = 0.005


def describe_moves(before: Sequence[Station], after: Sequence[Station]) -> str | None:
    now, moves = StationLookup(after), []
    for old in before:
        new = now.find(str(old.id), None)
        if (
            new
            and new.position
            and old.position
            and (km := distance_km(old.position, new.position)) > MOVED_KM
        ):
            moves.append(f"{old.id} by {km:.1f} km")
    return (
        f"{len(moves)} station(s) moved far, or their ids were reused ({', '.join(moves[:5])})"
        if moves
        else None
    )


def describe_twins(stations: Sequence[Station]) -> str | None:
    """Stations within a few metres of each other, which are often one station under two ids."""
    placed = sorted((station.position, str(station.id)) for station in stations if station.position)
    twins = []
    for index, (position, one) in enumerate(placed):
        level = placed[index + 1 : min(bisect(placed, ((position[0] + _TWIN_KM / 111, 0), "")), index + 20)]
        twins += [
            " and ".join(sorted((one, other)))
            for spot, other in level
            if distance_km(position, spot) < _TWIN_KM
        ]
    if not twins:
        return None
    return f"{len(twins)} pair(s) of stations are twins at one spot ({'; '.join(twins[:5])}); station_aliases merges them"
