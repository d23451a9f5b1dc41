"""One attempt at a day: built in a private database, and published all at once or not at all."""

import importlib.metadata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from bikezones import sql
from bikezones.expectations.rules import Outcome
from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError, BlockedDayError, explain
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.day.loading import Loaded, load_trips
from bikezones.tasks.intake.backlog import DayJob
from bikezones.tasks.settings.groups import ClockSettings, DaySettings, LoadingSettings
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

DATA_DOCS = "data-docs"


class Day:
    def __init__(self, job: DayJob, settings: DaySettings, db: sql.Connection, scratch: Path) -> None:
        self.job = job
        self.settings = settings
        self.db = db
        self.scratch = scratch
        self.output = scratch / "output"  # Becomes the attempt's folder in the warehouse.
        self.warehouse = Warehouse(settings)
        if not self.warehouse.exists:
            raise BikezonesError(
                f"{self.warehouse.store.root} is not on this machine. Workers elsewhere need a warehouse on S3."
            )
        self.started_at = local_now(settings)
        self.loaded = Loaded(job.recipe.slices, [])
        self.checks: list[Outcome] = []
        self.notes: list[str] = []
        self.record: RunRecord | None = None
        self.output.mkdir()

    def load(self) -> None:
        if self.job.obstacle:
            raise BikezonesError(self.job.obstacle)
        fetch = partial(self.warehouse.store.local_copy, scratch=self.scratch)
        seen = self.warehouse.seen_stations()
        slices, station_lists = self.job.recipe.slices, self.job.recipe.station_lists
        self.loaded = load_trips(
            self.db, slices, station_lists, self.job.day, fetch, seen, self.settings.only(LoadingSettings)
        )
        self.notes += self.loaded.notes

    def publish(self) -> RunRecord:
        write_tables(self.db, schema.DAY_TABLES, self.output)
        return self.finish("done")

    def finish(self, status: Literal["done", "blocked", "failed"], error: str | None = None) -> RunRecord:
        record = RunRecord(
            run_id=self.warehouse.next_id("runs", self.job.day),
            day=self.job.day,
            status=status,
            started_at=self.started_at,
            version=importlib.metadata.version("bikezones"),
            recipe=self.job.recipe.model_copy(update={"slices": self.loaded.slices}),
            settings=self.job.settings,
            error=error,
            checks=self.checks,
            notes=self.notes,
            rows=self.loaded.rows,
            departures=self.loaded.departures,
            trips=self.loaded.trips,
            rejected=self.loaded.rejected,
        )
        if status != "failed":
            self.warehouse.upload(self.output, f"tables/{record.run_id}")
        self.warehouse.commit("runs", record.run_id, record)
        self.record = record
        return record


@contextmanager
def attempt(job: DayJob, settings: DaySettings) -> Iterator[Day]:
    """Record the attempt in `runs` however it ends, and show it in the catalog."""
    with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit="1500MB") as db:
        day = Day(job, settings, db, scratch)
        try:
            yield day
        except Exception as error:
            with suppress(Exception):  # What stopped the day, such as a full disk, may stop this too.
                if day.record is None:
                    day.finish("blocked" if isinstance(error, BlockedDayError) else "failed", explain(error))
                catalog.refresh(day.warehouse)
            raise
        catalog.refresh(day.warehouse)


def write_tables(db: sql.Connection, tables: tuple[str, ...], folder: Path) -> None:
    for table in tables:
        sql.run(db, "day/write_table", table=table, path=str(folder / f"{table}.parquet"))


def local_now(settings: ClockSettings) -> datetime:
    return datetime.now(ZoneInfo(settings.timezone) if settings.timezone else UTC).replace(tzinfo=None)
