"""Write warnings about stations that have moved, and about stations that share one position."""

from bisect import bisect
from collections.abc import Sequence

from bikezones.geo.great_circle import distance_km
from bikezones.tasks.stations.missing_facts import StationLookup
from bikezones.tasks.stations.station import MOVED_KM, Station

_TWIN_KM = 0.005


def describe_moves(before: Sequence[Station], after: Sequence[Station]) -> str | None:
    """Return a warning that names stations which moved more than `MOVED_KM`, or None if none did."""
    now, moves = StationLookup(after), []
    for old in before:
        places = [new.position for new in now.candidates(str(old.id), None) if new.position]
        if old.position and places and (km := min(distance_km(old.position, p) for p in places)) > MOVED_KM:
            moves.append(f"{old.id} by {km:.1f} km")
    return (
        f"{len(moves)} station(s) moved far, or their ids were reused ({', '.join(moves[:5])})"
        if moves
        else None
    )


def describe_twins(stations: Sequence[Station]) -> str | None:
    """Return a warning that names twins, or None if there are none.

    Twins are two stations within 5 m of each other. They are often one station with two ids.
    """
    placed = sorted((station.position, str(station.id)) for station in stations if station.position)
    twins = []
    for index, (position, one) in enumerate(placed):
        # The list is sorted by latitude, and a degree of it is 111 km: only the next few can be twins.
        end = min(bisect(placed, ((position[0] + _TWIN_KM / 111, 0), "")), index + 20)
        twins += [
            " and ".join(sorted((one, other)))
            for spot, other in placed[index + 1 : end]
            if distance_km(position, spot) < _TWIN_KM
        ]
    if not twins:
        return None
    return f"{len(twins)} pair(s) of stations are twins at one spot ({'; '.join(twins[:5])}); station_aliases merges them"
