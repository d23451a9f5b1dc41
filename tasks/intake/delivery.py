"""What a pull found in a source."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.staging import stations_file
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.contents import Contents, Part
from bikezones.tasks.warehouse.ledger import Ledger
from bikezones.tasks.warehouse.records import SourceRecord, StationList


@dataclass(frozen=True)
class Delivery:
    source: str
    ledger: Ledger  # With the source's new versions.
    files: list[SourceRecord]
    list_files: list[SourceRecord]  # Those that --stations names.
    station_lists: list[StationList]
    listed: list[Station]  # The entries of those lists, starting with the list that takes precedence.
    read_with: dict[str, Any]  # The settings of the pull.
    passed_over: list[str]  # The names of hidden files, links and other things that were not read.

    @property
    def version_ids(self) -> set[str]:
        """The ledger's ids for the versions that are now in the source."""
        return {file.version_id for file in self.files if file.version_id}

    @property
    def parts(self) -> list[Part]:
        unread = [
            Part(name=name, kind="skipped", notes=["hidden, a link or not a file"])
            for name in self.passed_over
        ]
        return [part for file in self.files for part in file.contents.parts] + unread

    @property
    def refused(self) -> list[Contents]:
        return [file.contents for file in self.files if file.contents.refusal]

    def undated_refusals(self) -> list[str]:
        """Return the errors of refused files whose days are unknown. No day fails for them, so they are reported apart."""
        return [str(file.refusal) for file in self.refused if not file.refused_days]

    def no_trips_error(self) -> BikezonesError:
        if self.refused:
            return BikezonesError("\n".join(str(file.refusal) for file in self.refused))
        found = "; ".join(
            f"{part.name}: {', '.join(part.notes) or f'no departures among its {part.kind}'}"
            for part in self.parts[:10]
        )
        return BikezonesError(f"{self.source} holds no trips ({found or 'empty'}). Point it at the dumps.")


def station_lists_of(records: Iterable[SourceRecord], *, is_among_dumps: bool) -> list[StationList]:
    return [
        StationList(
            key=f"{record.folder}/{stations_file(index)}",
            file=part.name,
            digest=part.digest,
            is_among_dumps=is_among_dumps,
            location=record.location,
            stamp=record.stamp,
        )
        for record in records
        for index, part in enumerate(record.contents.parts)
        if part.entries
    ]
