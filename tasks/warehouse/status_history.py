"""The staged status history: what the batches add up to."""

from collections.abc import Iterable
from datetime import date

from bikezones.tasks.warehouse.records import StationList
from bikezones.tasks.warehouse.service_records import DayReadings, FileRead, Findings, HistoryBatch, Problem


class StatusHistory:
    def __init__(self, batches: Iterable[HistoryBatch]) -> None:
        self.latest: HistoryBatch | None = None
        self.batches = 0
        self.findings = Findings()
        self.files: dict[str, FileRead] = {}
        self.problems: dict[str, list[Problem]] = {}
        self.days: dict[date, DayReadings] = {}
        self.given_list: StationList | None = None
        self.found_list: StationList | None = None
        for batch in batches:
            if batch.follows == self.latest_id:
                self.add(batch)

    @property
    def latest_id(self) -> str | None:
        return self.latest.batch_id if self.latest else None

    def add(self, batch: HistoryBatch) -> None:
        self.latest, self.batches = batch, self.batches + 1
        self.findings = batch.findings or self.findings
        self.files |= batch.files
        self.days |= batch.days
        for file in self.problems.keys() & batch.files.keys():
            del self.problems[file]
        self.problems |= batch.problems
        self.given_list = batch.given_list or self.given_list
        self.found_list = batch.found_list or self.found_list

    def staged_keys(self) -> set[str]:
        lists = {staged.key for staged in (self.given_list, self.found_list) if staged}
        return lists | {key for day in self.days.values() for key in (day.key, day.stations_key)}
