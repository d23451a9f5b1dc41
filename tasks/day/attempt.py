"""One attempt to build a day. It works in a private DuckDB database, and is published atomically."""

import importlib.metadata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Literal

from bikezones import sql
from bikezones.expectations.rules import Outcome
from bikezones.sql import schema
from bikezones.tasks.base.dates import local_now
from bikezones.tasks.base.errors import BikezonesError, BlockedDayError, explain
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.day.loading import Loaded, load_trips
from bikezones.tasks.intake.backlog import DayJob
from bikezones.tasks.settings.groups import DaySettings, LoadingSettings
from bikezones.tasks.stations.moves import describe_moves
from bikezones.tasks.warehouse import catalog, views
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

DATA_DOCS = "data-docs"
_LOST_SHARE_TO_WARN = 0.05  # Warn if a rebuilt day loses more than this share of its stored trips.


class Day:
    """The state of one attempt, which the steps of the daily flow pass along.

    Creating it records in the warehouse that the attempt has started.
    """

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
        self.loaded = Loaded(job.recipe.slices, [])
        self.checks: list[Outcome] = []
        self.notes = [job.partial_note] if job.partial_note else []
        self.record: RunRecord | None = None
        self.output.mkdir()
        self._lost_trips = 0
        self._started = RunRecord(
            run_id=self.warehouse.next_id("runs", job.day),
            day=job.day,
            status="unfinished",
            started_at=local_now(settings.timezone),
            version=importlib.metadata.version("bikezones"),
            recipe=job.recipe,
            settings=job.settings,
            partial_note=job.partial_note,
            error="It is still running, or it was killed.",
        )
        self.warehouse.start_run(self._started)

    def load(self) -> None:
        """Load the day's staged rows into the tables `trips`, `stations` and `rejects` of `db`."""
        if self.job.obstacle:
            raise BikezonesError(self.job.obstacle)
        fetch = partial(self.warehouse.store.local_copy, scratch=self.scratch)
        recipe, seen = self.job.recipe, self.warehouse.seen_stations()
        lists, settings = (recipe.station_lists, recipe.filling_lists), self.settings.only(LoadingSettings)
        self.loaded = load_trips(self.db, recipe.slices, *lists, self.job.day, fetch, seen, settings)
        self.notes += self.loaded.notes
        self._note_lost_trips()

    def _note_lost_trips(self) -> None:
        live = self.warehouse.live_runs()
        stored_trips = live[self.job.day].trips if self.job.day in live else 0
        if self.loaded.trips < (1 - _LOST_SHARE_TO_WARN) * stored_trips:
            self._lost_trips = stored_trips - self.loaded.trips
            self.notes.append(
                f"the day loses {self._lost_trips:,} of its {stored_trips:,} stored trips ({self.job.reason})"
            )

    def _note_moved_stations(self) -> None:
        live = self.warehouse.live_runs()
        if earlier := max(
            (day for day, run in live.items() if day < self.job.day and run.trips), default=None
        ):
            before = views.stations_of(self.warehouse, live[earlier])
            if moves := describe_moves(before, self.loaded.station_facts):
                self.notes.append(f"since {earlier}, {moves}")

    def publish(self) -> RunRecord:
        """Write the day's tables to the warehouse and make them the live results."""
        self._note_moved_stations()
        schema.write(self.db, schema.DAY_TABLES, self.output)
        return self.finish("done")

    def finish(self, status: Literal["done", "blocked", "failed"], error: str | None = None) -> RunRecord:
        """Store the attempt's final record. Unless the attempt failed, its output is uploaded first."""
        outcome = {
            name: getattr(self.loaded, name)
            for name in ("rows", "departures", "trips", "rejected", "missing_facts")
        }
        outcome |= {"status": status, "error": error, "checks": self.checks, "notes": self.notes}
        outcome |= {"recipe": self.job.recipe.model_copy(update={"slices": self.loaded.slices})}
        record = self._started.model_copy(update=outcome | {"lost_trips": self._lost_trips})
        if status != "failed":
            self.warehouse.upload(self.output, f"tables/{record.run_id}")
        self.warehouse.finish_run(record)
        self.record = record
        return record


@contextmanager
def attempt(job: DayJob, settings: DaySettings) -> Iterator[Day]:
    """Start an attempt at a day, and yield its state.

    If the caller raises an error, the attempt is recorded as blocked or failed. If it is interrupted, it
    stays unfinished. In every case it then appears in the catalog's `runs` table.
    """
    with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit="1500MB") as db:
        day = Day(job, settings, db, scratch)
        try:
            yield day
        except BaseException as error:
            # The same cause, such as a full disk, may make this fail too. The first error must be raised.
            with suppress(Exception):
                if day.record is None and isinstance(error, Exception):
                    day.finish("blocked" if isinstance(error, BlockedDayError) else "failed", explain(error))
                catalog.refresh(day.warehouse)
            raise
        catalog.refresh_throttled(day.warehouse)
