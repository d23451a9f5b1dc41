"""Compare a delivery with the warehouse: the work to do is the days wanted minus the days up to date."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from statistics import median
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.recipes import RecipeBook, differences, has_new_lists
from bikezones.tasks.settings.groups import RESULT_SETTINGS, BacklogSettings
from bikezones.tasks.stations.missing_facts import StationLookup
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.records import Recipe, RunRecord, SourceRecord

_LIKE_DAYS = 8


class DayJob(Record):
    """All that a worker needs to build a day, besides the settings."""

    day: date
    reason: str
    recipe: Recipe
    settings: dict[str, Any]  # For the record.
    typical_departures: float | None
    obstacle: str | None  # A refused file that has rows for this day.


class Backlog:
    """Reads and writes nothing: `runs` is every stored attempt, by day and then in order."""

    def __init__(self, delivery: Delivery, runs: Sequence[RunRecord], settings: BacklogSettings) -> None:
        self.delivery = delivery
        self.live = {run.day: run for run in runs if run.status == "done"}
        self.latest = {run.day: run for run in runs}
        self._settings = settings
        self._book = RecipeBook(delivery, {day: run.recipe for day, run in self.live.items()}, settings)
        self._has_second_ids = any(entry.code for entry in delivery.listed)
        self._listed = StationLookup(delivery.listed)
        self._departures = _departures(delivery.files)
        self._obstacles = {day: file.refusal for file in delivery.refused for day in file.refused_days}

    @property
    def days_with_departures(self) -> list[date]:
        return sorted({*self._departures, *self._obstacles})

    def days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """The days in the range that the source has departures for, or has changed.

        Archived days look like withdrawn ones, so only a range with both ends can withdraw a whole day.
        """
        known = {*self.days_with_departures, *self.live}
        return [
            day
            for day in sorted(day for day in known if (first or day) <= day <= (last or day))
            if day in self._departures
            or day in self._obstacles
            or self._book.concerns(day, may_withdraw=bool(first and last))
        ]

    def gaps(self, first: date | None = None, last: date | None = None) -> list[date]:
        """The days in the range for which neither the source nor the warehouse has anything."""
        days = self.days(first, last)
        start, end = first or min(days, default=last), last or max(days, default=first)
        if start is None or end is None:
            return []
        span = (start + timedelta(offset) for offset in range((end - start).days + 1))
        covered = {*days, *self.live}
        return [day for day in span if day not in covered]

    def has_dump_for(self, day: date) -> bool:
        """A few trips that spill over from the day before are not the day's dump."""
        stored = self.live[day].recipe.slices if day in self.live else []
        is_stored = any(piece.is_main and piece.day == day for piece in stored)
        return day not in self._obstacles and (self._book.has_main_rows(day) or is_stored)

    def why_to_run(self, day: date) -> str | None:
        """None if the day is up to date."""
        if day in self._obstacles:
            return "a file was refused"
        reasons = self._changes(self.live[day]) if day in self.live else []
        if day in self.latest and self.latest[day].status != "done":
            reasons.insert(0, f"last attempt {self.latest[day].status}")
        return "; ".join(reasons) or (None if day in self.live else "missing")

    def work(
        self, first: date | None = None, last: date | None = None, *, force: bool = False
    ) -> list[DayJob]:
        return [self.job(day) for day in self.days(first, last) if force or self.why_to_run(day)]

    def emptied_days(self) -> list[date]:
        """Stored days whose rows the source has all taken back, or put under other dates."""
        return [
            day
            for day in self.days()
            if day in self.live and self.live[day].rows and not self._book.recipe(day).slices
        ]

    def job(self, day: date) -> DayJob:
        return DayJob(
            day=day,
            reason=self.why_to_run(day) or "forced",
            recipe=self._book.recipe(day),
            settings=self.delivery.read_with | self._settings.subset(RESULT_SETTINGS),
            typical_departures=self._typical_departures(day),
            obstacle=self._obstacles.get(day),
        )

    def choose_day(self, day: date | None) -> date:
        """The given day, or the latest with departures."""
        days = self.days_with_departures
        if (day and self.days(day, day)) or (day is None and days):
            return day or days[-1]
        if self.delivery.refused or not days:
            raise self.delivery.no_trips_error()
        raise BikezonesError(
            f"{self.delivery.source} has no departures on {day}. Its days run from {days[0]} to {days[-1]}."
        )

    def _changes(self, stored: RunRecord) -> list[str]:
        wanted = self._book.recipe(stored.day)
        reasons = differences(stored.day, wanted, stored.recipe, has_second_ids=self._has_second_ids)
        if (
            not reasons
            and has_new_lists(wanted, stored.recipe)
            and stored.missing_facts.can_be_filled_by(self._listed)
        ):
            return ["station list changed"]
        return reasons

    def _typical_departures(self, day: date) -> float | None:
        """From the source and earlier records alone, so that the order in which days run is irrelevant."""
        volumes = {other: run.departures for other, run in self.live.items() if run.rows} | self._departures
        is_working = self._settings.is_working_day
        like = [other for other in volumes if other != day and is_working(other) == is_working(day)]
        nearest = sorted(like, key=lambda other: (abs(other - day), other))[:_LIKE_DAYS]
        return median(volumes[other] for other in nearest) if len(nearest) >= 2 else None


def _departures(files: list[SourceRecord]) -> Counter[date]:
    distinct = {
        (day, rows.digest): rows.departures
        for file in files
        for part in file.contents.parts
        for day, rows in part.days.items()
    }
    totals = Counter[date]()
    for (day, _), departures in distinct.items():
        totals[day] += departures
    return +totals
