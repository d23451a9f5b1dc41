"""Pull a source into the warehouse. Each file is parsed once, and again only if it or the settings change."""

import json
import re
import secrets
from contextlib import closing
from functools import cached_property
from pathlib import Path

from bikezones.tasks.base import progress
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute, shown
from bikezones.tasks.intake.delivery import Delivery, station_lists_of
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.reading import Reading, read_each
from bikezones.tasks.intake.staging import READER_VERSION
from bikezones.tasks.settings.groups import READING_SETTINGS, PullSettings, ReadingSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.moves import describe_moves
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.records import SourceRecord, StationList
from bikezones.tasks.warehouse.upkeep import open_for_writing
from bikezones.tasks.warehouse.warehouse import Warehouse


def pull(source: str, settings: PullSettings, *, keep: bool = True) -> Delivery:
    """List the source and the station list, and stage what is new. With `keep` false nothing is written."""
    origin = Source(source, settings)
    listed = origin.files(may_be_empty=settings.forget_missing)
    warehouse = open_for_writing(settings) if keep else Warehouse(settings)
    if keep:
        _make_way_for(listed, warehouse)
    stager = _Stager(warehouse, settings.only(ReadingSettings), keep=keep)
    list_files = (
        _pull_station_lists(stager, Source(settings.stations, settings, feed="station_information"))
        if settings.stations
        else []
    )
    files = stager.stage(origin, listed)
    lists = station_lists_of(list_files or files, is_among_dumps=not list_files)
    entries = [entry for staged in reversed(lists) for entry in stager.entries(staged)]
    read_with = settings.subset(READING_SETTINGS | {"s3_anonymous"})
    read_with["stations"] = settings.stations and shown(absolute(settings.stations, may_be_web=True))
    delivery = Delivery(
        origin.location, files, list_files, lists, entries, read_with, sorted(origin.passed_over)
    )
    _warn_of_moves(delivery, warehouse)
    return delivery


def _warn_of_moves(delivery: Delivery, warehouse: Warehouse) -> None:
    runs = [run for run in warehouse.live_runs().values() if run.trips] if delivery.listed else []
    known = {entry.digest for run in runs[-1:] for entry in run.recipe.all_lists}
    is_new = runs and any(entry.digest not in known for entry in delivery.station_lists)
    if is_new and (moves := describe_moves(catalog.stations_of(warehouse, runs[-1]), delivery.listed)):
        progress.log.warning(
            f"Warning: by the station list, {moves} since {runs[-1].day}. Stored days keep their positions, "
            "unless you backfill with --correct-stations."
        )


def _make_way_for(files: list[SourceFile], warehouse: Warehouse) -> None:
    demo = warehouse.demo_source()
    if demo and any(
        not re.fullmatch(rf"{re.escape(demo)}/synthetic-[\d-]+\.csv", file.location) for file in files
    ):
        progress.log.warning(
            "The demo's synthetic days are removed from the warehouse to make way for real ones."
        )
        warehouse.clear_demo()
        catalog.refresh(warehouse)


def _pull_station_lists(stager: "_Stager", source: Source) -> list[SourceRecord]:
    files = stager.stage(source, source.files(), is_station_list=True)
    if station_lists_of(files, is_among_dumps=False):
        return files
    refusal = next(filter(None, (file.contents.refusal for file in files)), None)
    why = "; ".join(
        note
        for file in files
        for part in file.contents.parts
        for note in part.notes
        if part.kind == "skipped"
    )
    raise BikezonesError(
        f"The station list cannot be read. {refusal}"
        if refusal
        else f"{source.location} is not a station list{f' ({why})' if why else ''}. "
        "Give --stations a file with ids, latitudes and longitudes."
    )


class _Stager:
    def __init__(
        self, warehouse: Warehouse, settings: ReadingSettings, *, keep: bool, remembers: bool = True
    ) -> None:
        self._known = warehouse.sources() if remembers else {}
        self._warehouse = warehouse
        self._settings = settings
        self._keep = keep
        self._folders = set(warehouse.store.folders("staged") if remembers else ())
        self._vouched_for: set[str] = set()
        self._new_lists: dict[str, bytes] = {}

    def stage(
        self, source: Source, files: list[SourceFile], *, is_station_list: bool = False
    ) -> list[SourceRecord]:
        if is_station_list:
            self._vouched_for = {file.location for file in files}
        unread = [file for file in files if not self.is_staged(file)]
        if len(unread) > 1:
            progress.step(f"Reading {len(unread):,} files", is_logged=True)
        with closing(read_each(source, unread, self._settings, self._vouched_for)) as readings:
            for done, file in enumerate(unread):
                progress.step(f"Reading {file.name}", done, len(unread))
                self._known[file.location] = self._record(file, next(readings))
        if self._keep:
            self._forget_departed(source, {file.location for file in files})
        return [self._known[file.location] for file in files]

    def entries(self, staged: StationList) -> list[Station]:
        if staged.key in self._new_lists:
            return [Station(*entry) for entry in json.loads(self._new_lists[staged.key])]
        return self._warehouse.read_station_list(staged)

    def _forget_departed(self, source: Source, listed: set[str]) -> None:
        """Their staged rows then last only for as long as a stored day is built from them."""
        for location in self._known.keys() - listed - self._vouched_for:
            if source.covers(location) or not ("://" in location or Path(location).exists()):
                self._warehouse.store.remove(f"sources/{digest(location)}.json")
                del self._known[location]

    def _read_with(self, file: SourceFile) -> str:
        return digest(
            [READER_VERSION, self._settings.subset(READING_SETTINGS), file.location in self._vouched_for]
        )

    def is_staged(self, file: SourceFile) -> bool:
        record = self._known.get(file.location)
        if record is None or (record.stamp, record.read_with) != (file.stamp, self._read_with(file)):
            return False
        has_files = any(part.days or part.entries for part in record.contents.parts)
        return not has_files or record.folder.removeprefix("staged/") in self._folders

    def _record(self, file: SourceFile, reading: Reading) -> SourceRecord:
        folder = f"staged/{secrets.token_hex(8)}"
        record = SourceRecord(
            location=file.location,
            stamp=file.stamp,
            read_with=self._read_with(file),
            folder=folder,
            contents=reading.contents,
        )
        self._new_lists |= {
            f"{folder}/{path.name}": path.read_bytes() for path in reading.folder.glob("*.json")
        }
        if self._keep and reading.is_lasting:
            self._folders.add(folder.removeprefix("staged/"))
            self._warehouse.create()
            if not reading.contents.refusal:
                self._warehouse.upload(reading.folder, folder)
            if learned := self._seen.learn(reading.mentions):
                self._warehouse.add_seen_stations(learned)
            self._warehouse.commit("sources", digest(file.location), record)
        return record

    @cached_property
    def _seen(self) -> Directory:
        return self._warehouse.seen_stations()


def read_station_list(location: str, settings: PullSettings) -> list[Station]:
    """As a pull would read it, but with nothing staged."""
    stager = _Stager(Warehouse(settings), settings.only(ReadingSettings), keep=False, remembers=False)
    files = _pull_station_lists(stager, Source(location, settings, feed="station_information"))
    return [
        entry
        for staged in reversed(station_lists_of(files, is_among_dumps=False))
        for entry in stager.entries(staged)
    ]
