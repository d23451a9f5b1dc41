"""Read the files of a history into the buffer. A damaged file or archive member costs only its own readings."""

import csv
import io
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from bikezones.tasks.availability import gbfs
from bikezones.tasks.availability.buffer import Part, ReadingBuffer
from bikezones.tasks.availability.documents import split_snapshots
from bikezones.tasks.availability.layout import Layout, LayoutFinder
from bikezones.tasks.availability.record_files import RECORDED_FILE
from bikezones.tasks.availability.station_lists import FoundLists
from bikezones.tasks.availability.tables import add_table
from bikezones.tasks.base import s3
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError, UnreadableFileError
from bikezones.tasks.dumps.formats.containers import Unpacker
from bikezones.tasks.dumps.formats.table import Skipped, Table
from bikezones.tasks.feeds.status_columns import find_columns, is_header_of_rides
from bikezones.tasks.feeds.status_feed import TITLE_ROWS, why_not_a_status
from bikezones.tasks.feeds.status_json import read_status_json
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.settings.service import HistorySettings

_MAX_MEMBERS = 1_000_000  # A year of snapshots, one a minute, is half of this.
_QUEUE_LENGTH = 100
_OTHER_GBFS_FEEDS = re.compile(
    r"(^|/)gbfs\.json|gbfs_versions|system_(information|regions|alerts|hours|calendar|pricing_plans)"
    r"|free_bike_status|vehicle_(status|types)|geofencing_zones"
)
_REMEDY = "A status needs a station id or name, and a number of bikes."
_IS_READ = "is read"  # In place of a reason for skipping a document.


class FileReader:
    def __init__(self, buffer: ReadingBuffer, scratch: Path, settings: HistorySettings) -> None:
        self._buffer, self._scratch, self._settings = buffer, scratch, settings
        lists_changes = settings.history_rows == "changes"
        self._finder = LayoutFinder(settings.status_columns, buffer.findings, lists_changes=lists_changes)
        # [status_columns] is about the feed, not about the files that `record` writes.
        self._finder_for_own_files = LayoutFinder({}, buffer.findings)
        self._gbfs: Layout | None = None
        self._queue: list[gbfs.Queued] = []
        self._file = ""
        self.skipped: list[tuple[str, Skipped]] = []  # With the digest of the file's location.
        self.station_lists = FoundLists()

    def read(self, source: Source, file: SourceFile) -> Exception | None:
        """Read or queue one file. Return the error if it cannot be opened."""
        self._file = digest(file.location)
        with ExitStack() as opened:
            try:
                stream = opened.enter_context(source.open(file))
            except (OSError, BikezonesError) as error:
                return error
            if self._gbfs and not s3.is_s3(file.location) and file.name.endswith((".json", ".json.gz")):
                self._enqueue(file.name, file.location)
            else:
                self._read_stream(stream, file.name, may_queue=True)
        return None

    def finish(self) -> None:
        """Read the queued files."""
        queued, self._queue = self._queue, []
        current = self._file
        for part, path in (
            gbfs.add_snapshots(queued, self._gbfs, self._buffer) if queued and self._gbfs else ()
        ):
            self._file = part.file
            with self._damage_counted(part.name), Path(path).open("rb") as stream:
                self._read_stream(stream, part.name, may_queue=False)
        self._file = current
        for copy in self._scratch.glob("*.json"):
            copy.unlink()
        self._buffer.convert_if_large()

    def _enqueue(self, name: str, path: str) -> None:
        self._queue.append((self._buffer.new_part(self._file, name), path))
        if len(self._queue) == _QUEUE_LENGTH:
            self.finish()

    def _read_stream(self, stream: IO[bytes], name: str, *, may_queue: bool) -> None:
        unpacker = Unpacker(
            self._finder.is_header,
            self._settings,
            partial(self._read_json, may_queue=may_queue),
            max_members=_MAX_MEMBERS,
            on_damaged_member=self._count_damage,
        )
        with self._damage_counted(name):
            for table in unpacker.tables(stream, name):
                if isinstance(table, Table):
                    self._read_table(table)
                elif table.why != _IS_READ:
                    self.skipped.append((self._file, table))

    def _read_json(self, stream: IO[bytes], name: str, *_: object, may_queue: bool) -> Table | Skipped:
        if _OTHER_GBFS_FEEDS.search(name.rpartition("/")[2]):
            return Skipped(name, "another GBFS feed")
        if snapshots := split_snapshots(stream, name):
            for where, text in snapshots:
                with self._damage_counted(where):
                    if isinstance(table := self._table_or_queue(io.BytesIO(text), where, may_queue), Table):
                        self._read_table(table)
            return Skipped(name, _IS_READ)
        return self._table_or_queue(stream, name, may_queue)

    def _table_or_queue(self, stream: IO[bytes], name: str, may_queue: bool) -> Table | Skipped:
        if not (self._gbfs and may_queue):
            return read_status_json(stream, name, self._finder.is_header, self._settings)
        with (path := self._scratch / f"{len(self._queue)}.json").open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        self._enqueue(name, str(path))
        return Skipped(name, _IS_READ)

    def _read_table(self, table: Table) -> None:
        part = self._buffer.new_part(self._file, table.name)
        is_own = RECORDED_FILE.fullmatch(table.name.rpartition("/")[2])
        finder = self._finder_for_own_files if is_own else self._finder
        passed: list[Sequence[str]] = []
        with self._damage_counted(table.name, part):
            for number, cells in islice(table.rows, TITLE_ROWS):
                if isinstance(cells, str):
                    continue
                if finder.is_header(cells) and not is_header_of_rides(cells):
                    layout = add_table(table, (number, cells), part, finder, self._buffer)
                    if layout and not self._gbfs:
                        self._gbfs = gbfs.layout_for_many(layout, self._settings)
                    break
                if not passed and self._is_other_data(table, cells):
                    break
                passed.append(cells)
            else:
                raise UnreadableFileError(
                    table.name, table.defect or why_not_a_status(passed, self._settings, _REMEDY)
                )
        self._buffer.convert_if_large()

    def _is_other_data(self, table: Table, header: Sequence[str]) -> bool:
        """Return whether a table is a station list, which is kept, or holds rides."""
        roles = find_columns(header, {}).keys()
        if {"lat", "lon"} <= roles and not roles & {"time", "free_docks"} and not is_header_of_rides(header):
            self.station_lists.add(
                table.name, header, (row for _, row in table.rows if not isinstance(row, str))
            )
        elif is_header_of_rides(header):
            self.skipped.append((self._file, Skipped(table.name, "it holds rides")))
        else:
            return False
        return True

    @contextmanager
    def _damage_counted(self, name: str, part: Part | None = None) -> Iterator[None]:
        try:
            yield
        except (UnreadableFileError, FileNotFoundError, ValueError, csv.Error) as error:
            if part:
                self._buffer.drop([part])
            if not isinstance(error, FileNotFoundError):  # A collector has merged it into another file.
                cause = f"reading it failed unexpectedly ({type(error).__name__})."
                self._count_damage(
                    error if isinstance(error, UnreadableFileError) else UnreadableFileError(name, cause)
                )

    def _count_damage(self, error: UnreadableFileError) -> None:
        self._buffer.new_part(self._file, error.file).refusal = str(error)
