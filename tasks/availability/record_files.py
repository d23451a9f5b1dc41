"""The files of a recording: one for each reading at first, then one for each hour, then one for each UTC day.

A file is never changed. A merge writes a file with a new random name, and only then removes the files that it read.
So no row is lost by a kill at any moment, or by a second recorder, and no lock is needed.
"""

import json
import re
import secrets
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import duckdb
import polars as pl

from bikezones import sql
from bikezones.tasks.availability.record_rows import TIME, Reading, in_standard_form
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse.store import TEMPORARY_PREFIX, Store

FEED_FILE = ".bikezones-feed.json"
RECORDED_FILE = re.compile(
    r"bikezones-(?P<period>(?P<day>\d{4}-\d\d-\d\d)(?:T(?P<hour>\d\d)(?:\d{4})?)?)Z-[0-9a-f]{16}\.parquet"
)
_UNFINISHED_FILE = re.compile(re.escape(TEMPORARY_PREFIX) + "[0-9a-f]{16}")
_ABANDONED_AFTER_SECONDS = 3600
_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


class OtherFeedError(BikezonesError):
    """The folder holds the recording of another feed."""


class RecordingFolder:
    def __init__(self, store: Store) -> None:
        self.store = store

    def check_access(self) -> None:
        """Raise an error unless files can be listed, written and removed."""
        self.store.files("", FEED_FILE)
        probe = TEMPORARY_PREFIX + secrets.token_hex(8)
        self.store.write(probe, b"")
        self.store.remove(probe)

    def read_if_there(self, name: str) -> bytes | None:
        return self.store.read([name])[0] if name in self.store.files("", name) else None

    def feeds(self) -> set[str]:
        """Return the fingerprints of the URLs of the feed that is recorded here. A new folder has none."""
        try:
            return set(json.loads(self.read_if_there(FEED_FILE) or '{"feed": []}')["feed"])
        except (ValueError, LookupError, TypeError):
            raise OtherFeedError(f"{self.store.root}/{FEED_FILE} is damaged. Delete it.") from None

    def claim(self, fingerprints: set[str]) -> None:
        """Mark the folder as this feed's, or raise an error if it is another's."""
        known = self.feeds()
        if known and not known & fingerprints:
            raise OtherFeedError(
                f"{self.store.root} holds the recording of another feed. Give --to a folder for each feed. "
                f"If it is the same feed at a new address, delete {FEED_FILE} there."
            )
        if not fingerprints <= known:
            self.store.write(FEED_FILE, json.dumps({"feed": sorted(known | fingerprints)}).encode())

    def add(self, time: datetime, parquet: bytes) -> None:
        self.store.write(_new_name(f"{time:%Y-%m-%dT%H%M%S}"), parquet)

    def last_reading(self) -> Reading | None:
        """Return the latest stored reading, or None if there is none or its file cannot be read."""
        files = self._files()
        day, hour = max(((file["day"], file["hour"] or "") for file in files), default=("", ""))
        names = [file[0] for file in files if file["day"] == day and file["hour"] in (None, hour)]
        with scratch_folder() as scratch:
            try:
                paths = [self.store.local_copy(name, scratch) for name in names]
                return max(map(_last_reading_in, paths), key=lambda reading: reading.time, default=None)
            except (OSError, BikezonesError, *_DAMAGE):
                return None

    def compact(self, before: datetime, *, with_this_hour: bool = False) -> list[str]:
        """Merge the files of each day and hour that ended before a UTC time. Return the names of damaged files."""
        today, this_hour = f"{before:%Y-%m-%d}", f"{before:%H}"
        groups = defaultdict(list)
        for file in self._files():
            if file["day"] < today:
                groups[file["day"]].append(file)
            elif file["hour"] and (with_this_hour or (file["day"], file["hour"]) < (today, this_hour)):
                groups[f"{file['day']}T{file['hour']}"].append(file)
        damaged = []
        for period, files in sorted(groups.items()):
            if [file["period"] for file in files] != [period]:
                damaged += self._merge([file[0] for file in files], period)
        return damaged

    def remove_unfinished_files(self, now: datetime) -> None:
        """Remove the hidden files that a killed recorder was writing."""
        for name, modified in self.store.files("", TEMPORARY_PREFIX).items():
            if _UNFINISHED_FILE.fullmatch(name) and now.timestamp() - modified > _ABANDONED_AFTER_SECONDS:
                self.store.remove(name)

    def _files(self) -> list[re.Match[str]]:
        return list(filter(None, map(RECORDED_FILE.fullmatch, sorted(self.store.files("", "bikezones-")))))

    def _merge(self, names: list[str], period: str) -> list[str]:
        """Replace files by one. Damaged ones are left as they are, and their names are returned."""
        with scratch_folder() as scratch:
            merged, damaged = scratch / "merged.parquet", []
            try:
                paths = {name: self.store.local_copy(name, scratch) for name in names}
                try:
                    _write_merged(paths.values(), merged)
                except duckdb.Error:
                    damaged = [name for name in names if not _is_readable(paths[name])]
                    if not damaged:
                        raise
                    names = [name for name in names if name not in damaged]
                    if len(names) < 2:
                        return damaged
                    _write_merged((paths[name] for name in names), merged)
            except (OSError, BikezonesError, duckdb.Error):
                if set(names) <= {file[0] for file in self._files()}:
                    raise
                return []  # Another recorder has merged them.
            self.store.write(_new_name(period), merged.read_bytes())
        for name in names:
            self.store.remove(name)
        return damaged


def _new_name(period: str) -> str:
    return f"bikezones-{period}Z-{secrets.token_hex(8)}.parquet"


def _write_merged(paths: Iterable[Path], target: Path) -> None:
    with sql.connect(target.with_name("spill"), memory_limit="300MB") as db:
        sql.run(db, "record/merge", files=[sql.exact_path(path) for path in paths], target=str(target))


def _is_readable(path: Path) -> bool:
    try:
        return TIME in pl.read_parquet(path.read_bytes()).columns
    except _DAMAGE:
        return False


def _last_reading_in(path: Path) -> Reading:
    rows = pl.scan_parquet(path.read_bytes())
    time = rows.select(pl.col(TIME).max()).collect().item()
    return Reading(time, in_standard_form(rows.filter(pl.col(TIME) == time).drop(TIME).collect()))
