"""Pull a history of statuses into the warehouse. Each file is read once, and again only if it or the settings change."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bikezones import sql
from bikezones.tasks.availability.buffer import ReadingBuffer
from bikezones.tasks.availability.file_times import day_in_name
from bikezones.tasks.availability.merging import DayMerger, days_covered_by_changes
from bikezones.tasks.availability.problems import problems_by_file
from bikezones.tasks.availability.replacing import Stretch, Withdrawal, days_touched, withdrawal_for
from bikezones.tasks.availability.station_lists import stage_list
from bikezones.tasks.base import progress
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.pull import read_station_list, remove_demo
from bikezones.tasks.settings.groups import READING_SETTINGS
from bikezones.tasks.settings.service import HistorySettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.service_records import DayReadings, FileRead, HistoryBatch, Problem
from bikezones.tasks.warehouse.warehouse import Warehouse

if TYPE_CHECKING:
    from bikezones.tasks.availability.files import FileReader

# Raise this when the same bytes would give other readings, so that files are read again.
HISTORY_READER_VERSION = 1
HISTORY_SETTINGS = (READING_SETTINGS & {"timezone", "date_order", "encoding", "separator", "quote"}) | {
    "status_columns",
    "history_rows",
}
# The buffer is stored when it has this many rows, which keeps memory flat. In the middle of a day, it may grow
# to the second number, as a day that is stored in two batches is written twice.
_BATCH_ROWS, _MOST_BATCH_ROWS = 1_000_000, 8_000_000
MEMORY_LIMIT = "400MB"


@dataclass
class Pulled:
    source: str
    files: int = 0  # Those that were read now.
    readings: int = 0
    repeats: int = 0
    changes: int = 0  # The readings that came from tables of changes.
    problems: list[Problem] = field(default_factory=list)  # Of all files in the source.
    unopened: list[str] = field(default_factory=list)  # Errors that may pass. The next pull tries again.


class _OvertakenError(Exception):
    """The stored history has changed since the pull began, so the pull must start again."""


def _with_remembered(settings: HistorySettings, warehouse: Warehouse) -> HistorySettings:
    """Return the settings with the time zone and `history_rows` that the warehouse was given before, if they lack them."""
    latest = warehouse.status_history().latest
    before = latest.settings if latest else {}
    remembered = {"timezone": settings.timezone or warehouse.timezone() or before.get("timezone")}
    if "history_rows" in before.keys() - settings.model_fields_set:
        remembered["history_rows"] = before["history_rows"]
    return settings.model_copy(update=remembered)


def pull_history(
    source: str, warehouse: Warehouse, settings: HistorySettings, station_list: str | None
) -> Pulled:
    """Stage the readings of the files that are new or have changed. `station_list` is kept with the history."""
    origin = Source(source, settings)
    listed = origin.files()
    settings, pulled = _with_remembered(settings, warehouse), Pulled(origin.location)
    given = (
        (Source(station_list, settings, feed="").location, read_station_list(station_list, settings))
        if station_list
        else None
    )
    while True:
        with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit=MEMORY_LIMIT) as db:
            try:
                _Pull(origin, warehouse, settings, db, scratch, pulled).read(listed, given)
                return pulled
            except _OvertakenError:
                pulled.unopened.clear()


def _is_of_the_demo(file: SourceFile, dumps: str) -> bool:
    folder = re.escape(dumps.rpartition("/")[0])
    return bool(re.fullmatch(rf"{folder}/history/synthetic-[\d-]+\.(csv\.gz|csv|parquet)", file.location))


class _Pull:
    def __init__(
        self,
        source: Source,
        warehouse: Warehouse,
        settings: HistorySettings,
        db: sql.Connection,
        scratch: Path,
        pulled: Pulled,
    ) -> None:
        self._source, self._warehouse, self._settings, self._pulled = source, warehouse, settings, pulled
        self._history = warehouse.status_history()
        self._buffer = ReadingBuffer(db, settings, self._history.findings)
        self._scratch = scratch
        self._read_with = digest([HISTORY_READER_VERSION, settings.subset(HISTORY_SETTINGS)])

    @cached_property
    def _reader(self) -> "FileReader":
        from bikezones.tasks.availability.files import (
            FileReader,  # It imports Polars, and there may be nothing to read.
        )

        return FileReader(self._buffer, self._scratch, self._settings)

    def read(self, listed: Sequence[SourceFile], given: tuple[str, list[Station]] | None) -> None:
        unread = [file for file in listed if not self._is_up_to_date(file)]
        if len(unread) > 1:
            progress.step(f"Reading {len(unread):,} files", is_logged=True)
        batch: list[SourceFile] = []
        for done, file in enumerate(unread):
            if batch and self._is_full(batch[-1], file):
                self._store(batch, given, None)
                batch = []
            progress.step(f"Reading {file.name}", done, len(unread))
            if not (error := self._reader.read(self._source, file)):
                batch.append(file)
            elif not isinstance(error, FileNotFoundError):  # A collector has merged it into another file.
                self._pulled.unopened.append(explain(error))
        known = self._history.given_list
        if batch or (given and digest(given[1]) != (known and known.digest)):
            self._store(batch, given, listed)
        keys = (digest(file.location) for file in listed)
        self._pulled.problems = [problem for key in keys for problem in self._history.problems.get(key, ())]

    def _is_full(self, last: SourceFile, following: SourceFile) -> bool:
        if not _BATCH_ROWS <= self._buffer.rows < _MOST_BATCH_ROWS:
            return self._buffer.rows >= _MOST_BATCH_ROWS
        day, next_day = (day_in_name(file.name, self._settings.timezone) for file in (last, following))
        return day is None or day != next_day

    def _has_given_readings(self, files: Sequence[SourceFile]) -> bool:
        reads = (self._history.files.get(digest(file.location)) for file in files)
        return any(read and read.first_at is not None for read in reads)

    def _is_up_to_date(self, file: SourceFile) -> bool:
        known = self._history.files.get(digest(file.location))
        return known is not None and (known.stamp, known.read_with) == (digest(file.stamp), self._read_with)

    def _store(
        self,
        files: Sequence[SourceFile],
        given: tuple[str, list[Station]] | None,
        listed: Sequence[SourceFile] | None,
    ) -> None:
        """Merge the buffer into the stored days, and commit them together with the names of its files.

        The last batch is given all `listed` files. If none of them has readings, it is refused.
        """
        self._reader.finish()
        summaries = self._buffer.finish()
        problems = problems_by_file(self._buffer.parts, summaries, self._settings.timezone)
        for file, skipped in self._reader.skipped:
            text = f"{skipped.name} ({skipped.why})"
            problems.setdefault(file, []).append(Problem(kind="skipped", day=None, text=text))
        usable = [row for row in summaries if row["day"] and (row["readings"] or row["lists_changes"])]
        if listed and not usable and not self._has_given_readings(listed):
            raise _no_readings_error(self._source.location, [p for found in problems.values() for p in found])
        demo = self._warehouse.demo_source()
        if demo and not all(_is_of_the_demo(file, demo) for file in listed or files):
            remove_demo(self._warehouse)
            raise _OvertakenError
        self._warehouse.create()
        stretches = self._stretches(usable)
        reads, withdrawals = self._files_read(files, stretches)
        self._keep_earlier_bad_rows(reads, problems, {row["day"] for row in usable})
        batch = HistoryBatch(
            batch_id=self._warehouse.next_id("status-batches", "batch"),
            follows=self._history.latest_id,
            source=self._source.location,
            settings=self._settings.subset(HISTORY_SETTINGS | {"s3_anonymous"}),
            files=reads,
            problems=problems,
            days=self._merged_days(usable, stretches, withdrawals),
            findings=self._buffer.findings,
            given_list=stage_list(*given, self._history.given_list, self._warehouse) if given else None,
            found_list=self._reader.station_lists.stage(
                self._history.found_list, self._warehouse, self._settings, self._scratch
            ),
        )
        with self._warehouse.store.lock():
            if self._warehouse.status_history().latest_id != batch.follows:
                raise _OvertakenError
            self._warehouse.commit("status-batches", batch.batch_id, batch)
        self._history.add(batch)
        self._pulled.files += len(files)
        self._pulled.readings += sum(row["readings"] for row in usable)
        self._pulled.changes += sum(row["readings"] for row in usable if row["lists_changes"])
        self._reader.skipped.clear()
        self._buffer.clear()

    def _stretches(self, summaries: Sequence[Mapping[str, Any]]) -> dict[str, Stretch]:
        """Return the time that each file covers. Its stations' own times matter only if it replaces or lists changes."""
        times: dict[str, list[int]] = defaultdict(list)
        in_detail = {}
        for row in summaries:
            file = self._buffer.parts[row["part"]].file
            times[file] += [row["first_at"], row["last_at"]]
            if row["lists_changes"] or file in self._history.files:
                in_detail[int(file, 16)] = file
        found = sql.run(
            self._buffer.db, "availability/file_stretches", files=json.dumps(list(in_detail))
        ).fetchall()
        plain = {file: Stretch(min(at), max(at), min(at), max(at)) for file, at in times.items()}
        return plain | {in_detail[number]: Stretch(*rest) for number, *rest in found}

    def _files_read(
        self, files: Sequence[SourceFile], stretches: Mapping[str, Stretch]
    ) -> tuple[dict[str, FileRead], list[Withdrawal]]:
        """Return the record of each file, and the stored readings that they replace."""
        reads, withdrawals = {}, []
        for file in files:
            key, stamp = digest(file.location), digest(file.stamp)
            known, stretch = self._history.files.get(key), stretches.get(key)
            if not stretch:  # What it gave before stays.
                same = known if known and known.stamp == stamp else FileRead(stamp, "", None, None, 0)
                reads[key] = same._replace(read_with=self._read_with)
                continue
            reads[key] = FileRead(
                stamp, self._read_with, stretch.first_at, stretch.last_at, self._history.batches
            )
            if known:
                withdrawals.append(withdrawal_for(key, known, stamp, stretch))
            if known and known.stamp not in ("", stamp) and known.read_with != self._read_with:
                progress.log.warning(
                    f"Warning: {file.name} and the settings have both changed, so its earlier readings outside the time "
                    "that it covers stay. If they were misread, drop their days with --forget-missing, --from and --to."
                )
        return reads, withdrawals

    def _keep_earlier_bad_rows(
        self, reads: Mapping[str, FileRead], problems: dict[str, list[Problem]], days: set[date]
    ) -> None:
        """Keep counting the bad rows of an overwritten file's earlier days, as the readings of those days stay."""
        for file in reads.keys() & self._history.problems.keys():
            if self._history.files[file].stamp != reads[file].stamp:
                earlier = (
                    p for p in self._history.problems[file] if p.kind == "bad_rows" and p.day not in days
                )
                problems.setdefault(file, []).extend(earlier)

    def _merged_days(
        self,
        summaries: Sequence[Mapping[str, Any]],
        stretches: Mapping[str, Stretch],
        withdrawals: list[Withdrawal],
    ) -> dict[date, DayReadings]:
        days_of_file = defaultdict(set)
        for row in summaries:
            file = self._buffer.parts[row["part"]].file
            if row["lists_changes"] and row["last_at"] >= stretches[file].most_from:
                days_of_file[file].add(row["day"])
        of_changes = {day for days in days_of_file.values() for day in days_covered_by_changes(sorted(days))}
        stored, zone = self._history.days, self._settings.timezone
        merger = DayMerger(self._buffer.db, self._warehouse, withdrawals, zone, self._history.batches)
        merged = {}
        for day in sorted({row["day"] for row in summaries} | of_changes | days_touched(withdrawals, stored)):
            progress.step(f"{day}: storing readings")
            with scratch_folder() as scratch:
                merged[day] = merger.merge(day, stored.get(day), scratch, has_changes=day in of_changes)
        self._pulled.repeats += merger.repeats
        return merged


def _no_readings_error(source: str, problems: Sequence[Problem]) -> BikezonesError:
    causes = [problem.text for problem in sorted(problems, key=lambda problem: problem.kind)][:3]
    return BikezonesError(
        f"{source} holds no readings of stations. Point it at snapshots of a status feed, or at a table with the "
        "columns time, station_id, bikes and docks." + "".join(f"\n{cause}" for cause in causes)
    )
