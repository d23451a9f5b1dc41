"""What a stored day does not know of its stations, and whether a station list could tell it."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel

from bikezones.tasks.base.digest import digest
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station


class StationLookup:
    """A list's entries by either of their ids."""

    def __init__(self, entries: Sequence[Station]) -> None:
        self._directory = Directory(
            [*entries, *(entry._replace(id=entry.code) for entry in entries if entry.code)]
        )

    def find(self, station_id: str, name: str | None) -> Station | None:
        return self._directory.by_id(Station(station_id)) or self._directory.by_name(name or station_id)


class MissingFacts(BaseModel, frozen=True):
    """Part of a run's record, so that days can be compared with a new list without opening their tables."""

    unplaced: dict[str, str | None] = {}  # With their names, which a list with other ids may know.
    unnamed: list[str] = []
    without_capacity: list[str] = []
    declined: list[str] = []  # Offers that the day has had and did not believe.

    @classmethod
    def of(cls, stations: Sequence[Station], listed: Sequence[Sequence[Station]]) -> Self:
        missing = cls(
            unplaced={str(s.id): s.name for s in stations if s.position is None},
            unnamed=[str(s.id) for s in stations if s.name is None],
            without_capacity=[str(s.id) for s in stations if s.capacity is None],
        )
        declined = {offer for entries in listed for offer in missing._offers(StationLookup(entries))}
        return missing.model_copy(update={"declined": sorted(declined)})

    def can_be_filled_by(self, listed: StationLookup) -> bool:
        return bool(self._offers(listed) - set(self.declined))

    def _offers(self, listed: StationLookup) -> set[str]:
        lacking = {"position": self.unplaced, "name": self.unnamed, "capacity": self.without_capacity}
        return {
            digest([station, fact, value])[:8]
            for fact, stations in lacking.items()
            for station in stations
            if (value := getattr(listed.find(station, self.unplaced.get(station)), fact, None))
        }
