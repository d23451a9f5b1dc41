"""Measure the time and memory of whole commands, and of a baseline for each.

The argument is London's folder, with new-york-2017 beside it. This benchmark needs Linux.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from datetime import time as clock
from pathlib import Path

import psutil

from benchmarks.common import BIKEZONES, city_parser, print_table, run_bikezones
from benchmarks.history import store_years
from benchmarks.month import write_citi_bike_month, write_london_month
from benchmarks.s3_requests import count_requests
from bikezones.flows.hosting.server import prefect_server
from bikezones.tasks.demo.synthetic import FIRST_DAY, write_city, write_status

ONE_PERIOD = ("--period-minutes", 1440)
# The least that any such job must do: import the same libraries, and read the CSV inside one flow.
FLOOR = """
import sys, great_expectations, duckdb, polars, numba, prefect
@prefect.flow
def floor():
    duckdb.execute("CREATE TABLE trips AS FROM read_csv(?)", [sys.argv[1]])
floor()
"""
DUCKDB_ALONE = """
import sys, duckdb
scan = "read_parquet($file)" if sys.argv[1].endswith(".parquet") else "read_csv($file, all_varchar = true)"
start = f'"{sys.argv[2]}"'
duckdb.execute(
    f"COPY (SELECT *, left({start}::VARCHAR, 10) AS day FROM {scan}) TO 'warehouse' (FORMAT parquet, PARTITION_BY day)",
    {"file": sys.argv[1]},
)
"""
PULL = """
import sys
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.settings import Settings
pull(sys.argv[1], Settings())
"""
CLUSTERING_STAGE = """
import gc, os, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
from prefect import flow, unmapped
from bikezones import sql
from bikezones.tasks import settings
from bikezones.tasks.steps.periods import cluster_period
from bikezones.tasks.steps.wrapping import one_thread_per_core
from bikezones.tasks.day import periods
from bikezones.tasks.demo import synthetic
from bikezones.tasks.results import inspection
options = settings.Settings(stations="parallel/synthetic-stations.csv")
with inspection.inspect_dump("parallel/dumps", options) as dumps:
    sql.run(dumps.db, "day/od_flows", period_minutes=60)
    day = periods.read_periods(dumps.db, synthetic.FIRST_DAY)
@flow(task_runner=one_thread_per_core())
def stage():
    cluster_period(day[0], periods.parameters_of(options))
    gc.freeze()
    time.sleep(2)
    started = time.perf_counter()
    cluster_period.map(day, unmapped(periods.parameters_of(options))).result()
    print(time.perf_counter() - started)
stage()
"""
# A child process inherits its parent's peak memory, so a small intermediate process starts and measures it.
MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20)
"""

Rows = Iterator[list[object]]


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    gigabytes: float


def compared(measure: str, cost: Cost, baseline: str, its_cost: Cost) -> list[object]:
    return [
        measure,
        cost.seconds,
        cost.gigabytes,
        baseline,
        its_cost.seconds,
        cost.seconds / its_cost.seconds,
    ]


