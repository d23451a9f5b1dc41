"""Look up a station's index in a list of ids."""

from collections import defaultdict
from collections.abc import Sequence

from bikezones.tasks.stations.station import id_key, tidy_id


class Numbering:
    """Call it with an id to get that station's index, or None.

    It also accepts an id that a spreadsheet has changed, such as 94 or 94.0 for 094, if only one station
    matches.
    """

    def __init__(self, ids: Sequence[str]) -> None:
        self._exact = {station_id: number for number, station_id in enumerate(ids)}
        self._by_key = defaultdict(list)
        for station_id, number in self._exact.items():
            self._by_key[id_key(station_id)].append(number)

    def __call__(self, written: str | None) -> int | None:
        if written in self._exact:
            return self._exact[written]
        station_id = tidy_id(written) or ""
        candidates = self._by_key.get(id_key(station_id), [])
        return self._exact.get(station_id, candidates[0] if len(candidates) == 1 else None)
