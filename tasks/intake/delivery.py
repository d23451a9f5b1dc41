"""What a pull found in a source."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.staging import rows_file, stations_file
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.contents import Contents, Part
from bikezones.tasks.warehouse.records import Slice, SourceRecord, StationList, extent_of, is_main


@dataclass(frozen=True)
class Delivery:
    source: str
    files: list[SourceRecord]
    list_files: list[SourceRecord]  # Those that --stations names.
    station_lists: list[StationList]
    listed: list[Station]  # Their entries, the list that wins first.
    read_with: dict[str, Any]  # The settings of the pull.
    passed_over: list[str]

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
        """Refused files whose days are unknown, so that no day's failure accounts for them."""
        return [str(file.refusal) for file in self.refused if not file.refused_days]

    def no_trips_error(self) -> BikezonesError:
        if self.refused:
            return BikezonesError("\n".join(str(file.refusal) for file in self.refused))
        found = "; ".join(
            f"{part.name}: {', '.join(part.notes) or f'no departures among its {part.kind}'}"
            for part in self.parts[:10]
        )
        return BikezonesError(f"{self.source} holds no trips ({found or 'empty'}). Point it at the dumps.")


def slices_of(record: SourceRecord, source: str) -> Iterator[Slice]:
    extent = extent_of([entry for part in record.contents.parts for entry in part.days.items()])
    for index, part in enumerate(record.contents.parts):
        busiest = max((rows.rows for rows in part.days.values()), default=0)
        for day, rows in part.days.items():
            yield Slice(
                key=f"{record.folder}/{rows_file(index, day)}",
                file=part.name,
                location=record.location,
                stamp=record.stamp,
                source=source,
                day=day,
                kind=part.kind,
                rows=rows.rows,
                digest=rows.digest,
                table_digest=part.digest,
                is_main=is_main(rows, busiest),
                origin_by_name=part.origin_by_name,
                destination_by_name=part.destination_by_name,
                sketch=rows.sketch,
                **extent,
            )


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
