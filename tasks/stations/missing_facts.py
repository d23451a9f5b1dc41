"""Track which stations of a stored day lack a position, name or capacity, and whether a list can supply it."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel

from bikezones.tasks.base.digest import digest
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station


class StationLookup:
    """Finds the entries of a station list that a station could be, without choosing between the list's two ids."""

    def __init__(self, entries: Sequence[Station]) -> None:
        self._by_id = Directory(entries)
        self._by_code = Directory(entry._replace(id=entry.code) for entry in entries if entry.code)

    def candidates(self, station_id: str, name: str | None) -> list[Station]:
        """Return the entries that have this id as their id or their code, or else the one with the name."""
        found = [directory.by_id(Station(station_id)) for directory in (self._by_id, self._by_code)]
        return list(filter(None, found if any(found) else [self._by_id.by_name(name or station_id)]))


class MissingFacts(BaseModel, frozen=True):
    """The stations of a day that have no position, name or capacity.

    It is stored in the run's record, so a day can be compared with a new list without opening its tables.
    """

    unplaced: dict[str, str | None] = {}  # Id to name. A list with another id scheme may match the name.
    unnamed: list[str] = []
    without_capacity: list[str] = []
    declined: list[str] = []  # Digests of values that the day's lists offered and that were not used.

    @classmethod
    def of(cls, stations: Sequence[Station], listed: Sequence[Sequence[Station]]) -> Self:
        """Collect what `stations` lack. `listed` holds the station lists that the day was built with."""
        missing = cls(
            unplaced={str(s.id): s.name for s in stations if s.position is None},
            unnamed=[str(s.id) for s in stations if s.name is None],
            without_capacity=[str(s.id) for s in stations if s.capacity is None],
        )
        declined = {
            offer for entries in listed for offer in missing._values_offered_by(StationLookup(entries))
        }
        return missing.model_copy(update={"declined": sorted(declined)})

    def can_be_filled_by(self, listed: StationLookup) -> bool:
        """Return whether the list has a missing value that the day has not already declined."""
        return bool(self._values_offered_by(listed) - set(self.declined))

    def _values_offered_by(self, listed: StationLookup) -> set[str]:
        """Return a short digest of each (station, fact, value) that is missing here and present in the list."""
        lacking = {"position": self.unplaced, "name": self.unnamed, "capacity": self.without_capacity}
        return {
            digest([station, fact, value])[:8]
            for fact, stations in lacking.items()
            for station in stations
            for entry in listed.candidates(station, self.unplaced.get(station))
            if (value := getattr(entry, fact))
        }
