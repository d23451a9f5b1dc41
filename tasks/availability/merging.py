"""Merge the buffer's readings with the stored days, and write each changed day as new staged files."""

import secrets
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from bikezones import sql
from bikezones.tasks.availability.replacing import Withdrawal
from bikezones.tasks.warehouse.service_records import DayReadings
from bikezones.tasks.warehouse.warehouse import Warehouse

LONGEST_HOLD = timedelta(days=31)  # How long a row of a table of changes can stay in force.


def days_covered_by_changes(days: list[date]) -> set[date]:
    """Return the days that a table of changes covers, given the sorted days on which it has rows."""
    quiet = ((a, (b - a).days) for a, b in pairwise(days) if b - a <= LONGEST_HOLD)
    return {*days, *(first + timedelta(n) for first, length in quiet for n in range(length))}


class DayMerger:
    def __init__(
        self,
        db: sql.Connection,
        warehouse: Warehouse,
        withdrawals: list[Withdrawal],
        zone: str | None,
        batch: int,
    ) -> None:
        self._db, self._store, self._zone = db, warehouse.store, zone
        self._batch = batch
        self._folder = f"staged/{secrets.token_hex(8)}"
        self.repeats = 0  # Readings of a station at a time for which it already had one.
        db.execute(
            "CREATE OR REPLACE TABLE withdrawn (file UBIGINT, first_at BIGINT, last_at BIGINT, batch INTEGER)"
        )
        sql.insert(db, "withdrawn", (one._asdict() for one in withdrawals))

    def merge(
        self, day: date, stored: DayReadings | None, scratch: Path, *, has_changes: bool
    ) -> DayReadings:
        sql.run(self._db, "availability/staged_tables")
        if stored and stored.key:
            readings, stations = (
                sql.exact_path(self._store.local_copy(key, scratch))
                for key in (stored.key, stored.stations_key)
            )
            sql.run(self._db, "availability/load_staged", readings_path=readings, stations_path=stations)
        paths = [scratch / f"{index}-{day}.parquet" for index in (0, 1)]
        ((offered,),) = sql.run(
            self._db,
            "availability/merge_day",
            day=day,
            batch=self._batch,
            zone=self._zone or "UTC",
            stored_zone=(stored.timezone if stored else self._zone) or "UTC",
            readings_path=str(paths[0]),
            stations_path=str(paths[1]),
        ).fetchall()
        self._db.execute("DROP TABLE offered")
        hours = sql.records(
            sql.run(self._db, "availability/digest_hours", readings_path=sql.exact_path(paths[0]))
        )
        ((stations_digest,),) = sql.run(
            self._db, "availability/digest_stations", stations_path=sql.exact_path(paths[1])
        ).fetchall()
        last_change_at = max(filter(None, (hour["last_change_at"] for hour in hours)), default=None)
        for path in paths:
            self._store.write(f"{self._folder}/{path.name}", path.read_bytes())
        count = sum(hour["readings"] for hour in hours)
        self.repeats += offered - count
        return DayReadings(
            key=f"{self._folder}/{paths[0].name}",
            stations_key=f"{self._folder}/{paths[1].name}",
            timezone=self._zone,
            readings=count,
            first_at=hours[0]["first_at"] if hours else None,
            last_at=hours[-1]["last_at"] if hours else None,
            has_changes=has_changes or last_change_at is not None,
            last_change_at=last_change_at,
            stations_digest=stations_digest,
            hours={hour["hour"]: hour["digest"] for hour in hours},
        )