class Bench:
    def __init__(self, london: Path, api_url: str, repeats: int) -> None:
        self.london = [str(london / "dumps"), "--stations", str(london / "stations.csv")]
        self.cities = london.parent
        self.london_day = sorted((london / "dumps").iterdir())[1]
        self.served = os.environ | {"PREFECT_API_URL": api_url}
        self.repeats = repeats

    def cost(self, *command: object, repeats: int = 0, start_from: str | None = "") -> Cost:
        """Run a command several times, and return the time and memory of the fastest run.

        Each run starts from a fresh copy of the warehouse `start_from`. With "" it starts without a
        warehouse, and with None it uses the current one.
        """
        costs = []
        for _ in range(repeats or self.repeats):
            if start_from is not None:
                shutil.rmtree("warehouse", ignore_errors=True)
            if start_from:
                shutil.copytree(start_from, "warehouse", copy_function=os.link)
                run_bikezones("query", "SELECT 1")
            time.sleep(2)  # The server is still recording the previous run.
            done = subprocess.run(
                [sys.executable, "-c", MEASURE, *map(str, command)],
                env=self.served,
                capture_output=True,
                text=True,
            )
            if done.returncode:
                sys.exit(done.stderr)
            costs.append(Cost(*map(float, done.stdout.split())))
        return min(costs)

    def in_turns(self, *commands: Sequence[object]) -> list[Cost]:
        """Return the fastest run of each command.

        The commands alternate, so that changes in the machine's speed affect all of them equally.
        """
        rounds = [[self.cost(*c, repeats=1) for c in commands] for _ in range(self.repeats)]
        return [min(costs) for costs in zip(*rounds, strict=True)]

    def synthetic(self, name: str, *size: int) -> list[object]:
        dumps, stations = write_city(Path(name), *size)
        return [BIKEZONES, "backfill", dumps, "--stations", stations]

    def scale(self) -> Rows:
        day, floor = self.in_turns(
            self.synthetic("hangzhou", 2700, 300_000, 1),
            [sys.executable, "-c", FLOOR, "hangzhou/dumps/*.csv"],
        )
        yield compared("A Hangzhou-size day", day, "The floor", floor)
        large = self.cost(*self.synthetic("tenfold", 27_000, 3_000_000, 1), repeats=1)
        yield [
            "Ten times that",
            large.seconds,
            large.gigabytes,
            "The row above",
            "",
            large.seconds / day.seconds,
        ]

    def two_cores(self) -> Rows:
        """Compare the clustering stage on one core and on two.

        The Prefect server uses a third as much CPU time as the stage, so its cores are controlled too.
        """
        write_city(Path("parallel"), 2700, 300_000, 1)
        (server,), cores = psutil.Process().children(), sorted(os.sched_getaffinity(0))

        def stage(count: int) -> float:
            for thread in server.threads():
                os.sched_setaffinity(thread.id, cores[:count])
            command = [sys.executable, "-c", CLUSTERING_STAGE, str(count)]
            runs = (
                subprocess.check_output(command, env=self.served, stderr=subprocess.DEVNULL)
                for _ in range(self.repeats)
            )
            return min(map(float, runs))

        shared, two = stage(1), stage(2)
        yield [
            "Clustering a Hangzhou-size day, on two cores",
            two,
            "",
            "On one core, with the server",
            shared,
            two / shared,
        ]

    def backfill_memory(self) -> Rows:
        few, many = (self.cost(*self.synthetic(f"{n}-days", 450, 30_000, n), repeats=1) for n in (4, 40))
        yield compared("A backfill of 40 days", many, f"4 days, in {few.gigabytes:.2f} GB", few)

    def with_history(self) -> Rows:
        store_years(3, self.london_day, self.london[2], Path("years"))
        shutil.copy(self.london_day, "years/dumps")
        cases = (("years/dumps", "years/warehouse"), (self.london_day, ""))
        rounds = [
            [
                self.cost(BIKEZONES, "backfill", source, *self.london[1:], repeats=1, start_from=stored)
                for source, stored in cases
            ]
            for _ in range(self.repeats)
        ]
        full, empty = (min(costs) for costs in zip(*rounds, strict=True))
        yield compared("A London day, with three years stored", full, "With none stored", empty)

    def on_s3(self) -> Rows:
        full, empty = count_requests(3, self.served)
        yield [
            "S3 requests of a day, with three years stored",
            full,
            "",
            "With none stored",
            empty,
            full / empty,
        ]

    def month(self) -> Rows:
        for operator, write, column in (
            ("London", write_london_month, "Start Date"),
            ("Citi Bike", write_citi_bike_month, "started_at"),
        ):
            files = write(Path(operator))
            plain = next(iter(files.values()))
            text, typed, *reads = self.in_turns(
                *([sys.executable, "-c", DUCKDB_ALONE, file, column] for file in (plain, files["Parquet"])),
                *([sys.executable, "-c", PULL, file] for file in files.values()),
            )
            for name, read in zip(files, reads, strict=True):
                alone = typed if name == "Parquet" else text
                yield compared(f"Reading a month like {operator}'s: {name}", read, "DuckDB alone", alone)
            shutil.rmtree(operator)

    def trucks(self) -> Rows:
        dumps, stations = write_city(Path("fleet"), 2100, 100_000, 21)
        self.cost(BIKEZONES, "backfill", dumps, "--stations", stations, *ONE_PERIOD, repeats=1)
        morning = datetime.combine(FIRST_DAY + timedelta(21), clock(8))
        plan = ["plan", "--date", morning.date(), "--trucks", 60, *ONE_PERIOD]
        self.cost(BIKEZONES, *plan, start_from=None, repeats=1)
        status = write_status(Path("fleet"), 2100, morning)
        sent = self.cost(BIKEZONES, "dispatch", "--status", status, start_from=None)
        asked = self.cost(BIKEZONES, "query", "SELECT 1", start_from=None)
        yield compared("`dispatch`, 2,100 stations and 60 trucks", sent, "`query` there", asked)

        city = self.cities / "new-york-2017"
        source = [city / "dumps", "--stations", city / "stations.csv"]
        self.cost(BIKEZONES, "backfill", *source, *ONE_PERIOD, repeats=1)
        ran = self.cost(BIKEZONES, "run", *source, start_from=None)
        played = self.cost(BIKEZONES, "replay", "--trucks", 21, "--zoning", "shift", start_from=None)
        yield compared("`replay` of a New York 2017 day, one zoning", played, "`run` of that day", ran)

    def quick_commands(self) -> Rows:
        self.cost(BIKEZONES, "backfill", *self.london, repeats=1)
        commands = {
            "`--help`": ["--help"],
            "`query`, a London week": ["query", "SELECT day, count(*) FROM trips GROUP BY day"],
            "`status`, a London week": ["status"],
            "`backfill` with nothing to do": ["backfill", *self.london],
            "`inspect`, a London day": ["inspect", self.london_day],
        }
        bare = self.cost(sys.executable, "-c", "import duckdb", start_from=None)
        for name, arguments in commands.items():
            yield compared(name, self.cost(BIKEZONES, *arguments, start_from=None), "Importing DuckDB", bare)


PARTS = (
    "scale",
    "month",
    "on_s3",
    "two_cores",
    "backfill_memory",
    "with_history",
    "trucks",
    "quick_commands",
)


def main() -> None:
    parser = city_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    london = arguments.cities[0].absolute()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = f"{folder}/server-home"
        with prefect_server(lasting=True) as server:
            bench = Bench(london, server.api_url, arguments.repeats)
            rows = (row for part in arguments.only for row in getattr(bench, part)())
            print_table(
                "Whole processes", ["Measure", "Seconds", "GB", "Baseline", "Its seconds", "Ratio"], rows
            )


if __name__ == "__main__":
    main()
