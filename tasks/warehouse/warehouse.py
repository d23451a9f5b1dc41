"""A warehouse: immutable folders of Parquet, and the records that commit them.

Records are only ever added. A day's live results are those of its last record with the status
`done`, so days never contend and no crash can leave one half replaced.
"""

import json
import secrets
from datetime import date
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.records import PlanRecord, RunRecord, SourceRecord
from bikezones.tasks.warehouse.store import open_store

FORMAT_VERSION = 1
FORMAT_FILE = "format.json"
_DEMO_FILE = "synthetic-demo.json"

AnyRecord = TypeVar("AnyRecord", bound=Record)

# A run's record never changes and its name is unique, so a backfill parses each only once.
_parsed_runs: dict[tuple[str, str], RunRecord] = {}


class Warehouse:
    def __init__(self, settings: StorageSettings) -> None:
        self.store = open_store(settings)
        self.exists = FORMAT_FILE in self.store.files("", FORMAT_FILE)
        if self.exists:
            self._check_format()

    def create(self) -> None:
        if not self.exists:
            self.store.write(FORMAT_FILE, json.dumps({"format_version": FORMAT_VERSION}).encode())
            self.exists = True

    def require(self) -> None:
        if not self.exists:
            raise BikezonesError(
                f"{self.store.root}: no warehouse is there. Run `bikezones backfill SOURCE` or "
                "`bikezones demo` first, or pass --warehouse."
            )

    def demo_source(self) -> str | None:
        """Where the synthetic dumps are, if this warehouse holds the demo."""
        if _DEMO_FILE not in self.store.files("", _DEMO_FILE):
            return None
        return str(json.loads(self.store.read([_DEMO_FILE])[0])["source"])

    def mark_as_demo(self, source: str) -> None:
        self.create()
        self.store.write(_DEMO_FILE, json.dumps({"source": source}).encode())

    def clear_demo(self) -> None:
        """Forget the demo's days. Their files are then orphans, and are cleaned up as such."""
        if self.demo_source():
            for key in ("runs", "plans", "sources", "spellings", _DEMO_FILE):
                self.store.remove(key)

    def record_names(self, folder: str, prefix: str = "") -> list[str]:
        return sorted(name for name in self.store.files(folder, prefix) if name.endswith(".json"))

    def runs(self) -> list[RunRecord]:
        """Every attempt, by day and then in order."""
        names = self.record_names("runs")
        new = [name for name in names if (self.store.root, name) not in _parsed_runs]
        for name, record in zip(new, self.read_records(RunRecord, "runs", new), strict=True):
            _parsed_runs[self.store.root, name] = record
        return [_parsed_runs[self.store.root, name] for name in names]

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
        return live[day or max(live)]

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

    def sources(self) -> dict[str, SourceRecord]:
        records = self.read_records(SourceRecord, "sources", self.record_names("sources"))
        return {record.location: record for record in records}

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
        earlier = self.record_names(folder, f"{subject}_")
        number = int(earlier[-1].split("_")[1]) + 1 if earlier else 1
        return f"{subject}_{number:06d}_{secrets.token_hex(4)}"

    def upload(self, local: Path, folder: str) -> None:
        for path in sorted(path for path in local.rglob("*") if path.is_file()):
            self.store.write(f"{folder}/{path.relative_to(local).as_posix()}", path.read_bytes())

    def download(self, folder: str, local: Path) -> None:
        local.mkdir(parents=True, exist_ok=True)
        names = list(self.store.files(folder))
        for name, data in zip(names, self.store.read([f"{folder}/{name}" for name in names]), strict=True):
            (local / name).write_bytes(data)
        for name in self.store.folders(folder):
            self.download(f"{folder}/{name}", local / name)

    def commit(self, folder: str, name: str, record: Record) -> None:
        self.store.write(f"{folder}/{name}.json", record.model_dump_json().encode())

    def read_records(self, kind: type[AnyRecord], folder: str, names: list[str]) -> list[AnyRecord]:
        records = []
        for name, data in zip(names, self.store.read([f"{folder}/{name}" for name in names]), strict=True):
            try:
                records.append(kind.model_validate_json(data))
            except ValidationError:
                raise BikezonesError(
                    f"{self.store.root}/{folder}/{name} is damaged. Restore it, or delete it and backfill again."
                ) from None
        return records

    def _check_format(self) -> None:
        try:
            version = int(json.loads(self.store.read([FORMAT_FILE])[0])["format_version"])
        except (ValueError, KeyError, TypeError):
            raise BikezonesError(
                f"{self.store.root}/{FORMAT_FILE} is damaged. Restore it from a backup."
            ) from None
        if version > FORMAT_VERSION:
            raise BikezonesError(
                f"{self.store.root} has format version {version}, and this bikezones reads up to "
                f"version {FORMAT_VERSION}. Upgrade bikezones."
            )
