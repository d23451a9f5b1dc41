"""The names, columns and descriptions of the warehouse's tables, read from sql/tables/*.sql."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bikezones import sql

DAY_TABLES = (
    "trips",
    "stations",
    "od_flows",
    "assignments",
    "cluster_kpis",
    "period_kpis",
    "similarity",
    "rejects",
)
LOG_TABLES = ("checks", "runs", "deliveries")
ZONE_TABLES = ("plan_zones", "plan_zone_kpis")
PLAN_TABLES = ("plan_assignments", "plan_kpis", "plan_stations", *ZONE_TABLES)
REPLAY_TABLES = ("replay_kpis", "replay_zones", "replay_stops", "replay_stations", "replay_hours")
SERVICE_TABLES = ("service_days", "service_stations", "station_hours", "outages", "breaches")
LIVE_TABLES = ("live_stops",)
TABLES = (*DAY_TABLES, *LOG_TABLES, *PLAN_TABLES, *REPLAY_TABLES, *SERVICE_TABLES, *LIVE_TABLES)
# The warehouse format version that added each table or column. Whatever is not listed exists since format 1.
_ADDED_IN_FORMAT = dict.fromkeys(
    ("stations.capacity", "plan_stations.capacity", *ZONE_TABLES, *REPLAY_TABLES), 2
) | dict.fromkeys(("deliveries", *SERVICE_TABLES, *LIVE_TABLES), 3)


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]


@cache
def table(name: str) -> Table:
    """Parse a table's definition. The descriptions are the SQL comments above the table and after each column."""
    definition = sql.text(f"tables/{name}")
    description = " ".join(re.findall(r"^-- (.+)$", definition, re.MULTILINE))
    columns = re.findall(r"^ +(\w+) (\w+),? +-- (.+)$", definition, re.MULTILINE)
    return Table(name, description, tuple(Column(*column) for column in columns))


def has(format_version: int, name: str) -> bool:
    """Return whether a table, or a column written as "table.column", exists in this warehouse format."""
    return format_version >= _ADDED_IN_FORMAT.get(name, 1)


def create(connection: sql.Connection, names: tuple[str, ...]) -> None:
    sql.run(connection, "periods")
    for name in names:
        sql.run(connection, f"tables/{name}")


def write(connection: sql.Connection, names: tuple[str, ...], folder: Path) -> None:
    """Write each of these tables to a Parquet file of the same name in `folder`."""
    for name in names:
        sql.run(connection, "day/write_table", table=name, path=str(folder / f"{name}.parquet"))
