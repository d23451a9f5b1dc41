"""Ingest synthetic days of 1,440 GBFS snapshots of 2,000 stations, and compare with DuckDB reading the same files."""

import argparse
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.common import print_table
from bikezones.flows.hosting.server import prefect_server

STATIONS, RIDES_A_DAY, FIRST_MIDNIGHT = 2000, 120_000, int(datetime(2024, 5, 13, tzinfo=UTC).timestamp())
# DuckDB only reads here: it parses every entry into a table, with the types that it detects.
READ_ALONE = """
    CREATE TABLE readings AS SELECT last_updated, unnest(data.stations, max_depth := 2) FROM read_json($files)
"""


def write_days(folder: Path, days: int, *, compressed: bool) -> None:
    """Write snapshots with the fields of a large North American feed. Rides come and go at random."""
    draw = np.random.default_rng(0)
    ids = [str(uuid.UUID(bytes=draw.bytes(16))) for _ in range(STATIONS)]
    docks = draw.integers(15, 80, STATIONS)
    bikes, disabled = draw.integers(0, docks - 3), draw.integers(0, 4, STATIONS)
    reported, entries = np.full(STATIONS, FIRST_MIDNIGHT), [""] * STATIONS
    for minute in range(days * 1440):
        now = FIRST_MIDNIGHT + 60 * minute
        moves = np.subtract(*draw.poisson(RIDES_A_DAY / STATIONS / 1440, (2, STATIONS)))
        bikes, reported[moves != 0] = np.clip(bikes + moves, 0, docks - disabled), now
        for n in np.flatnonzero(reported == now):
            entry = {
                "station_id": ids[n],
                "legacy_id": str(n),
                "num_bikes_available": int(bikes[n]),
                "num_ebikes_available": int(bikes[n] // 4),
                "num_bikes_disabled": int(disabled[n]),
                "num_docks_available": int(docks[n] - disabled[n] - bikes[n]),
                "num_docks_disabled": 0,
                "is_installed": 1,
                "is_renting": 1,
                "is_returning": 1,
                "last_reported": now,
                "eightd_has_available_keys": False,
            }
            entries[n] = json.dumps(entry, separators=(",", ":"))
        text = f'{{"last_updated":{now},"ttl":60,"data":{{"stations":[{",".join(entries)}]}}}}'.encode()
        path = folder / f"day-{minute // 1440:02}" / f"{now}.json{'.gz' * compressed}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text, 1) if compressed else text)


def seconds_alone(folder: Path) -> float:
    with duckdb.connect() as db:
        started = time.perf_counter()
        db.execute(READ_ALONE, {"files": f"{folder}/*"})
        return time.perf_counter() - started


def ingest(source: Path, warehouse: Path, environment: dict[str, str]) -> tuple[float, float, float]:
    """Run the command on a new warehouse. Return its seconds, its peak memory in MB and the MB that it stored."""
    shutil.rmtree(warehouse, ignore_errors=True)
    program = str(Path(sys.executable).with_name("bikezones"))
    command = [program, "availability", str(source), "--timezone", "UTC", "--warehouse", str(warehouse)]
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL).pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit("The command failed.")
    stored = sum(path.stat().st_size for path in warehouse.rglob("*") if path.is_file())
    return seconds, usage.ru_maxrss / 1e3, stored / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="the length of the run that tests memory")
    days, rows = parser.parse_args().days, []
    own_server = dict(os.environ)
    with tempfile.TemporaryDirectory() as scratch, prefect_server("availability") as server:
        running = dict(os.environ) | {"PREFECT_API_URL": server.api_url}
        plain, packed, warehouse = (Path(scratch, name) for name in ("plain", "packed", "warehouse"))
        write_days(plain, 1, compressed=False)
        write_days(packed, days, compressed=True)
        for name, folder in (("JSON", plain / "day-00"), ("gzipped JSON", packed / "day-00")):
            for prefect, environment in (("running", running), ("started by the command", own_server)):
                runs = [(seconds_alone(folder), *ingest(folder, warehouse, environment)) for _ in range(3)]
                alone, seconds, memory, stored = (min(values) for values in zip(*runs, strict=True))
                rows.append(
                    (f"1 day, {name}", prefect, alone, seconds, seconds / alone, round(memory), stored)
                )
        seconds, memory, stored = ingest(packed, warehouse, running)
        rows.append((f"{days} days, gzipped JSON", "running", "", seconds, "", round(memory), stored))
    header = [
        "Input",
        "Prefect server",
        "DuckDB alone, s",
        "`availability`, s",
        "Ratio",
        "Peak MB",
        "Stored MB",
    ]
    print_table("A history of statuses", header, rows)


if __name__ == "__main__":
    main()
