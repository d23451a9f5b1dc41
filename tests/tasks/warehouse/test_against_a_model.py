"""Apply random sequences of changes to a source, and compare the warehouse with a simple model.

The model tracks which rides should be stored.
"""

import itertools
import os
import random
import tempfile
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import tidy_up
from tests.helpers import HEADER, select, store, write

DAYS = [date(2024, 5, 13) + timedelta(n) for n in range(3)]
ROLLING_START = datetime(2024, 5, 15)
picks = st.integers(0, 99)


@dataclass
class File:
    rides: set
    is_corrupt: bool = False


class Source(RuleBasedStateMachine):
    """A source folder and its model. A ride is (start, origin, destination), and its start is unique."""

    @initialize()
    def begin(self):
        os.chdir(tempfile.mkdtemp(dir=self.root))
        self.draw, self.numbers = random.Random(0), itertools.count()
        self.seconds = self.draw.sample(range(86400), 5000)
        self.files = {}
        self.stored = {}  # The rides that each file had when it was last read.
        self.kept = set()  # Rides that must stay stored: from archived files and from the rolling export.
        self.rolled_hours, self.window = 0, set()
        self.expected, self.names = set(), {}
        self.refresh_the_list()
        self.deliver(DAYS[0])

    def ride(self, start):
        return start, str(self.draw.randint(1, 6)), str(self.draw.randint(1, 6))

    def save(self, name, rides):
        write(f"dumps/{name}", HEADER, *(f"{start},,{a},{b}" for start, a, b in sorted(rides)))

    def new_name(self):
        return f"{self.draw.random():.5f}.csv"

    def choose(self, pick, condition=lambda name: True):
        names = sorted(name for name, file in self.files.items() if not file.is_corrupt and condition(name))
        return names[pick % len(names)] if names else None

    def is_settled(self, name):
        """Return whether the file's current rides are stored, and no other file has any of them."""
        rides = self.files[name].rides
        return self.stored.get(name) == rides and sum(bool(rides & f.rides) for f in self.files.values()) == 1

    @rule(day=st.sampled_from(DAYS))
    def deliver(self, day):
        midnight, name = datetime.combine(day, time()), self.new_name()
        self.files[name] = File(
            {self.ride(midnight + timedelta(seconds=self.seconds.pop())) for _ in range(25)}
        )
        self.save(name, self.files[name].rides)

    @rule(pick=picks, as_a_copy=st.booleans())
    def redeliver(self, pick, as_a_copy):
        name = sorted(self.files)[pick % len(self.files)] if self.files else None
        if name:
            target = (
                self.new_name()
                if as_a_copy and self.is_settled(name) and not self.files[name].is_corrupt
                else name
            )
            self.files[target] = File(self.files[name].rides)
            self.save(target, self.files[target].rides)

    @rule(pick=picks)
    def rename(self, pick):
        if name := self.choose(pick, self.is_settled):
            new = self.new_name()
            Path("dumps", name).rename(Path("dumps", new))
            self.files[new] = self.files.pop(name)
            del self.stored[name]
            self.backfill()

    @rule(pick=picks, days=st.sampled_from([0, 0, -7]))
    def correct(self, pick, days):
        if name := self.choose(pick, self.is_settled):
            first, *rest = sorted(self.files[name].rides)
            if not days:
                rest.pop(len(rest) // 2)
            self.files[name].rides = {(start + timedelta(days), a, b) for start, a, b in (first, *rest)}
            self.save(name, self.files[name].rides)

    @rule(hours=st.integers(3, 30))
    def roll(self, hours):
        """Advance a rolling export that holds the last 30 hours, and backfill each version of it."""
        new = range(self.rolled_hours, self.rolled_hours + hours)
        starts = (ROLLING_START + timedelta(hours=hour, seconds=self.draw.uniform(0, 3599)) for hour in new)
        self.rolled_hours += hours
        self.window |= {self.ride(start) for start in starts}
        self.kept |= self.window
        self.window = {
            ride for ride in self.window if ride[0] >= ROLLING_START + timedelta(hours=self.rolled_hours - 30)
        }
        self.save("latest.csv", self.window)
        self.backfill()

    @rule(pick=picks)
    def archive(self, pick):
        if name := self.choose(pick, self.is_settled):
            Path("dumps", name).unlink()
            self.kept |= self.files.pop(name).rides
            del self.stored[name]

    @rule(pick=picks)
    def withdraw(self, pick):
        name = self.choose(pick, self.is_settled)
        if name and (day := min(self.files[name].rides)[0].date()) < ROLLING_START.date():
            self.backfill()
            Path("dumps", name).unlink()
            del self.files[name], self.stored[name]
            self.kept = {ride for ride in self.kept if ride[0].date() != day}
            store(first=day, last=day, forget_missing=True, stations="list.csv")
            self.check()

    @rule(pick=picks)
    def corrupt(self, pick):
        if name := self.choose(pick, lambda name: name not in self.stored or self.is_settled(name)):
            Path("dumps", name).write_bytes(b"\x1f\x8b\x08 cut off")
            self.files[name].is_corrupt = True

    @rule()
    def refresh_the_list(self):
        self.edition = f"Edition {next(self.numbers)}"
        write("list.csv", "id,name,lat,lon", *(f"{n},{self.edition},48.00{n},11" for n in range(1, 7)))

    @precondition(lambda self: self.files or self.window)
    @rule(force=st.booleans())
    def backfill(self, force=False):
        store(force=force, stations="list.csv")
        self.stored |= {name: file.rides for name, file in self.files.items() if not file.is_corrupt}
        self.check()

    @precondition(lambda self: self.expected)
    @rule()
    def sweep(self):
        for _ in range(2):
            tidy_up(Settings(grace_hours=0))
        assert set(select("SELECT started_at, origin_id, destination_id FROM trips")) == self.expected

    def check(self):
        self.expected = self.kept.union(*self.stored.values())
        days = {start.date() for start, _, _ in self.expected}
        self.names = {day: self.names.get(day, self.edition) for day in days}
        assert sorted(select("SELECT started_at, origin_id, destination_id FROM trips")) == sorted(
            self.expected
        )
        assert sorted(select("SELECT DISTINCT day, name FROM stations")) == sorted(self.names.items())


def test_the_warehouse_holds_what_the_model_does(tmp_path):
    Source.root = tmp_path
    examples = int(os.environ.get("MODEL_EXAMPLES", 4))
    run_state_machine_as_test(
        Source, settings=settings(max_examples=examples, stateful_step_count=20, phases=[Phase.generate])
    )
