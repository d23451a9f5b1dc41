"""Look up a station's position in a list of ids."""

from collections import defaultdict
from collections.abc import Sequence

from bikezones.tasks.stations.station import id_key, tidy_id


class Numbering:
    """Finds stations by id, however a spreadsheet has spelled it."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._exact = {station_id: number for number, station_id in enumerate(ids)}
        self._alike = defaultdict(list)
        for station_id, number in self._exact.items():
            self._alike[id_key(station_id)].append(number)

    def __call__(self, written: str | None) -> int | None:
        if written in self._exact:
            return self._exact[written]
        station_id = tidy_id(written) or ""
        alike = self._alike.get(id_key(station_id), [])
        return self._exact.get(station_id, alike[0] if len(alike) == 1 else None)
