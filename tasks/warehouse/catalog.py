"""Build and open the catalog, bikezones.duckdb, which has views over the committed Parquet files.

The catalog is derived from the records, so it can always be rebuilt.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import duckdb

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse import live_days
from bikezones.tasks.warehouse.accounting import delivery_rows
from bikezones.tasks.warehouse.names import CATALOG_FILE
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.views import add_live_stops, add_replays, add_service, create_views, literal
from bikezones.tasks.warehouse.warehouse import Warehouse

# A client that opened the catalog for writing can leave a write-ahead log, which stops others from opening it.
_WAL_FILE = f"{CATALOG_FILE}.wal"
_REFRESH_SECONDS = 15
_next_refresh: dict[str, float] = {}


class _Fingerprint(NamedTuple):
    """Hashes of all that the catalog is built from. The catalog stores them as `catalog_state()`."""

    other_tables: str = ""
    live_stops: str = ""


def refresh_throttled(warehouse: Warehouse) -> None:
    """Refresh the catalog, unless this function did so in the last `_REFRESH_SECONDS`.

    This saves a backfill from rebuilding it after every day. Each flow ends with a full refresh.
    """
    if time.monotonic() >= _next_refresh.get(warehouse.store.root, 0):
        refresh(warehouse)
        _next_refresh[warehouse.store.root] = time.monotonic() + _REFRESH_SECONDS


def refresh(warehouse: Warehouse) -> None:
    """Rebuild the catalog if it is missing or damaged, or if the records or their location have changed."""
    if _is_current(warehouse):
        return
    with warehouse.store.lock():
        while True:  # S3 has no lock, so build again if another writer has committed in the meantime.
            fingerprint = _fingerprint(warehouse)
            with scratch_folder() as scratch:
                _build(warehouse, fingerprint, scratch / CATALOG_FILE)
                warehouse.store.remove(_WAL_FILE)
                warehouse.store.write(CATALOG_FILE, (scratch / CATALOG_FILE).read_bytes())
            if fingerprint == _fingerprint(warehouse):
                return


def refresh_live_stops(warehouse: Warehouse) -> None:
    """Refresh the catalog after live stops were published, without reading the records of other tables.

    Only the view `live_stops` is replaced, in a copy of the stored catalog. If that does not make the catalog
    current, it is rebuilt as usual.
    """
    with warehouse.store.lock(), scratch_folder() as scratch, suppress(duckdb.Error):
        if _is_stored(warehouse):
            (copy := scratch / CATALOG_FILE).write_bytes(warehouse.store.read([CATALOG_FILE])[0])
            if _replace_live_stops(warehouse, copy):
                warehouse.store.write(CATALOG_FILE, copy.read_bytes())
    refresh(warehouse)


def _replace_live_stops(warehouse: Warehouse, path: Path) -> bool:
    """Point the view in the catalog at `path` to the last publications. Return whether it had other ones."""
    publications = live_days.publications(warehouse)
    with warehouse.store.connect() as db:
        _attach(db, path, "READ_WRITE")
        stored = _stored_fingerprint(db)
        if stored.live_stops == digest(publications):
            return False
        add_live_stops(db, warehouse, publications)
        _add_comments(db, schema.table("live_stops"))
        _stamp_and_detach(db, stored._replace(live_stops=digest(publications)))
    return True


@contextmanager
def open_catalog(warehouse: Warehouse) -> Iterator[sql.Connection]:
    """Yield a read-only connection with all tables.

    If the stored catalog cannot be refreshed or opened, for example without write access, a temporary one is
    built instead.
    """
    warehouse.require()
    with scratch_folder() as scratch, warehouse.store.connect() as db:
        try:
            refresh(warehouse)
            _attach(db, warehouse.store.local_copy(CATALOG_FILE, scratch), "READ_ONLY")
        except (OSError, BikezonesError, duckdb.IOException):
            _build(warehouse, _Fingerprint(), scratch / CATALOG_FILE)
            _attach(db, scratch / CATALOG_FILE, "READ_ONLY")
        yield db


def _fingerprint(warehouse: Warehouse) -> _Fingerprint:
    definitions = [
        sql.text(name) for name in ("periods", "plan/outcome", *(f"tables/{t}" for t in schema.TABLES))
    ]
    facts = [
        warehouse.store.root,
        warehouse.record_names("runs"),
        warehouse.unfinished_names(),
        warehouse.record_names("ledger"),
        warehouse.record_names("plans"),
        warehouse.record_names("replays"),
        warehouse.record_names("service-days"),
        definitions,
    ]
    return _Fingerprint(digest(facts), digest(live_days.publications(warehouse)))


def _stored_fingerprint(db: sql.Connection) -> _Fingerprint:
    ((state,),) = db.execute("SELECT catalog_state()").fetchall()
    return _Fingerprint(*state.split(" ", 1))


def _stamp_and_detach(db: sql.Connection, fingerprint: _Fingerprint) -> None:
    state = literal(" ".join(fingerprint))
    db.execute(f"CREATE OR REPLACE MACRO catalog_state() AS {state}; USE memory; DETACH warehouse")


def _is_stored(warehouse: Warehouse) -> bool:
    """Return whether the catalog exists, without a write-ahead log."""
    return set(warehouse.store.files("", CATALOG_FILE)) & {CATALOG_FILE, _WAL_FILE} == {CATALOG_FILE}


def _is_current(warehouse: Warehouse) -> bool:
    if not _is_stored(warehouse):
        return False
    with scratch_folder() as scratch, sql.connect() as db:
        try:
            _attach(db, warehouse.store.local_copy(CATALOG_FILE, scratch), "READ_ONLY")
            return _stored_fingerprint(db) == _fingerprint(warehouse)
        except duckdb.Error:
            return False


def _build(warehouse: Warehouse, fingerprint: _Fingerprint, path: Path) -> None:
    runs = warehouse.runs()
    live = {run.day: run.run_id for run in runs if run.status == "done"}
    latest = {run.day: run for run in runs}
    with warehouse.store.connect() as db:
        _attach(db, path, "STORAGE_VERSION 'v1.0.0'")  # So that every DuckDB 1.x client can open it.
        create_views(db, warehouse, schema.DAY_TABLES, live.values())
        create_views(db, warehouse, schema.PLAN_TABLES, warehouse.live_plan_ids().values())
        add_replays(db, warehouse, warehouse.live_replay_ids())
        add_service(db, warehouse, warehouse.live_service_days().values())
        add_live_stops(db, warehouse, live_days.publications(warehouse))
        schema.create(db, schema.LOG_TABLES)
        all_runs = {run.run_id: run for run in (*warehouse.unfinished_runs(), *runs)}.values()
        sql.insert(db, "runs", (_run_row(run, live.get(run.day) == run.run_id) for run in all_runs))
        checked = [(r.day, r.checks) for r in latest.values()]
        checked += [(r.day, r.checks) for r in warehouse.latest_service_days().values()]
        checks = ({"day": day, **check._asdict()} for day, outcomes in checked for check in outcomes)
        sql.insert(db, "checks", checks)
        sql.insert(db, "deliveries", delivery_rows(warehouse.ledger(), runs))
        for name in schema.TABLES:
            _add_comments(db, schema.table(name))
        _stamp_and_detach(db, fingerprint)


def _run_row(run: RunRecord, is_live: bool) -> dict[str, object]:
    files = [piece.file for piece in run.recipe.slices] + [entry.file for entry in run.recipe.all_lists]
    return {
        "day": run.day,
        "status": run.status,
        "started_at": run.started_at,
        "settings": json.dumps(run.settings, ensure_ascii=False),
        "inputs": json.dumps(list(dict.fromkeys(files)), ensure_ascii=False),
        "version": run.version,
        "error": run.error,
        "run_id": run.run_id,
        "live": is_live,
        "notes": json.dumps(run.notes, ensure_ascii=False),
    }


def _attach(db: sql.Connection, path: Path, options: str) -> None:
    db.execute(f"ATTACH {literal(path)} AS warehouse ({options}); USE warehouse")


def _add_comments(db: sql.Connection, table: schema.Table) -> None:
    kind = "TABLE" if table.name in schema.LOG_TABLES else "VIEW"
    statements = [f"COMMENT ON {kind} {table.name} IS {literal(table.description)}"]
    statements += [
        f'COMMENT ON COLUMN {table.name}."{c.name}" IS {literal(c.description)}' for c in table.columns
    ]
    db.execute(f"BEGIN; {'; '.join(statements)}; COMMIT")
