"""Any order of what happens to an export, against a model that knows which rides each version was meant to hold.

Listing, the ledger, recipes and garbage collection are the real ones. Parsing and building a day are replaced by
quick stand-ins, because they would take nearly all the time. The end-to-end tests cover them.
"""

import os
import pickle
import random
import shutil
import tempfile
from collections import Counter
from contextlib import nullcontext, suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import polars as pl
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from bikezones import sql
from bikezones.tasks.intake import pull, reading
from bikezones.tasks.intake.backlog import backlog_for
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import staged_files, upkeep
from bikezones.tasks.warehouse.accounting import delivery_rows
from bikezones.tasks.warehouse.contents import Contents, DayRows, Part
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.store import LocalStore
from bikezones.tasks.warehouse.warehouse import Warehouse

HOUR, MONDAY = timedelta(hours=1), datetime(2024, 5, 13)
CLOCKS = {
    "exact": lambda at: at,
    "to the minute": lambda at: at.replace(second=0),
    "cut to the hour": lambda at: at.replace(minute=0, second=0),
    "to the nearest quarter": lambda at: MONDAY + round((at - MONDAY) / (HOUR / 4)) * HOUR / 4,
}
COLUMNS = ("started_at", "ended_at", "operation", "bike_id", "origin_id", "destination_id")


class Ride(NamedTuple):
    start: datetime
    end: datetime
    origin: str
    destination: str
    bike: str


class Killed(BaseException):
    pass


class Export(RuleBasedStateMachine):
    """An operator's export holds the rides of a window of time. `expected` is what the warehouse should hold."""

    @initialize(
        cut_hour=st.integers(0, 23),
        window_hours=st.sampled_from([12, 24, 48, None]),  # None is month to date.
        cut_by=st.sampled_from(["start", "end"]),
        clock=st.sampled_from(list(CLOCKS)),
        seed=st.integers(0, 999),
    )
    def begin(self, cut_hour, window_hours, cut_by, clock, seed):
        os.chdir(tempfile.mkdtemp(dir=self.root))
        Path("dumps").mkdir()
        self.window_hours, self.clock = window_hours, CLOCKS[clock]
        self.cut_by = cut_by if clock in ("exact", "to the minute") else "start"
        self.draw, self.origin = random.Random(seed), MONDAY + cut_hour * HOUR
        self.settings = Settings(warehouse=str(Path("warehouse").absolute()))
        self.rides = {ride for hour in range(-1, 24 * 8) for ride in self.rides_in(self.origin + hour * HOUR)}
        self.name, self.now = "latest", self.origin + 24 * HOUR
        self.expected, self.published, self.earlier = set(), {}, None
        self.delivered = self.in_ledger = None
        self.deliver()
        self.run()

    def rides_in(self, hour):
        for minutes in (range(1, 30), range(30, 59)):
            start = hour + timedelta(minutes=self.draw.choice(minutes), seconds=self.draw.randrange(60))
            end = start + timedelta(minutes=self.draw.randint(3, 50))
            yield Ride(
                start, end, *(str(self.draw.randint(1, 9)) for _ in "od"), f"{hour.hour % 3}{minutes.start}"
            )

    def rows(self, rides):
        for ride in rides:
            start, end = self.clock(ride.start), self.clock(ride.end)
            if self.is_log:
                yield start, None, "pickup", ride.bike, ride.origin, None
                yield end, None, "dropoff", ride.bike, ride.destination, None
            else:
                yield start, end, None, None, ride.origin, ride.destination

    def within(self, rides, window):
        return {ride for ride in rides if window[0] <= getattr(ride, self.cut_by) < window[1]}

    def save(self, name, rides):
        Path("dumps", name).write_bytes(pickle.dumps(list(self.rows(sorted(rides)))))

    def deliver(self, missing_hours=0):
        first = max(self.origin, self.now - (self.window_hours or 999) * HOUR)
        window = first, self.now - missing_hours * HOUR
        self.delivered = window, self.within(self.rides, window)
        self.save(self.name, self.delivered[1])

    def pull(self):
        delivery = pull.pull("dumps", self.settings)
        if self.delivered is not self.in_ledger:
            window, rides = self.delivered
            self.expected = (self.expected - self.within(self.expected, window)) | rides
            self.earlier, self.in_ledger = self.in_ledger, self.delivered
        return delivery

    def run(self, last=None, forgetting=None):
        """Build the days that are due, and check all days up to `last`."""
        chosen = self.settings.model_copy(update={"forget_missing": bool(forgetting)})
        delivery, warehouse = self.pull(), Warehouse(self.settings)
        backlog = backlog_for(delivery, forgetting, forgetting or last, warehouse, chosen)
        for job in backlog.work(None, last):
            paths = [f"warehouse/{piece.key}" for piece in job.recipe.slices if piece.day == job.day]
            self.published[job.day] = Counter(row for path in paths for row in stored_rows(path))
            run_id = warehouse.next_id("runs", job.day)
            about = {"status": "done", "started_at": MONDAY, "version": "", "settings": {}}
            warehouse.finish_run(RunRecord(run_id=run_id, day=job.day, recipe=job.recipe, **about))
        wanted = Counter(self.rows(self.expected))
        days = {row[0].date() for row in wanted if row[2] != "dropoff"} | self.published.keys()
        for day in (day for day in days if day <= (last or day)):
            assert self.published.get(day) == Counter({r: n for r, n in wanted.items() if r[0].date() == day})
        accounts = list(delivery_rows(delivery.ledger, warehouse.runs()))
        assert all(row[name] >= 0 for row in accounts for name in ("replaced", "copies"))
        assert sum(row["in_use"] + row["waiting"] for row in accounts) == wanted.total()

    def pick_from_the_middle(self, pick):
        """Return a delivered ride that is hours away from any cut, where the rules leave no doubt."""
        (first, last), rides = self.delivered
        inside = (ride for ride in rides if first + 3 * HOUR < ride.start < last - 3 * HOUR)
        choices = sorted(ride for ride in inside if 3 < (ride.start - self.origin) / HOUR % 12 < 9)
        return choices[pick % len(choices)] if choices else None

    @rule(
        hours=st.sampled_from([12, 24]),
        run=st.sampled_from(["all days", "to yesterday", "no day", "skipped"]),
    )
    def time_passes(self, hours, run):
        self.now += hours * HOUR
        self.deliver()
        if run != "skipped":
            self.run(
                {"all days": None, "to yesterday": self.now.date() - timedelta(1), "no day": date.min}[run]
            )

    @rule(pick=st.integers(0, 99), how=st.sampled_from(["removed", "other station", "other time"]))
    def a_ride_is_corrected(self, pick, how):
        if ride := self.pick_from_the_middle(pick):
            self.rides.remove(ride)
            if how == "other station":
                self.rides.add(ride._replace(destination=f"{ride.destination}0"))
            elif how == "other time":
                self.rides.add(ride._replace(start=ride.start - HOUR / 60))
            self.deliver()
            self.run()

    @rule()
    def the_upload_is_cut_short(self):
        self.deliver(missing_hours=2)
        self.run()

    @rule()
    def the_previous_version_is_restored(self):
        if self.earlier:
            self.delivered = window, rides = self.earlier
            self.rides = (self.rides - self.within(self.rides, window)) | rides
            self.save(self.name, rides)
            self.run()

    @rule()
    def the_file_is_renamed(self):
        self.pull()
        old, self.name = Path("dumps", self.name), f"{self.draw.random():.5f}"
        old.rename(old.with_name(self.name))
        self.run()

    @rule(fate=st.sampled_from(["archived", "corrupted", "withdrawn"]))
    def another_file_comes_and_goes(self, fate):
        """It holds an earlier day, and so replaces nothing of the export."""
        day = min(ride.start for ride in self.expected).date() - timedelta(3)
        midnight = datetime.combine(day, datetime.min.time())
        rides = {ride for hour in range(8, 14) for ride in self.rides_in(midnight + hour * HOUR)}
        self.save(str(day), rides)
        self.expected |= rides
        self.run(date.min if fate == "archived" else None)
        if fate == "corrupted":
            Path("dumps", str(day)).write_bytes(b"")
        else:
            Path("dumps", str(day)).unlink()
        if fate == "withdrawn":
            self.expected -= rides
        self.run(forgetting=day if fate == "withdrawn" else None)

    @rule(writes=st.integers(0, 5))
    def a_run_is_killed(self, writes):
        self.now += 12 * HOUR
        self.deliver()
        remaining, write = iter(range(writes)), LocalStore.write

        def write_or_die(*arguments):
            if next(remaining, None) is None:
                raise Killed
            write(*arguments)

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(LocalStore, "write", write_or_die)
            pull.pull("dumps", self.settings)
        for _ in range(2):
            upkeep._collect_garbage(Warehouse(self.settings), float("inf"))
        self.run()

    def teardown(self):
        folder = Path.cwd()
        os.chdir(self.root)
        if folder != self.root:
            shutil.rmtree(folder)


