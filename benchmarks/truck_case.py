"""One case of the truck benchmarks: a city's stored trips, the days to replay and the fleet, from the command line."""

import argparse
import json
import os
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.common import run_bikezones
from bikezones.tasks.replay.playing import Case, play
from bikezones.tasks.replay.setup import ReplaySetup, set_up_replay
from bikezones.tasks.settings import Settings, load_settings
from bikezones.trucks.tuning import Pooling, Tuning

Tables = dict[str, list[dict[str, Any]]]
_READING = ("stations", "only_stations", "s3_anonymous")
_DRIVING = ("truck_capacity", "travel_times")


def case_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, epilog="Options mean what they do in bikezones."
    )
    parser.add_argument("source", help="the trips of the replayed days, and of the days before them")
    parser.add_argument("--stations", required=True)
    parser.add_argument("--only-stations", action="append")
    parser.add_argument("--s3-anonymous", action="store_true", default=None)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, help="default: the same as --from")
    parser.add_argument("--trucks", type=int, required=True)
    parser.add_argument("--truck-capacity", type=int)
    parser.add_argument("--travel-times")
    parser.add_argument("--status")
    parser.add_argument("--seeds", type=int, default=8, help="for the zones; at least 2")
    return parser


@dataclass(frozen=True)
class City:
    days: list[date]
    trucks: int
    status: str | None
    settings: Settings

    @classmethod
    def stored(cls, source: str | Path, warehouse: Path, arguments: argparse.Namespace) -> "City":
        """Backfill the source into a new warehouse, and return the case that the arguments describe."""
        given, first, last = vars(arguments), arguments.first, arguments.last or arguments.first
        reading = {
            f"BIKEZONES_{name.upper()}": value if isinstance(value, str) else json.dumps(value)
            for name in _READING
            if (value := given[name])
        }
        backfill = ["backfill", source, "--to", last, "--warehouse", warehouse, "--period-minutes", 1440]
        run_bikezones(*backfill, environment=os.environ | reading)
        settings = load_settings(warehouse=str(warehouse), **{name: given[name] for name in _DRIVING})
        days = [first + timedelta(n) for n in range((last - first).days + 1)]
        return cls(days, arguments.trucks, arguments.status, settings)

    @cached_property
    def setup(self) -> ReplaySetup:
        return self.setup_with(Pooling())

    def setup_with(self, pooling: Pooling) -> ReplaySetup:
        return set_up_replay(self.days, self.status, self.settings, pooling)

    def with_settings(self, **changes: Any) -> "City":
        return replace(self, settings=self.settings.model_copy(update=changes))

    def play(
        self, case: Case, seed: int, tuning: Tuning | None = None, setup: ReplaySetup | None = None
    ) -> Tables:
        settings = self.settings.model_copy(update={"seed": seed})
        return play(setup or self.setup, case, settings, tuning or Tuning()).tables


def failures(tables: Tables) -> int:
    return sum(day["failed_pickups"] + day["failed_returns"] for day in tables["replay_kpis"])
