"""Stage source files in the warehouse. Each is parsed once, and again only if it or the settings change."""

import csv
import secrets
from contextlib import ExitStack
from functools import cached_property

import duckdb

from bikezones.tasks import progress
from bikezones.tasks.dumps.identity import Directory
from bikezones.tasks.dumps.listing import Source, SourceFile
from bikezones.tasks.dumps.parts import Contents
from bikezones.tasks.dumps.reader import READER_VERSION, digest, read_file
from bikezones.tasks.errors import BikezonesError, explain
from bikezones.tasks.scratch import scratch_folder
from bikezones.tasks.settings import READING_SETTINGS, Settings
from bikezones.tasks.warehouse.records import SourceRecord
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


class Puller:
    """With `keep` false, new files are read but nothing is written."""

    def __init__(self, warehouse: Warehouse, settings: Settings, *, keep: bool) -> None:
        self.known = warehouse.sources()
        self._warehouse = warehouse
        self._settings = settings
        self._keep = keep
        self._folders = set(warehouse.store.folders("staged"))
        self._read_with = digest([READER_VERSION, settings.subset(READING_SETTINGS)])

    def pull(self, source: Source) -> list[SourceRecord]:
        files = source.files()
        unread = [file for file in files if not self._is_staged(file)]
        for done, file in enumerate(unread):
            progress.step(f"Reading {file.name}", done, len(unread))
            self.known[file.location] = self._stage(source, file)
        return [self.known[file.location] for file in files]

    def _is_staged(self, file: SourceFile) -> bool:
        record = self.known.get(file.location)
        if record is None or (record.stamp, record.read_with) != (file.stamp, self._read_with):
            return False
        has_files = any(part.days or part.entries for part in record.contents.parts)
        return not has_files or record.folder.removeprefix("staged/") in self._folders

    def _stage(self, source: Source, file: SourceFile) -> SourceRecord:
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
