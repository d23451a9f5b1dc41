"""The warehouse's tables, as sql/tables/*.sql describes them."""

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
LOG_TABLES = ("checks", "runs")
ZONE_TABLES = ("plan_zones", "plan_zone_kpis")
PLAN_TABLES = ("plan_assignments", "plan_kpis", "plan_stations", *ZONE_TABLES)
REPLAY_TABLES = ("replay_kpis", "replay_zones", "replay_stops", "replay_stations", "replay_hours")
TABLES = (*DAY_TABLES, *LOG_TABLES, *PLAN_TABLES, *REPLAY_TABLES)
# The warehouse format that added a table or a column, where that is not the first.
_ADDED = dict.fromkeys(("stations.capacity", "plan_stations.capacity", *ZONE_TABLES, *REPLAY_TABLES), 2)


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
    definition = sql.text(f"tables/{name}")
    description = " ".join(re.findall(r"^-- (.+)$", definition, re.MULTILINE))
    columns = re.findall(r"^ +(\w+) (\w+),? +-- (.+)$", definition, re.MULTILINE)
    return Table(name, description, tuple(Column(*column) for column in columns))


def has(format_version: int, name: str) -> bool:
    return format_version >= _ADDED.get(name, 1)


def create(connection: sql.Connection, names: tuple[str, ...]) -> None:
    sql.run(connection, "periods")
    for name in names:
        sql.run(connection, f"tables/{name}")


def write(connection: sql.Connection, names: tuple[str, ...], folder: Path) -> None:
    for name in names:
        sql.run(connection, "day/write_table", table=name, path=str(folder / f"{name}.parquet"))
