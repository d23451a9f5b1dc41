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

from benchmarks.common import BIKEZONES, print_table
from benchmarks.job import MEASURE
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
    command = [BIKEZONES, "availability", str(source), "--timezone", "UTC", "--warehouse", str(warehouse)]
    measured = subprocess.run(
        [sys.executable, "-c", MEASURE, *command], env=environment, check=True, capture_output=True, text=True
    )
    seconds, gigabytes = map(float, measured.stdout.split())
    stored = sum(path.stat().st_size for path in warehouse.rglob("*") if path.is_file())
    return seconds, 1024 * gigabytes, stored / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="the length of the run that tests memory")
    days = parser.parse_args().days
    rows: list[list[object]] = []
    own_server = dict(os.environ)
    with tempfile.TemporaryDirectory() as scratch, prefect_server("availability") as server:
        running = dict(os.environ) | {"PREFECT_API_URL": server.api_url}
        plain, packed, warehouse = (Path(scratch, name) for name in ("plain", "packed", "warehouse"))
        write_days(plain, 1, compressed=False)
        write_days(packed, days, compressed=True)
        (tiny := Path(scratch, "tiny")).mkdir()
        for path in sorted(plain.glob("*/*"))[:2]:
            shutil.copy(path, tiny)
        start_up = min(ingest(tiny, warehouse, running)[0] for _ in range(3))
        rows.append(["2 snapshots: the start-up", "", start_up, "", "", "", ""])
        cases = [
            ("1 day", plain / "day-00", running, 3),
            ("1 day, gzipped", packed / "day-00", running, 3),
            ("1 day, no server", plain / "day-00", own_server, 2),
            (f"{days} days, gzipped", packed, running, 1),
        ]
        for name, folder, environment, repeats in cases:
            each_day = sorted(folder.glob("day-*")) or [folder]
            runs = [
                (sum(map(seconds_alone, each_day)), *ingest(folder, warehouse, environment))
                for _ in range(repeats)
            ]
            alone, seconds, memory, stored = (min(values) for values in zip(*runs, strict=True))
            net = (seconds - start_up) / alone if environment is running else ""
            rows.append([name, alone, seconds, seconds / alone, net, round(memory), stored])
    header = [
        "Input",
        "DuckDB alone (s)",
        "Command (s)",
        "Ratio",
        "Without start-up",
        "Memory (MB)",
        "Stored (MB)",
    ]
    print_table("A history of statuses", header, rows)


if __name__ == "__main__":
    main()
