"""Publish the stops of the live service to the warehouse, as the table `live_stops`."""

import re
import time
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import duckdb

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse import catalog, live_days
from bikezones.tasks.warehouse.upkeep import open_for_writing
from bikezones.tasks.warehouse.warehouse import Warehouse

_PUBLICATIONS_PER_COLLECTION = 30  # Collecting garbage lists every file that is still in its grace period.


class LiveStop(NamedTuple):
    """A stop that was given to a truck. sql/tables/live_stops.sql describes the fields. Times are local."""

    truck_id: int
    stop_id: str
    station_id: str
    name: str | None
    given_at: datetime
    arrives_at: datetime
    reported_at: datetime | None
    planned_bikes: int
    moved_bikes: int | None
    load: int | None
    outcome: str
    in_own_zone: bool


def publish_stops(settings: StorageSettings, state_id: str, day: date, stops: Sequence[LiveStop]) -> None:
    """Publish all stops that one state folder has for a day, atomically, and refresh the catalog.

    They are merged with what that state published before, so a state from an old backup takes nothing away.
    The stops of other states stay. If nothing is new, nothing is written.
    """
    if not re.fullmatch("[0-9a-f]{8}", state_id):
        raise ValueError(f"A state id is 8 lower-case hex digits, not {state_id!r}.")
    warehouse = open_for_writing(settings)
    warehouse.require()
    parquet = _merged_file(warehouse, state_id, day, stops) if stops else None
    publication = live_days.publish(warehouse, day, state_id, parquet) if parquet else None
    catalog.refresh_live_stops(warehouse)
    if publication and live_days.number_of(publication) % _PUBLICATIONS_PER_COLLECTION == 1:
        live_days.collect_garbage(warehouse, time.time() - 3600 * settings.grace_hours)


def _merged_file(warehouse: Warehouse, state_id: str, day: date, stops: Sequence[LiveStop]) -> bytes | None:
    """Return the Parquet file to publish, or None if it would equal the last one."""
    with scratch_folder() as scratch, sql.connect() as db:
        schema.create(db, schema.LIVE_TABLES)
        sql.insert(db, "live_stops", ({"day": day, "state_id": state_id} | stop._asdict() for stop in stops))
        if earlier := live_days.last_publication(warehouse, day, state_id):
            try:
                path = warehouse.store.local_copy(live_days.file_key(earlier), scratch)
                if sql.run(db, "live/merge_stops", published=sql.exact_path(path)).fetchone() == (False,):
                    return None
            except (FileNotFoundError, duckdb.IOException, duckdb.InvalidInputException):
                root = warehouse.store.root
                raise BikezonesError(
                    f"{root}/{live_days.file_key(earlier)} is missing or damaged. Restore it, or delete "
                    f"{root}/{live_days.record_key(earlier)} to publish the day again from the state."
                ) from None
        schema.write(db, schema.LIVE_TABLES, scratch)
        return (scratch / "live_stops.parquet").read_bytes()
