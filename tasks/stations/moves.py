"""Notice stations that are not where they were."""

from collections.abc import Sequence

from bikezones.tasks.stations.gaps import Lookup
from bikezones.tasks.stations.station import MOVED_KM, Station, distance_km


def describe_moves(before: Sequence[Station], after: Sequence[Station]) -> str | None:
    now, moves = Lookup(after), []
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
