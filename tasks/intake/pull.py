"""Pull a source into the warehouse. Each file is parsed once, and again only if it or the settings change."""

import re
import secrets
from functools import cached_property
from pathlib import Path

from bikezones.tasks.base import progress
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import lists
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.intake.delivery import Delivery, station_lists_of
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.reading import READER_VERSION, read_into
from bikezones.tasks.intake.versions import Recorder
from bikezones.tasks.settings.groups import READING_SETTINGS, PullSettings, ReadingSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.moves import describe_moves
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import catalog, views
from bikezones.tasks.warehouse.records import SourceRecord
from bikezones.tasks.warehouse.upkeep import open_for_writing
from bikezones.tasks.warehouse.warehouse import Warehouse


def pull(source: str, settings: PullSettings, preview: Warehouse | None = None) -> Delivery:
    """List the source and the station list, stage what is new, and record it in the ledger.

    With `preview`, that warehouse is used in place of the real one.
    """
    origin = Source(source, settings)
    listed = origin.files(may_be_empty=settings.forget_missing)
    warehouse = preview or open_for_writing(settings)
    _remove_demo_if_real(listed, warehouse)
    recorder = Recorder(warehouse, origin.location, settings.timezone)
    stager = _Stager(warehouse, settings)
    list_files = stager.stage_station_lists(settings.stations) if settings.stations else []
    files = stager.stage(origin, listed, recorder)
    station_lists = station_lists_of(list_files or files, is_among_dumps=not list_files)
    entries = [entry for staged in reversed(station_lists) for entry in warehouse.read_station_list(staged)]
    warehouse.set_newest_station_lists(station_lists)
    read_with = settings.subset(READING_SETTINGS | {"s3_anonymous", "deliveries"})
    read_with |= settings.stations_for_the_record()
    passed_over = sorted(origin.passed_over)
    delivery = Delivery(
        origin.location, recorder.ledger, files, list_files, station_lists, entries, read_with, passed_over
    )
    for warning in recorder.warnings if settings.deliveries == "auto" else ():
        progress.log.warning(f"Warning: {warning}")
    _warn_of_moved_stations(delivery, warehouse)
    return delivery


def read_station_list(location: str, settings: PullSettings) -> list[Station]:
    """Read a station list as a pull would, without storing it."""
    with scratch_folder() as scratch:
        warehouse = Warehouse(settings.model_copy(update={"warehouse": str(scratch)}))
        files = _Stager(warehouse, settings).stage_station_lists(location)
        station_lists = station_lists_of(files, is_among_dumps=False)
        return [entry for staged in reversed(station_lists) for entry in warehouse.read_station_list(staged)]


def _warn_of_moved_stations(delivery: Delivery, warehouse: Warehouse) -> None:
    runs = [run for run in warehouse.live_runs().values() if run.trips] if delivery.listed else []
    known = {entry.digest for run in runs[-1:] for entry in run.recipe.all_lists}
    is_new = runs and any(entry.digest not in known for entry in delivery.station_lists)
    if is_new and (moves := describe_moves(views.stations_of(warehouse, runs[-1]), delivery.listed)):
        progress.log.warning(
            f"Warning: by the station list, {moves} since {runs[-1].day}. Stored days keep their positions, "
            "unless you backfill with --correct-stations."
        )


def _remove_demo_if_real(files: list[SourceFile], warehouse: Warehouse) -> None:
    demo = warehouse.demo_source()
    if demo and any(
        not re.fullmatch(rf"{re.escape(demo)}/synthetic-[\d-]+\.csv", file.location) for file in files
    ):
        remove_demo(warehouse)


def remove_demo(warehouse: Warehouse) -> None:
    warehouse.clear_demo()
    if not warehouse.is_a_preview:
        progress.log.warning(
            "The demo's synthetic days are removed from the warehouse to make way for real ones."
        )
        catalog.refresh(warehouse)


