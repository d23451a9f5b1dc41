"""Create views over the committed Parquet files, and open connections that see only some days or records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date

from bikezones import sql
from bikezones.sql import schema
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import live_days
from bikezones.tasks.warehouse.names import format_of
from bikezones.tasks.warehouse.records import PlanRecord, RunRecord
from bikezones.tasks.warehouse.service_records import ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


@contextmanager
def open_days(
    warehouse: Warehouse, runs: Sequence[RunRecord], tables: Sequence[str] = schema.DAY_TABLES
) -> Iterator[sql.Connection]:
    """Yield a connection with the tables of only these runs. The cost does not grow with the warehouse."""
    with warehouse.store.connect() as db:
        create_views(db, warehouse, tables, [run.run_id for run in runs])
        yield db


@contextmanager
def open_plan(warehouse: Warehouse, plan: PlanRecord) -> Iterator[sql.Connection]:
    """Yield a connection with the tables of one plan, and those of its day if that is published."""
    run = warehouse.live_runs().get(plan.day)
    with open_days(warehouse, [run] if run else []) as db:
        create_views(db, warehouse, schema.PLAN_TABLES, [plan.plan_id])
        yield db


@contextmanager
def open_span(warehouse: Warehouse, first: date, last: date) -> Iterator[sql.Connection]:
    """Yield a connection with the tables of the days, plans and replays from `first` to `last`."""
    with open_days(
        warehouse, [run for day, run in warehouse.live_runs().items() if first <= day <= last]
    ) as db:
        plans = [plan for day, plan in warehouse.live_plan_ids().items() if first <= day <= last]
        create_views(db, warehouse, schema.PLAN_TABLES, plans)
        add_replays(
            db,
            warehouse,
            {key: replay for key, replay in warehouse.live_replay_ids().items() if first <= key[0] <= last},
        )
        yield db


@contextmanager
def open_folder(warehouse: Warehouse, record_id: str, tables: Sequence[str]) -> Iterator[sql.Connection]:
    """Yield a connection with the given tables of one plan or replay."""
    with warehouse.store.connect() as db:
        create_views(db, warehouse, tables, [record_id])
        yield db


@contextmanager
def open_service(warehouse: Warehouse, records: Iterable[ServiceRecord]) -> Iterator[sql.Connection]:
    """Yield a connection with the service tables of only these days."""
    with warehouse.store.connect() as db:
        add_service(db, warehouse, records)
        yield db


def add_service(db: sql.Connection, warehouse: Warehouse, records: Iterable[ServiceRecord]) -> None:
    """Create the views of the service tables over these days."""
    create_views(db, warehouse, schema.SERVICE_TABLES, [record.service_id for record in records])


@contextmanager
def open_live_stops(warehouse: Warehouse, publications: Sequence[str]) -> Iterator[sql.Connection]:
    """Yield a connection with the live stops of only these publications."""
    with warehouse.store.connect() as db:
        add_live_stops(db, warehouse, publications)
        yield db


def add_live_stops(db: sql.Connection, warehouse: Warehouse, publications: Sequence[str]) -> None:
    root = sql.exact_path(warehouse.store.root)
    files = [f"{root}/{live_days.file_key(publication)}" for publication in publications]
    scan = _scan_files_sql("live_stops", 3, files) if files else _scan_sql("live_stops", 0, [])
    db.execute(f"CREATE OR REPLACE VIEW live_stops AS {scan}")


def add_replays(db: sql.Connection, warehouse: Warehouse, live: Mapping[tuple[date, str, int], str]) -> None:
    """Create the views of the replay tables. `live` maps (day, zoning, trucks) to the live replay's id.

    A later replay may have replaced only some rows of an earlier one. So a row is shown only if it is in the
    folder of the replay that is live for its day, zoning and fleet size.
    """
    folders = [_folder(warehouse, replay_id) for replay_id in sorted(set(live.values()))]
    keys = " ".join(
        f"{replay_id}/{day}/{zoning}/{trucks}" for (day, zoning, trucks), replay_id in live.items()
    )
    is_live = (
        "WHERE concat_ws('/', string_split(filename, '/')[-2], day, zoning, trucks) "
        f"IN (SELECT unnest(string_split({literal(keys)}, ' ')))"
    )
    for name in schema.REPLAY_TABLES:
        scan = (
            f"{_scan_sql(name, 2, folders, ', filename = true')} {is_live}"
            if folders
            else _scan_sql(name, 0, [])
        )
        db.execute(f"CREATE VIEW {name} AS {scan}")


def stations_of(warehouse: Warehouse, run: RunRecord) -> list[Station]:
    with open_days(warehouse, [run], ["stations"]) as db:
        return [Station(*row) for row in sql.run(db, "load/stations").fetchall()]


def literal(text: object) -> str:
    """Quote a value as an SQL string. ATTACH, CREATE VIEW and COMMENT cannot take bound parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def create_views(
    db: sql.Connection, warehouse: Warehouse, tables: Sequence[str], folders: Iterable[str]
) -> None:
    by_format = defaultdict(list)
    for folder in folders:
        by_format[format_of(folder)].append(_folder(warehouse, folder))
    sql.run(db, "periods")
    for name in tables:
        scans = [
            _scan_sql(name, version, paths)
            for version, paths in by_format.items()
            if schema.has(version, name)
        ]
        query = " UNION ALL ".join(scans or [_scan_sql(name, 0, [])])
        if name == "plan_kpis":
            query = f"WITH planned AS ({query}) SELECT * FROM ({sql.text('plan/outcome')})"
        db.execute(f"CREATE VIEW {name} AS {query}")


def _folder(warehouse: Warehouse, record_id: str) -> str:
    return f"{sql.exact_path(warehouse.store.root)}/tables/{record_id}"


def _scan_sql(table: str, version: int, folders: Sequence[str], options: str = "") -> str:
    return _scan_files_sql(table, version, [f"{folder}/{table}.parquet" for folder in folders], options)


def _scan_files_sql(table: str, version: int, files: Sequence[str], options: str = "") -> str:
    """Return a query that reads a table from these files, which all have the format `version`.

    Columns that were added in a later format are NULL. Without files, the query returns no rows.
    """
    columns = ", ".join(
        f'"{c.name}"' if schema.has(version, f"{table}.{c.name}") else f'NULL::{c.type} AS "{c.name}"'
        for c in schema.table(table).columns
    )
    paths = ", ".join(map(literal, files))
    return f"SELECT {columns} " + (
        f"FROM read_parquet([{paths}], hive_partitioning = false{options})" if paths else "WHERE false"
    )
