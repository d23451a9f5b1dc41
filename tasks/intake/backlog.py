"""Compare a delivery with the warehouse: the work to do is the days wanted minus the days up to date."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import islice
from statistics import median
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import lists
from bikezones.tasks.intake.coverage import Coverage
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.forgetting import forget_missing
from bikezones.tasks.intake.recipes import RecipeBook, changed_rows, differences, has_new_lists
from bikezones.tasks.settings.groups import RESULT_SETTINGS, BacklogSettings
from bikezones.tasks.stations.missing_facts import StationLookup
from bikezones.tasks.warehouse.contents import Record
from bikezones.tasks.warehouse.records import Recipe, RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

_SIMILAR_DAYS = 8


class DayJob(Record):
    """All that a worker needs to build a day, besides the settings."""

    day: date
    reason: str
    recipe: Recipe
    settings: dict[str, Any]  # For the record.
    typical_departures: float | None
    obstacle: str | None  # A refused file that has rows for this day.
    partial_note: str | None  # Says which hours no file covers yet.


class Backlog:
    """Which days need building, and from what. `runs` is every stored attempt, by day and then in order."""

    def __init__(self, delivery: Delivery, runs: Sequence[RunRecord], settings: BacklogSettings) -> None:
        self.delivery = delivery
        self.live = {run.day: run for run in runs if run.status == "done"}
        self.latest = {run.day: run for run in runs}
        self._settings = settings
        pieces, present = delivery.ledger.counting(settings.deliveries), delivery.version_ids
        self.coverage = Coverage(pieces)
        self._book = RecipeBook(delivery, pieces, settings)
        self._has_second_ids = any(entry.code for entry in delivery.listed)
        self._listed = StationLookup(delivery.listed)
        self._departures = self.coverage.departures()
        self._obstacles = {day: file.refusal for file in delivery.refused for day in file.refused_days}
        in_source = [
            piece.rows for of_day in pieces.values() for piece in of_day if piece.version.id in present
        ]
        self._days_in_source = {rows.day for rows in in_source if rows.departures or rows.day in self.live}
        self.days_with_departures = sorted(
            {*(rows.day for rows in in_source if rows.departures), *self._obstacles}
        )

    def days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """Return the days in the range that the source has rows for, or whose rows have changed in the ledger.

        Other days were archived, and are left as they are even if the settings change.
        """
        in_source = {*self._days_in_source, *self._obstacles}
        in_ledger = {rows.day for rows in self.delivery.ledger.staged.values()}
        return [
            day
            for day in sorted({*in_source, *self._departures, *self.live})
            if (first or day) <= day <= (last or day)
            and (
                day in in_source
                or (day in in_ledger and self._is_due_without_a_file(day, bool(first and last)))
            )
        ]

    def _is_due_without_a_file(self, day: date, is_asked_for: bool) -> bool:
        slices, latest = self._recipe(day).slices, self.latest.get(day)
        # The same rows would be blocked again.
        if latest and latest.status == "blocked" and not is_asked_for:
            return bool(changed_rows(day, slices, latest.recipe.slices))
        if day not in self.live or changed_rows(day, slices, self.live[day].recipe.slices):
            return True
        return self._settings.correct_stations and any(
            lists(self.delivery.source, s.location) for s in slices
        )

    def _recipe(self, day: date) -> Recipe:
        return self._book.recipe(day, self.live[day].recipe if day in self.live else None)

    def gaps(self, first: date | None = None, last: date | None = None) -> list[date]:
        """Return the days in the range for which neither the source nor the warehouse has anything."""
        days = self.days(first, last)
        start, end = first or min(days, default=last), last or max(days, default=first)
        if start is None or end is None:
            return []
        span = (start + timedelta(offset) for offset in range((end - start).days + 1))
        covered = {*days, *self.live}
        return [day for day in span if day not in covered]

    def has_dump_for(self, day: date) -> bool:
        """Return whether the ledger covers the day to its end, and no refused file has rows for it."""
        return day not in self._obstacles and self.coverage.has_ended(day)

    def why_to_run(self, day: date) -> str | None:
        """Return why the day must be built, or None if it is up to date."""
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
        """Return the stored days whose rows have all been withdrawn, or moved to other dates."""
        return [
            day
            for day in self.days()
            if day in self.live and self.live[day].rows and not self._recipe(day).slices
        ]

    def job(self, day: date) -> DayJob:
        return DayJob(
            day=day,
            reason=self.why_to_run(day) or "forced",
            recipe=self._recipe(day),
            settings=self.delivery.read_with | self._settings.subset(RESULT_SETTINGS),
            typical_departures=self._typical_departures(day),
            obstacle=self._obstacles.get(day),
            partial_note=self.coverage.describe_missing(day),
        )

    def choose_day(self, day: date | None) -> date:
        """Return the given day if it can be built. If it is None, return the latest day with departures."""
        days = self.days_with_departures
        if (day and self.days(day, day)) or (day is None and days):
            return day or days[-1]
        if self.delivery.refused or not days:
            raise self.delivery.no_trips_error()
        raise BikezonesError(
            f"{self.delivery.source} has no departures on {day}. Its days run from {days[0]} to {days[-1]}."
        )

    def _changes(self, stored: RunRecord) -> list[str]:
        wanted = self._recipe(stored.day)
        reasons = differences(stored.day, wanted, stored.recipe, has_second_ids=self._has_second_ids)
        if (
            not reasons
            and has_new_lists(wanted, stored.recipe)
            and stored.missing_facts.can_be_filled_by(self._listed)
        ):
            return ["station list changed"]
        if not reasons and stored.partial_note and not self.coverage.missing_hours(stored.day):
            return ["now known to be whole"]
        return reasons

    def _typical_departures(self, day: date) -> float | None:
        """Return the median departures of the nearest whole days of its kind, whether they have been built or not."""
        volumes = self._departures
        is_working = self._settings.is_working_day
        like = [other for other in volumes if other != day and is_working(other) == is_working(day)]
        like.sort(key=lambda other: (abs(other - day), other))
        nearest = list(islice(filter(self.coverage.is_whole, like), _SIMILAR_DAYS))
        return median(volumes[other] for other in nearest) if len(nearest) >= 2 else None


def backlog_for(
    delivery: Delivery, first: date | None, last: date | None, warehouse: Warehouse, settings: BacklogSettings
) -> Backlog:
    """Return the backlog, after applying --forget-missing to the range if it is set."""
    if settings.forget_missing:
        forget_missing(delivery, first, last, warehouse)
    return Backlog(delivery, warehouse.runs(), settings)


def backlog_for_one_day(
    delivery: Delivery, day: date | None, warehouse: Warehouse, settings: BacklogSettings
) -> tuple[Backlog, date]:
    """Return the backlog and the day to build, which by default is the latest with departures."""
    day = day or Backlog(delivery, warehouse.runs(), settings).choose_day(None)
    backlog = backlog_for(delivery, day, day, warehouse, settings)
    return backlog, backlog.choose_day(day)