class _Stager:
    """Reads the files that have changed, and keeps a record of each file that is in a source."""

    def __init__(self, warehouse: Warehouse, settings: PullSettings) -> None:
        self._warehouse, self._settings = warehouse, settings
        self._known = warehouse.sources()
        self._folders = {f"staged/{name}" for name in warehouse.store.folders("staged")}
        self._station_lists: set[str] = set()  # The locations that --stations names.

    def stage_station_lists(self, location: str) -> list[SourceRecord]:
        source = Source(location, self._settings, feed="station_information")
        listed = source.files()
        self._station_lists = {file.location for file in listed}
        files = self.stage(source, listed, None)
        if station_lists_of(files, is_among_dumps=False):
            return files
        if refusal := next(filter(None, (file.contents.refusal for file in files)), None):
            raise BikezonesError(f"The station list cannot be read. {refusal}")
        skipped = (part for file in files for part in file.contents.parts if part.kind == "skipped")
        why = "; ".join(note for part in skipped for note in part.notes)
        raise BikezonesError(
            f"{source.location} is not a station list{f' ({why})' if why else ''}. "
            "Give --stations a file with ids, latitudes and longitudes."
        )

    def stage(self, source: Source, files: list[SourceFile], recorder: Recorder | None) -> list[SourceRecord]:
        """Return a record of each file. With a `recorder`, their trips and transactions go into the ledger."""
        unread = [file for file in files if not self._is_up_to_date(file, recorder)]
        if recorder:
            recorder.unchanged = {file.location for file in files} - {file.location for file in unread}
            # New names come first: one may be a rotated file, whose old name now has other rows.
            unread.sort(key=lambda file: file.location in self._known)
        if len(unread) > 1:
            progress.step(f"Reading {len(unread):,} files", is_logged=True)
        for done, file in enumerate(unread):
            progress.step(f"Reading {file.name}", done, len(unread))
            self._known[file.location] = self._read(source, file, recorder)
        for location in self._known.keys() - {file.location for file in files} - self._station_lists:
            # The rows of a file that has left stay in the ledger.
            if lists(source.location, location) or not ("://" in location or Path(location).exists()):
                self._warehouse.store.remove(f"sources/{digest(location)}.json")
                del self._known[location]
        return [self._known[file.location] for file in files]

    def _read_with(self, file: SourceFile) -> str:
        return digest(
            [READER_VERSION, self._settings.subset(READING_SETTINGS), file.location in self._station_lists]
        )

    def _is_up_to_date(self, file: SourceFile, recorder: Recorder | None) -> bool:
        record = self._known.get(file.location)
        if record is None or (record.stamp, record.read_with) != (file.stamp, self._read_with(file)):
            return False
        if any(part.entries for part in record.contents.parts) and record.folder not in self._folders:
            return False
        if recorder and record.contents.has_rows:
            return recorder.is_recorded(recorder.ledger.versions.get(record.version_id or ""))
        return True

    def _read(self, source: Source, file: SourceFile, recorder: Recorder | None) -> SourceRecord:
        with scratch_folder() as scratch:
            settings, is_list = self._settings.only(ReadingSettings), file.location in self._station_lists
            reading = read_into(scratch, source, file, settings, is_list)
            record = SourceRecord(
                location=file.location,
                stamp=file.stamp,
                read_with=self._read_with(file),
                folder=f"staged/{secrets.token_hex(8)}",
                contents=recorder.recognised(reading.contents) if recorder else reading.contents,
            )
            if not reading.is_lasting:
                return record
            self._warehouse.create()
            for path in scratch.glob("*.json") if not reading.contents.refusal else ():
                self._warehouse.store.write(f"{record.folder}/{path.name}", path.read_bytes())
                self._folders.add(record.folder)
            if learned := self._seen.learn(reading.mentions):
                self._warehouse.add_seen_stations(learned)
            if recorder and reading.contents.has_rows:
                known = self._known.get(file.location)
                read_as = known.version_id if known and known.stamp == file.stamp else None
                version = recorder.record(record, file.name, scratch, read_as)
                record = record.model_copy(update={"version_id": version.id})
        self._warehouse.commit("sources", digest(file.location), record)
        return record

    @cached_property
    def _seen(self) -> Directory:
        return self._warehouse.seen_stations()
