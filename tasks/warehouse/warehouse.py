"""The warehouse: immutable folders of Parquet files, and the JSON records that commit them.

Records are append-only. A day's live results are those of its last record with the status `done`. So writers
of different days never conflict, and a crash cannot leave a day half replaced.
"""

import json
import secrets
from collections import defaultdict
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar, cast

from pydantic import ValidationError

from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import names
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.ledger import Ledger
from bikezones.tasks.warehouse.ledger_records import LedgerEntry
from bikezones.tasks.warehouse.names import DEMO_FILE, FORMAT_FILE
from bikezones.tasks.warehouse.preview_store import PreviewStore
from bikezones.tasks.warehouse.records import (
    NewestLists,
    PlanRecord,
    ReplayRecord,
    RunRecord,
    SourceRecord,
    StationList,
)
from bikezones.tasks.warehouse.service_records import HistoryBatch, ServiceRecord
from bikezones.tasks.warehouse.status_history import StatusHistory
from bikezones.tasks.warehouse.store import Store, open_store

FORMAT_VERSION = 3

AnyRecord = TypeVar("AnyRecord", bound=Record)

# A cache by warehouse root and key. Runs and ledger entries never change and their names are unique, so a
# process needs to parse each only once.
_parsed_records: dict[str, dict[str, Record]] = defaultdict(dict)


