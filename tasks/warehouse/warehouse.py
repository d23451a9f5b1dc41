"""A warehouse: immutable folders of Parquet, and the records that commit them.

Records are only ever added. A day's live results are those of its last record with the status
`done`, so days never contend and no crash can leave one half replaced.
"""

import json
import secrets
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import names
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.names import DEMO_FILE, FORMAT_FILE
from bikezones.tasks.warehouse.records import PlanRecord, ReplayRecord, RunRecord, SourceRecord, StationList
from bikezones.tasks.warehouse.store import open_store

FORMAT_VERSION = 2

AnyRecord = TypeVar("AnyRecord", bound=Record)

# A run's record never changes and its name is unique, so a backfill parses each only once.
_parsed_runs: dict[tuple[str, str], RunRecord] = {}


class Warehouse:
    def __init__(self, settings: StorageSettings) -> None:
        self.store = open_store(settings)
        self.exists = FORMAT_FILE in self.store.files("", FORMAT_FILE)
        self.needs_migration = self.exists and self._is_of_an_older_format()

    def create(self) -> None:
        if not self.exists:
            self._claim_the_folder()
            self.write_format()
            self.exists = True

    def write_format(self, **more: bool) -> None:
        self.store.write(FORMAT_FILE, json.dumps({"format_version": FORMAT_VERSION} | more).encode())
        _parsed_runs.clear()

    def _claim_the_folder(self) -> None:
        found = {name for name in (*self.store.folders(""), *self.store.files("")) if name and name[0] != "."}
        if FORMAT_FILE in found:  # Another run has just created it.
            return
        if taken := sorted(found & {*names.FOLDERS, names.CATALOG_FILE, names.RECORDS_COPY_FILE, DEMO_FILE}):
            raise BikezonesError(
                f"{self.store.root} is not a warehouse, as it has no {FORMAT_FILE}, but it holds {', '.join(taken)}, "
                "which a warehouse would write to. Give --warehouse a new or empty folder."
            )
        if found:
            progress.log.warning(
                f"Warning: {self.store.root} already holds other files, such as {min(found)}. "
                "The warehouse is created beside them, and will leave them alone."
            )

    def require(self) -> None:
        if not self.exists:
            raise BikezonesError(
                f"{self.store.root}: no warehouse is there. Run `bikezones backfill SOURCE` or "
                "`bikezones demo` first, or pass --warehouse."
            )

    def demo_source(self) -> str | None:
        """Where the synthetic dumps are, if this warehouse holds the demo."""
        if DEMO_FILE not in self.store.files("", DEMO_FILE):
            return None
        return str(json.loads(self.store.read([DEMO_FILE])[0])["source"])

    def mark_as_demo(self, source: str) -> None:
        self.create()
        self.store.write(DEMO_FILE, json.dumps({"source": source}).encode())

    def clear_demo(self) -> None:
        """Forget the demo's days. Their files are then orphans, and are cleaned up as such."""
        if self.demo_source():
            for folder in ("runs", "plans", "replays", "sources", "spellings"):
                for name in self.store.files(folder):
                    if names.RECORD.fullmatch(name) or names.STARTED.fullmatch(name):
                        self.store.remove(f"{folder}/{name}")
            self.store.remove(DEMO_FILE)

    def record_names(self, folder: str, prefix: str = "") -> list[str]:
        return sorted(name for name in self.store.files(folder, prefix) if names.RECORD.fullmatch(name))

    def runs(self) -> list[RunRecord]:
        """Every finished attempt, by day and then in order."""
        stored = self.record_names("runs")
        new = [name for name in stored if (self.store.root, name) not in _parsed_runs]
        for name, record in zip(new, self.read_records(RunRecord, "runs", new), strict=True):
            _parsed_runs[self.store.root, name] = record
        return [_parsed_runs[self.store.root, name] for name in stored]

    def unfinished_names(self) -> list[str]:
        stored = self.store.files("runs")
        started = (name for name in stored if names.STARTED.fullmatch(name))
        return sorted(name for name in started if name.replace(".started", ".json") not in stored)

    def unfinished_runs(self) -> list[RunRecord]:
        """Attempts that are under way, or were killed."""
        runs = []
        for name in self.unfinished_names():
            with suppress(FileNotFoundError, BikezonesError):  # It has finished since.
                runs += self.read_records(RunRecord, "runs", [name])
        return runs

    def start_run(self, record: RunRecord) -> None:
        self.store.write(f"runs/{record.run_id}.started", record.model_dump_json().encode())

    def finish_run(self, record: RunRecord) -> None:
        self.commit("runs", record.run_id, record)
        _parsed_runs[self.store.root, f"{record.run_id}.json"] = record
        with suppress(OSError, BikezonesError):  # The record above already overrules it.
            self.store.remove(f"runs/{record.run_id}.started")

    def live_runs(self) -> dict[date, RunRecord]:
        return {run.day: run for run in self.runs() if run.status == "done"}

    def live_run(self, day: date | None) -> RunRecord:
        """The published results of a day: by default, the latest."""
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
        """That of the latest day."""
        return next((run.settings.get("timezone") for run in reversed(self.runs())), None)

    def latest_runs(self) -> dict[date, RunRecord]:
        return {run.day: run for run in self.runs()}

    def live_plan_ids(self) -> dict[date, str]:
        return {
            date.fromisoformat(name[:10]): name.removesuffix(".json") for name in self.record_names("plans")
        }

    def live_plan(self, day: date | None) -> PlanRecord:
        """The plan for a day: by default, the latest planned."""
        plans = self.live_plan_ids()
        if not plans or (day and day not in plans):
            raise BikezonesError(
                f"There is no plan for {day or 'any day'}. Make one with `bikezones plan --date DAY`."
            )
        return self.read_records(PlanRecord, "plans", [f"{plans[day or max(plans)]}.json"])[0]

    def live_replay_ids(self) -> dict[tuple[date, str, int], str]:
        """By day, zoning and fleet size."""
        replays = self.read_records(ReplayRecord, "replays", self.record_names("replays"))
        return {
            (day, *case): replay.replay_id
            for replay in replays
            for day in replay.days
            for case in replay.cases
        }

    def sources(self) -> dict[str, SourceRecord]:
        records = self.read_records(SourceRecord, "sources", self.record_names("sources"))
        return {record.location: record for record in records}

    def read_station_list(self, staged: StationList) -> list[Station]:
        return [Station(*entry) for entry in json.loads(self.store.read([staged.key])[0])]

    def seen_stations(self) -> Directory:
        """Every spelling and name that dumps have used, earliest first, so that the first one lasts."""
        batches = self.store.read([f"spellings/{name}" for name in self.record_names("spellings")])
        return Directory(Station(*entry) for batch in batches for entry in json.loads(batch))

    def add_seen_stations(self, stations: list[Station]) -> None:
        self.store.write(
            f"spellings/{self.next_id('spellings', 'batch')}.json", json.dumps(stations).encode()
        )

    def next_id(self, folder: str, subject: object) -> str:
        """Sorts after every earlier record of the subject, whatever the clocks of the machines say."""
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
                raise BikezonesError(
                    f"{self.store.root}/{folder}/{name} is damaged. Restore it, or delete it and backfill again."
                ) from None
        return records

    def _is_of_an_older_format(self) -> bool:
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
        return version < FORMAT_VERSION or "migrating" in stated