def stored_rows(path):
    return pl.read_parquet(path, columns=COLUMNS).rows()


def quick_reader(db):
    """Return a stand-in for the parser, for files that hold pickled rows."""
    unused = ("damage", "trip_id", "rider_tag", "by_staff", "origin_name", "destination_name")
    unused += tuple(f"{end}_{axis}" for end in ("origin", "destination") for axis in ("lat", "lon"))
    schema = dict.fromkeys(COLUMNS, pl.String) | dict.fromkeys(COLUMNS[:2], pl.Datetime)

    def read_file(stream, name, settings, into, is_station_list):
        if not (content := stream.read()):
            return Contents(refusal=f"{name} is damaged"), []
        rows = pl.DataFrame(pickle.loads(content), schema, orient="row").with_row_index("row_number")
        rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in unused)
        rows = rows.with_columns(filed_day=pl.col("started_at").dt.date())
        for (day,), of_day in rows.partition_by("filed_day", as_dict=True, include_key=False).items():
            of_day.write_parquet(into / f"0-{day}.parquet")
        db.register("filed_rows", rows.to_arrow())
        days = {entry["day"]: DayRows(**entry) for entry in sql.records(sql.run(db, "read/describe_days"))}
        kind = "transactions" if rows["operation"].count() else "trips"
        return Contents(parts=[Part(name=name, kind=kind, days=days)]), []

    return read_file


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["trips", "transactions"])
def test_the_warehouse_holds_what_the_model_does(kind, tmp_path, monkeypatch):
    Export.root, Export.is_log = tmp_path, kind == "transactions"
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    examples = int(os.environ.get("MODEL_EXAMPLES", 100))
    with sql.connect() as db, sql.connect() as comparing:
        for connection in (db, comparing):
            connection.execute("SET threads = 1")
        # A staged file is described in a database of its own.
        monkeypatch.setattr(staged_files, "sql", SimpleNamespace(**vars(sql)))
        monkeypatch.setattr(sql, "connect", lambda *_, **__: nullcontext(comparing))
        monkeypatch.setattr(reading, "read_file", quick_reader(db))
        run_state_machine_as_test(
            Export, settings=settings(max_examples=examples, stateful_step_count=5, phases=[Phase.generate])
        )