class Warehouse:
    def __init__(self, settings: StorageSettings, *, preview_in: Path | None = None) -> None:
        """With `preview_in`, everything is written to that scratch folder, and the warehouse stays as it is."""
        store = open_store(settings)
        self.store: Store = PreviewStore(store, preview_in) if preview_in else store
        self.is_a_preview = preview_in is not None
        self._parsed = dict(_parsed_records[store.root]) if preview_in else _parsed_records[store.root]
        self.exists = FORMAT_FILE in self.store.files("", FORMAT_FILE)
        self.needs_migration = self.exists and self.finished_format() < FORMAT_VERSION

    def create(self) -> None:
        if not self.exists:
            self._check_folder_is_free()
            self.write_format()
            self.exists = True

    def write_format(self, **more: int) -> None:
        """Write format.json, with the current version and any further flags."""
        self.store.write(FORMAT_FILE, json.dumps({"format_version": FORMAT_VERSION} | more).encode())
        self._parsed.clear()

    def _check_folder_is_free(self) -> None:
        """Refuse a folder that has names which a warehouse uses, and warn if it has any other files."""
        found = {name for name in (*self.store.folders(""), *self.store.files("")) if name and name[0] != "."}
        if FORMAT_FILE in found:  # Another run has just created it.
            return
        if taken := sorted(found & {*names.FOLDERS, names.CATALOG_FILE, names.RECORDS_COPY_FILE, DEMO_FILE}):
            raise BikezonesError(
                f"{self.store.root} is not a warehouse: it has no {FORMAT_FILE}. A warehouse cannot be created "
                f"there, because it would write to the existing {', '.join(taken)}. "
                "Give --warehouse a new or empty folder."
            )
        if found and not self.is_a_preview:
            progress.log.warning(
                f"Warning: {self.store.root} already holds other files, such as {min(found)}. "
                "The warehouse is created next to them, and will not read or change them."
            )

    def require(self) -> None:
        """Raise an error for the user if the warehouse does not exist."""
        if not self.exists:
            raise BikezonesError(
                f"{self.store.root}: no warehouse is there. Run `bikezones backfill SOURCE` or "
                "`bikezones demo` first, or pass --warehouse."
            )

    def demo_source(self) -> str | None:
        """Return the location of the synthetic dumps if this warehouse holds the demo, otherwise None."""
        if DEMO_FILE not in self.store.files("", DEMO_FILE):
            return None
        return str(json.loads(self.store.read([DEMO_FILE])[0])["source"])

    def mark_as_demo(self, source: str) -> None:
        self.create()
        self.store.write(DEMO_FILE, json.dumps({"source": source}).encode())

    def clear_demo(self) -> None:
        """Delete the demo's records, if any. Garbage collection later removes their tables."""
        if self.demo_source():
            for folder in names.RECORD_FOLDERS:
                for name in self.store.files(folder):
                    if names.RECORD.fullmatch(name) or names.STARTED.fullmatch(name):
                        self.store.remove(f"{folder}/{name}")
            self.store.remove(DEMO_FILE)

    def record_names(self, folder: str, prefix: str = "") -> list[str]:
        return sorted(name for name in self.store.files(folder, prefix) if names.RECORD.fullmatch(name))

    def runs(self) -> list[RunRecord]:
        """Return every finished attempt, sorted by day and then from oldest to newest."""
        return self._immutable_records(RunRecord, "runs")

    def ledger(self) -> Ledger:
        entries = self._immutable_records(LedgerEntry, "ledger")
        versions = [entry.version for entry in entries if entry.version]
        if missing := {version.follows for version in versions} - {
            None,
            *(version.id for version in versions),
        }:
            raise BikezonesError(
                f"{self.store.root}/ledger/{missing.pop()}.json is missing. Restore it from a backup."
            )
        return Ledger(entries)

    def _immutable_records(self, kind: type[AnyRecord], folder: str) -> list[AnyRecord]:
        stored = self.record_names(folder)
        new = [name for name in stored if f"{folder}/{name}" not in self._parsed]
        for name, record in zip(new, self.read_records(kind, folder, new), strict=True):
            self._parsed[f"{folder}/{name}"] = record
        return [cast(AnyRecord, self._parsed[f"{folder}/{name}"]) for name in stored]

    def unfinished_names(self) -> list[str]:
        stored = self.store.files("runs")
        started = (name for name in stored if names.STARTED.fullmatch(name))
        return sorted(name for name in started if name.replace(".started", ".json") not in stored)

    def unfinished_runs(self) -> list[RunRecord]:
        """Return the attempts that are still running or were killed."""
        runs = []
        for name in self.unfinished_names():
            with suppress(FileNotFoundError, BikezonesError):  # The run finished after it was listed.
                runs += self.read_records(RunRecord, "runs", [name])
        return runs

    def start_run(self, record: RunRecord) -> None:
        self.store.write(f"runs/{record.run_id}.started", record.model_dump_json().encode())

    def finish_run(self, record: RunRecord) -> None:
        self.commit("runs", record.run_id, record)
        self._parsed[f"runs/{record.run_id}.json"] = record
        with suppress(OSError, BikezonesError):  # A leftover .started file is ignored from now on.
            self.store.remove(f"runs/{record.run_id}.started")

    def live_runs(self) -> dict[date, RunRecord]:
        """Return the last successful run of each day, whose results are the published ones."""
        return {run.day: run for run in self.runs() if run.status == "done"}

    def live_run(self, day: date | None) -> RunRecord:
        """Return a day's published run. If `day` is None, take the latest day, preferring one with rows."""
        self.require()
        live = self.live_runs()
        if not live:
            raise BikezonesError(f"{self.store.root} has no published day. `bikezones status` says why.")
        if day is not None and day not in live:
            raise BikezonesError(
                f"{day} is not in the warehouse, whose days run from {min(live)} to {max(live)}. Run it first."
            )
        return live[day or max(live, key=lambda stored: (live[stored].rows > 0, stored))]

    def timezone(self) -> str | None:
        """Return the time zone setting of the latest day's last run."""
        return next((run.settings.get("timezone") for run in reversed(self.runs())), None)

    def latest_runs(self) -> dict[date, RunRecord]:
        """Return the last finished attempt of each day, whether it succeeded or not."""
        return {run.day: run for run in self.runs()}

    def live_plan_ids(self) -> dict[date, str]:
        return {
            date.fromisoformat(name[:10]): name.removesuffix(".json") for name in self.record_names("plans")
        }

    def live_plan(self, day: date | None) -> PlanRecord:
        """Return a day's live plan. If `day` is None, take the latest day that has a plan."""
        plans = self.live_plan_ids()
        if not plans or (day and day not in plans):
            raise BikezonesError(
                f"There is no plan for {day or 'any day'}. Make one with `bikezones plan --date DAY`."
            )
        return self.read_records(PlanRecord, "plans", [f"{plans[day or max(plans)]}.json"])[0]

    def live_replay_ids(self) -> dict[tuple[date, str, int], str]:
        """Return the id of the live replay for each day, zoning and fleet size."""
        replays = self.read_records(ReplayRecord, "replays", self.record_names("replays"))
        return {
            (day, *case): replay.replay_id
            for replay in replays
            for day in replay.days
            for case in replay.cases
        }

    def status_history(self) -> StatusHistory:
        return StatusHistory(self._immutable_records(HistoryBatch, "status-batches"))

    def service_attempts(self) -> list[ServiceRecord]:
        """Return every attempt to build a service day, sorted by day and then from oldest to newest."""
        return self._immutable_records(ServiceRecord, "service-days")

    def latest_service_days(self) -> dict[date, ServiceRecord]:
        """Return the last attempt of each service day, whether it succeeded or not."""
        return {record.day: record for record in self.service_attempts()}

    def live_service_days(self) -> dict[date, ServiceRecord]:
        """Return the record of each service day whose tables are the published ones."""
        settled = {r.day: r for r in self.service_attempts() if r.status in ("done", "withdrawn")}
        return {day: record for day, record in settled.items() if record.status == "done"}

    def sources(self) -> dict[str, SourceRecord]:
        """Return the record of each source file, by the file's location."""
        records = self.read_records(SourceRecord, "sources", self.record_names("sources"))
        return {record.location: record for record in records}

    def read_station_list(self, staged: StationList) -> list[Station]:
        return [Station(*entry) for entry in json.loads(self.store.read([staged.key])[0])]

    def newest_station_lists(self) -> list[StationList]:
        """Return the lists that were last pulled. Stored days may keep older ones."""
        for record in self.read_records(NewestLists, "newest-lists", self.record_names("newest-lists")[-1:]):
            return record.lists
        recipes = [run.recipe for run in self.live_runs().values() if run.recipe.all_lists]
        return recipes[-1].all_lists if recipes else []

    def set_newest_station_lists(self, lists: list[StationList]) -> None:
        older = self.record_names("newest-lists")
        if lists and (not older or lists != self.newest_station_lists()):
            self.commit("newest-lists", self.next_id("newest-lists", "batch"), NewestLists(lists=lists))
            for name in older[:-1]:  # A reader may be about to open the last one.
                self.store.remove(f"newest-lists/{name}")

    def seen_stations(self) -> Directory:
        """Return every station id and name that dumps have used.

        The earliest come first, so that a station keeps the spelling that it was first seen with.
        """
        batches = self.store.read([f"spellings/{name}" for name in self.record_names("spellings")])
        return Directory(Station(*entry) for batch in batches for entry in json.loads(batch))

    def add_seen_stations(self, stations: list[Station]) -> None:
        self.store.write(
            f"spellings/{self.next_id('spellings', 'batch')}.json", json.dumps(stations).encode()
        )

    def next_id(self, folder: str, subject: object) -> str:
        """Return a new record id that sorts after all earlier ids of the subject, which is usually a day.

        It uses a counter and not the time, because the clocks of different machines may disagree.
        """
        stored = self.store.files(folder, f"{subject}_")
        earlier = sorted(
            name for name in stored if names.RECORD.fullmatch(name) or names.STARTED.fullmatch(name)
        )
        number = int(earlier[-1].split("_")[1]) + 1 if earlier else 1
        return f"{subject}_{number:06d}_{secrets.token_hex(4)}_f{FORMAT_VERSION}"

    def upload(self, local: Path, folder: str) -> None:
        for path in sorted(path for path in local.rglob("*") if path.is_file()):
            self.store.write(f"{folder}/{path.relative_to(local).as_posix()}", path.read_bytes())

    def download(self, folder: str, local: Path) -> None:
        local.mkdir(parents=True, exist_ok=True)
        files = list(self.store.files(folder))
        for name, data in zip(files, self.store.read([f"{folder}/{name}" for name in files]), strict=True):
            (local / name).write_bytes(data)
        for name in self.store.folders(folder):
            self.download(f"{folder}/{name}", local / name)

    def commit(self, folder: str, name: str, record: Record) -> None:
        self.store.write(f"{folder}/{name}.json", record.model_dump_json().encode())

    def read_records(self, kind: type[AnyRecord], folder: str, files: list[str]) -> list[AnyRecord]:
        records = []
        for name, data in zip(files, self.store.read([f"{folder}/{name}" for name in files]), strict=True):
            try:
                records.append(kind.model_validate_json(data))
            except ValidationError:
                remedy = "Restore it" + (
                    " from a backup"
                    if folder in ("ledger", "status-batches")
                    else ", or delete it and backfill again"
                )
                raise BikezonesError(f"{self.store.root}/{folder}/{name} is damaged. {remedy}.") from None
        return records

    def finished_format(self) -> int:
        """Return the stored format version. During a migration, that is the one which it is leaving."""
        try:
            stated = json.loads(self.store.read([FORMAT_FILE])[0])
            version = int(stated["format_version"])
        except (ValueError, KeyError, TypeError):
            raise BikezonesError(
                f"{self.store.root}/{FORMAT_FILE} is damaged. Restore it from a backup."
            ) from None
        if version > FORMAT_VERSION:
            raise BikezonesError(
                f"{self.store.root} has format version {version}, and this bikezones reads up to "
                f"version {FORMAT_VERSION}. Upgrade bikezones."
            )
        return int(stated.get("migrating", version))
