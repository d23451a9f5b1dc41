"""One attempt to build a service day. It works in a private DuckDB database, and is published atomically."""

import importlib.metadata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from bikezones import sql
from bikezones.expectations.rules import Outcome
from bikezones.sql import schema
from bikezones.tasks.availability.backlog import SERVICE_SETTINGS, ServiceJob
from bikezones.tasks.availability.problems import describe
from bikezones.tasks.availability.pull import MEMORY_LIMIT
from bikezones.tasks.availability.window import LONGEST_GAP_SECONDS
from bikezones.tasks.base.dates import local_now
from bikezones.tasks.base.errors import BlockedDayError, explain
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

_LOST_SHARE_TO_WARN = 0.05  # Warn if a rebuilt day loses more than this share of its observed minutes.


class ServiceDay:
    """The state of one attempt, which the steps of the availability flow pass along."""

    def __init__(self, job: ServiceJob, db: sql.Connection, scratch: Path) -> None:
        self.job, self.settings, self.db, self.scratch = job, job.settings, db, scratch
        self.warehouse = Warehouse(job.settings)
        self.output = scratch / "output"  # Becomes the attempt's folder in the warehouse.
        self.output.mkdir()
        self.checks: list[Outcome] = []
        self.notes = describe(job.problems)
        self.unplaced: list[str] = []
        self.observed_minutes, self.observed_pct = 0.0, 0.0
        self.record: ServiceRecord | None = None
        self._started_at = local_now(job.window.timezone)

    @property
    def values(self) -> dict[str, object]:
        """The parameters that the day's SQL files share."""
        window = self.job.window
        names = ("day", "day_start", "day_end", "since", "until", "changes_end", "has_changes")
        own = {"zone": window.timezone or "UTC", "longest_gap": LONGEST_GAP_SECONDS}
        return {name: getattr(window, name) for name in names} | own

    def publish(self) -> ServiceRecord:
        """Write the day's tables to the warehouse, and make them the live results."""
        before = self.job.live.observed_minutes if self.job.live else 0
        if self.observed_minutes < (1 - _LOST_SHARE_TO_WARN) * before:
            lost = before - self.observed_minutes
            self.notes.append(f"the day loses {lost:,.0f} of its {before:,.0f} observed station minutes")
        schema.write(self.db, schema.SERVICE_TABLES, self.output)
        return self.finish("done")

    def withdraw(self) -> ServiceRecord:
        self.notes.append("the history has no readings of this day any more, so its results are removed")
        return self.finish("withdrawn")

    def finish(
        self, status: Literal["done", "blocked", "failed", "withdrawn"], error: str | None = None
    ) -> ServiceRecord:
        record = ServiceRecord(
            service_id=self.warehouse.next_id("service-days", self.job.day),
            day=self.job.day,
            status=status,
            started_at=self._started_at,
            version=importlib.metadata.version("bikezones"),
            recipe=self.job.recipe,
            settings=self.settings.subset(SERVICE_SETTINGS) | {"timezone": self.job.window.timezone},
            error=error,
            checks=self.checks,
            notes=self.notes,
            observed_minutes=self.observed_minutes,
            observed_pct=self.observed_pct,
            lists=self.job.lists_digest,
            unplaced=self.unplaced,
        )
        if status in ("done", "blocked"):
            self.warehouse.upload(self.output, f"tables/{record.service_id}")
        self.warehouse.commit("service-days", record.service_id, record)
        self.record = record
        return record


@contextmanager
def service_attempt(job: ServiceJob) -> Iterator[ServiceDay]:
    """Start an attempt at a service day. If the caller raises an error, it is recorded as blocked or failed."""
    with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit=MEMORY_LIMIT) as db:
        db.execute("SET preserve_insertion_order = true")  # So that the same day gives the same files.
        day = ServiceDay(job, db, scratch)
        try:
            yield day
        except Exception as error:
            # The same cause, such as a full disk, may make this fail too. The first error must be raised.
            with suppress(Exception):
                if day.record is None:
                    day.finish("blocked" if isinstance(error, BlockedDayError) else "failed", explain(error))
            raise
        catalog.refresh_throttled(day.warehouse)
