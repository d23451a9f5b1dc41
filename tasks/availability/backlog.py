"""Work out which service days are missing or out of date: the days wanted, minus the days recorded."""

from collections.abc import Set
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from bikezones.tasks.availability.problems import by_day
from bikezones.tasks.availability.window import Window, has_readings, window_of
from bikezones.tasks.base.digest import digest
from bikezones.tasks.settings.service import ServiceSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.records import RunRecord
from bikezones.tasks.warehouse.service_records import DayReadings, Problem, ServiceRecipe, ServiceRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

# Raise this when the same readings, trips and settings would give other results, so that days are built again.
SERVICE_ALGORITHM_VERSION = 1
# The days before a day whose trips give its station ids, and help to estimate its hidden riders.
EARLIER_DAYS = 14
SERVICE_SETTINGS = frozenset(
    {
        "service_rules",
        "holidays",
        "weekend",
        "status_ids",
        "station_aliases",
        "exclude_stations",
        "only_stations",
    }
)
_REASONS = {
    "readings": "its readings have changed",
    "trips": "its trips or those of the days before it have changed",
    "settings": "the service rules or other settings have changed",
    "algorithm": "this version of bikezones measures it differently",
}


@dataclass(frozen=True)
class ServiceJob:
    day: date
    settings: ServiceSettings
    window: Window
    staged: DayReadings
    problems: list[Problem]
    recipe: ServiceRecipe
    id_runs: list[RunRecord]  # The runs whose stations have the ids to use.
    run: RunRecord | None  # The day's own trips.
    earlier: list[tuple[RunRecord, ServiceRecord | None]]
    lists: list[list[Station]]  # The station lists to choose from. The first is preferred.
    lists_digest: str
    live: ServiceRecord | None
    is_withdrawal: bool  # The day was published, but has no readings any more.


def with_stored_settings(
    settings: ServiceSettings, record: ServiceRecord, names: Set[str]
) -> ServiceSettings:
    """Return the settings with the named ones as they were when a day was built."""
    stored = ServiceSettings.model_validate(
        {name: record.settings[name] for name in names & record.settings.keys()}
    )
    return settings.model_copy(update={name: getattr(stored, name) for name in stored.model_fields_set})


class ServiceBacklog:
    """A day's job depends on the days before it. So build days in order, and pass each new record to `note`."""

    def __init__(
        self, warehouse: Warehouse, settings: ServiceSettings, *, only_published: bool = False
    ) -> None:
        """With `only_published`, no day is new, and each day keeps the settings that it was built with."""
        self._warehouse, self._settings, self._only_published = warehouse, settings, only_published
        self.history = warehouse.status_history()
        self.live, self.latest = warehouse.live_service_days(), warehouse.latest_service_days()
        self._runs = {day: run for day, run in warehouse.live_runs().items() if run.trips}
        self._problems = by_day(self.history.problems)

    @classmethod
    def following_trips(cls, warehouse: Warehouse, settings: ServiceSettings) -> "ServiceBacklog":
        """Return the backlog of a command that builds trips. Only the setting `status_history` makes it add days."""
        return cls(warehouse, settings, only_published=not settings.status_history)

    def days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """Return the days in the range that have readings, or had them when they were published."""
        return [
            day
            for day in sorted(self.history.days)
            if (first or day) <= day <= (last or day)
            and (day in self.live or (has_readings(day, self.history.days) and not self._only_published))
        ]

    def has_work(self, first: date | None, last: date | None, *, force: bool) -> bool:
        return any(force or self.why_to_run(day) for day in self.days(first, last))

    def note(self, record: ServiceRecord) -> None:
        self.latest[record.day] = record
        if record.status == "done":
            self.live[record.day] = record
        elif record.status == "withdrawn":
            del self.live[record.day]

    def why_to_run(self, day: date) -> str | None:
        """Return why a day needs building, or None if it is up to date."""
        if day in self.latest and self.latest[day].error and not self._only_published:
            return "its last attempt was not published"
        if not (live := self.live.get(day)):
            return "it is new"
        job = self.job(day)
        for name, reason in _REASONS.items():
            if getattr(job.recipe, name) != getattr(live.recipe, name):
                return reason
        # A station list that is fetched daily changes daily, so stored days keep what they have.
        if live.lists != job.lists_digest and (
            self._settings.correct_stations or not self._placed_by_lists.isdisjoint(live.unplaced)
        ):
            return "the station list has changed"
        return None

    def job(self, day: date) -> ServiceJob:
        settings = self._settings
        if self._only_published:
            settings = with_stored_settings(settings, self.live[day], SERVICE_SETTINGS)
        window, problems = window_of(day, self.history.days, settings), self._problems.get(day, [])
        run, id_runs = self._runs.get(day), self._runs_up_to(day) or self._runs_nearest(day)
        earlier = [(other, self.live.get(other.day)) for other in id_runs[:-1]] if run else []
        is_working = [settings.is_working_day(other.day) for other in id_runs] if run else []
        recipe = ServiceRecipe(
            readings=digest(
                [
                    window.digest(),
                    self.history.days[day].stations_digest,
                    sorted((p.kind, p.text, p.rows) for p in problems),
                ]
            ),
            trips=digest(
                [
                    [other.run_id for other in id_runs],
                    [s and s.recipe.readings for _, s in earlier],
                    is_working,
                ]
            ),
            settings=digest(
                [window.rules, settings.subset(SERVICE_SETTINGS - {"service_rules", "holidays", "weekend"})]
            ),
            algorithm=SERVICE_ALGORITHM_VERSION,
        )
        lists, lists_digest = self._lists
        return ServiceJob(
            day=day,
            settings=settings,
            window=window,
            staged=self.history.days[day],
            problems=problems,
            recipe=recipe,
            id_runs=id_runs,
            run=run,
            earlier=earlier,
            lists=lists,
            lists_digest=lists_digest,
            live=self.live.get(day),
            is_withdrawal=not has_readings(day, self.history.days),
        )

    def _runs_up_to(self, day: date) -> list[RunRecord]:
        days = (day - timedelta(back) for back in range(EARLIER_DAYS, -1, -1))
        return [self._runs[other] for other in days if other in self._runs]

    def _runs_nearest(self, day: date) -> list[RunRecord]:
        """Return the last runs before a day that is far from all trips, or else the first ones after it."""
        if before := max((other for other in self._runs if other < day), default=None):
            return self._runs_up_to(before)
        return self._runs_up_to(min(self._runs) + timedelta(EARLIER_DAYS)) if self._runs else []

    @cached_property
    def _lists(self) -> tuple[list[list[Station]], str]:
        own = ([staged] for staged in (self.history.given_list, self.history.found_list) if staged)
        choices = [staged for staged in (*own, self._warehouse.newest_station_lists()[::-1]) if staged]
        lists = [[s for one in choice for s in self._warehouse.read_station_list(one)] for choice in choices]
        return lists, digest([one.digest for choice in choices for one in choice])

    @cached_property
    def _placed_by_lists(self) -> set[str | None]:
        return {
            key for listed in self._lists[0] for s in listed if s.position for key in (s.id, s.code, s.name)
        }
