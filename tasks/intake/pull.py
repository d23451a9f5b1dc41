"""Pull a source into the warehouse. Each file is parsed once, and again only if it or the settings change."""

import csv
import secrets
from contextlib import ExitStack
from functools import cached_property

import duckdb

from bikezones.tasks.base import progress
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.recipes import station_lists_of
from bikezones.tasks.intake.staging import READER_VERSION, read_file
from bikezones.tasks.settings.groups import READING_SETTINGS, PullSettings, ReadingSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.contents import Contents
from bikezones.tasks.warehouse.records import SourceRecord, StationList
from bikezones.tasks.warehouse.warehouse import Warehouse

# What strange content can raise in a parser. One such file must not stop the others.
_UNFORESEEN = (
    ValueError,
    LookupError,
    ArithmeticError,
    csv.Error,
    duckdb.DataError,
    duckdb.InvalidInputException,
)


def pull(source: str, settings: PullSettings, *, keep: bool = True) -> Delivery:
    """List the source and the station list, and stage what is new. With `keep` false nothing is written."""
    warehouse, origin = Warehouse(settings), Source(source, settings)
    listed = origin.files()
    if keep:
        _make_way_for(listed, warehouse)
    stager = _Stager(warehouse, settings.only(ReadingSettings), keep=keep)
    given_lists = (
        _pull_station_lists(stager, Source(settings.stations, settings)) if settings.stations else []
    )
    files = stager.stage(origin, listed)
    read_with = settings.subset(READING_SETTINGS | {"s3_anonymous"})
    read_with["stations"] = settings.stations and absolute(settings.stations)
    station_lists = given_lists or station_lists_of(files, is_among_dumps=True)
    return Delivery(origin.location, files, station_lists, read_with)


def _make_way_for(files: list[SourceFile], warehouse: Warehouse) -> None:
    demo = warehouse.demo_source()
    if demo and not all(file.location.startswith(demo + "/") for file in files):
        progress.log.warning(
            "The demo's synthetic days are removed from the warehouse to make way for real ones."
        )
        warehouse.clear_demo()
        catalog.refresh(warehouse)


def _pull_station_lists(stager: "_Stager", source: Source) -> list[StationList]:
    files = stager.stage(source, source.files())
    if lists := station_lists_of(files, is_among_dumps=False):
        return lists
    refusal = next(filter(None, (file.contents.refusal for file in files)), None)
    raise BikezonesError(
        f"The station list cannot be read. {refusal}"
        if refusal
        else f"{source.location} is not a station list. Give --stations a file with ids, latitudes and longitudes."
    )


class _Stager:
    def __init__(self, warehouse: Warehouse, settings: ReadingSettings, *, keep: bool) -> None:
        self._known = warehouse.sources()
        self._warehouse = warehouse
        self._settings = settings
        self._keep = keep
        self._folders = set(warehouse.store.folders("staged"))
        self._read_with = digest([READER_VERSION, settings.subset(READING_SETTINGS)])

    def stage(self, source: Source, files: list[SourceFile]) -> list[SourceRecord]:
        unread = [file for file in files if not self._is_staged(file)]
        for done, file in enumerate(unread):
            progress.step(f"Reading {file.name}", done, len(unread))
            self._known[file.location] = self._read(source, file)
        return [self._known[file.location] for file in files]

    def _is_staged(self, file: SourceFile) -> bool:
        record = self._known.get(file.location)
        if record is None or (record.stamp, record.read_with) != (file.stamp, self._read_with):
            return False
        has_files = any(part.days or part.entries for part in record.contents.parts)
        return not has_files or record.folder.removeprefix("staged/") in self._folders

    def _read(self, source: Source, file: SourceFile) -> SourceRecord:
        folder = f"staged/{secrets.token_hex(8)}"
        identity = {
            "location": file.location,
            "stamp": file.stamp,
            "read_with": self._read_with,
            "folder": folder,
        }
        with scratch_folder() as scratch, ExitStack() as opened:
            try:
                stream = opened.enter_context(source.open(file))
            except (OSError, BikezonesError) as error:  # Not the content's fault, so not remembered.
                return SourceRecord(**identity, contents=Contents(refusal=explain(error)))
            try:
                contents, mentions = read_file(stream, file.name, self._settings, scratch)
            except _UNFORESEEN as error:  # Only the kind is named: the message may quote a rider's row.
                problem = (
                    f"reading it failed unexpectedly ({type(error).__name__}). Export it again as plain CSV."
                )
                return SourceRecord(**identity, contents=Contents(refusal=f"{file.name}: {problem}"))
            record = SourceRecord(**identity, contents=contents)
            if self._keep:
                self._warehouse.create()
                if not contents.refusal:
                    self._warehouse.upload(scratch, folder)
                if learned := self._seen.learn(mentions):
                    self._warehouse.add_seen_stations(learned)
                self._warehouse.commit("sources", digest(file.location), record)
        return record

    @cached_property
    def _seen(self) -> Directory:
        return self._warehouse.seen_stations()
