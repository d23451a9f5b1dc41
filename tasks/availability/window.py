"""The stretch of time that a service day depends on, and the staged readings in it. Times are seconds since 1970."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

from bikezones.tasks.availability.merging import LONGEST_HOLD
from bikezones.tasks.base.digest import digest
from bikezones.tasks.settings.groups import MINUTES_A_DAY
from bikezones.tasks.settings.service import ServiceSettings
from bikezones.tasks.warehouse.service_records import DayReadings

LONGEST_GAP_SECONDS = 40 * 60  # Between two readings that are further apart, the status is unknown.


class RuleHours(NamedTuple):
    """A service rule on one day, as a row of the table `rules` in availability/create_day.sql."""

    rule: str
    counted_from: int
    opens: int
    closes: int
    allowed_seconds: float
    with_nearest: int
    penalty_per_hour: float


@dataclass(frozen=True)
class Window:
    day: date
    timezone: str | None
    day_start: int
    day_end: int
    since: int  # The readings from `since` to `until` are needed.
    until: int
    rules: list[RuleHours]
    staged: list[DayReadings]  # The days that have them, and those from which a change may still hold.
    changes_end: int  # Until when the last row of a table of changes holds.

    @property
    def has_changes(self) -> bool:
        return any(staged.has_changes for staged in self.staged)

    def slots(self) -> list[dict[str, object]]:
        """Return the rows of the table `slots`."""
        zone = ZoneInfo(self.timezone or "UTC")
        return [
            {
                "slot": slot,
                "hour_start": datetime.fromtimestamp(started, zone).replace(minute=0, tzinfo=None),
                "started": started,
                "ended": min(started + 3600, self.day_end),
            }
            for slot, started in enumerate(range(self.day_start, self.day_end, 3600))
        ]

    def digest(self) -> str:
        """Return a digest of the readings that matter. It stays the same while later hours of the next day arrive."""
        hours = [
            (hour, of_hour)
            for staged in self.staged
            for hour, of_hour in staged.hours.items()
            if hour <= self.until and (self.has_changes or hour + 3600 > self.since)
        ]
        return digest([self.day_start, self.day_end, hours, self.changes_end])


def window_of(day: date, days: Mapping[date, DayReadings], settings: ServiceSettings) -> Window:
    zone = days[day].timezone
    rules = _rule_hours(day, zone, settings)
    day_start, day_end = _instant(day, 0, zone), _instant(day, MINUTES_A_DAY, zone)
    since = min([day_start, *(rule.counted_from for rule in rules)]) - LONGEST_GAP_SECONDS
    needed_until = max([day_end, *(rule.closes for rule in rules)])

    def following(step: int, most: int) -> list[DayReadings]:
        """Return the staged days before or after `day`, up to the first that is missing."""
        found: list[DayReadings] = []
        while len(found) < most and (staged := days.get(day + timedelta(step * (len(found) + 1)))):
            if staged.timezone != zone or not (staged.readings or staged.has_changes):
                break
            found.append(staged)
        return found

    before, after = following(-1, LONGEST_HOLD.days), following(1, 2)
    if not any(staged.has_changes for staged in (days[day], *before[:1])):
        before = before[:2]
    of_changes = [
        *(s for s in before[:1] if s.has_changes),
        *takewhile(lambda s: s.has_changes, (days[day], *after)),
    ]
    changes_end = min(needed_until, of_changes[-1].last_change_at or needed_until) if of_changes else 0
    staged = [*before[::-1], days[day], *after]
    return Window(
        day, zone, day_start, day_end, since, needed_until + LONGEST_GAP_SECONDS, rules, staged, changes_end
    )


def has_readings(day: date, days: Mapping[date, DayReadings]) -> bool:
    """Return whether a day is worth building. A lone snapshot says nothing, unless it joins those of another day."""
    staged, before, after = days[day], days.get(day - timedelta(1)), days.get(day + timedelta(1))
    if staged.last_at is None:
        return staged.has_changes
    at, is_after_midnight = staged.last_at, staged.last_at > _instant(day, 0, staged.timezone)
    if staged.first_at != at or (staged.has_changes and (after or is_after_midnight)):
        return True
    joins_before = before and before.last_at and at - before.last_at <= LONGEST_GAP_SECONDS
    joins_after = after and after.first_at and after.first_at - at <= LONGEST_GAP_SECONDS
    return bool((joins_before and is_after_midnight) or joins_after)


def _rule_hours(day: date, zone: str | None, settings: ServiceSettings) -> list[RuleHours]:
    rules = []
    for rule in (rule for rule in settings.service_rules if rule.applies_on(day, settings)):
        minutes, allowed = rule.hours.minutes, 60 * rule.longer_than_minutes
        opens, closes = _instant(day, minutes.start, zone), _instant(day, minutes.stop, zone)
        # Where a rule runs on from the day before, a spell gets its allowance only once.
        runs_on = len(minutes) == MINUTES_A_DAY and rule.applies_on(day - timedelta(1), settings)
        counted_from = opens - round(allowed) * runs_on
        rules.append(
            RuleHours(
                rule.name, counted_from, opens, closes, allowed, rule.with_nearest, rule.penalty_per_hour
            )
        )
    return rules


def _instant(day: date, minutes: int, zone: str | None) -> int:
    """Return the moment at which the local clock shows so many minutes after the day's 00:00."""
    return int(
        (datetime.combine(day, time(), ZoneInfo(zone or "UTC")) + timedelta(minutes=minutes)).timestamp()
    )
