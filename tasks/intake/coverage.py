"""Whether the ledger covers the whole of a day.

No export has a ride in every hour, so hours that no file covers are missing only if they should have had rides.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from itertools import groupby
from statistics import median_low

from bikezones.tasks.warehouse.ledger import Piece, without_copies

_HOURS = range(24)
_NIGHT_ENDS, _NOON = 5, 12
_DAYS_COMPARED = 8
_MIN_MISSING_RIDES, _MIN_MISSING_SHARE = 8, 0.01
_QUIET_SHARE = 0.25


class Coverage:
    def __init__(self, pieces: Mapping[date, Sequence[Piece]]) -> None:
        self._pieces = pieces
        self._departures: dict[date, Counter[int]] = {}
        for day, of_day in pieces.items():
            hours = Counter[int]()
            for rows in {piece.rows.digest: piece.rows for piece in without_copies(of_day)}.values():
                hours.update(rows.hours)
            if hours:
                self._departures[day] = hours

    def departures(self) -> dict[date, int]:
        return {day: hours.total() for day, hours in self._departures.items()}

    def has_ended(self, day: date) -> bool:
        """Return whether the day's last hours have come. A day without rides has ended if a file spans it."""
        if day in self._departures:
            last_spanned = max(self._spanned_hours(day), default=0)
            return all(stop <= last_spanned for _, stop in self.missing_hours(day))
        spans = {piece.version.covers for pieces in self._pieces.values() for piece in pieces}
        return any(span and span[0].date() < day < span[1].date() for span in spans)

    def is_whole(self, day: date) -> bool:
        """Return whether a day with rides has all its hours, and not just rows that spill over from another day."""
        return self._is_main(day) and not self.missing_hours(day)

    def describe_missing(self, day: date) -> str | None:
        """Return a sentence about the day's missing hours, or None if the day is whole."""
        spans = " and ".join(f"{start:02}:00 to {stop:02}:00" for start, stop in self.missing_hours(day))
        return f"the day is only partly covered: no file has its rows from {spans}" if spans else None

    def missing_hours(self, day: date) -> list[tuple[int, int]]:
        """Return the start and stop of each run of hours that no file covers, and that should have had rides."""
        rides = self._departures.get(day)
        if not rides:
            return []
        spanned = self._spanned_hours(day)
        covered = spanned | rides.keys()
        runs = [list(run) for is_covered, run in groupby(_HOURS, covered.__contains__) if not is_covered]
        if not runs:
            return []
        nearest = sorted(self._departures.keys() - {day}, key=lambda other: (abs(other - day), other))
        others = [self._departures[other] for other in nearest[:_DAYS_COMPARED] if self._is_main(other)]
        continues_a_file = any(
            p.version.first_at and p.version.first_at.date() < day for p in self._pieces[day]
        )
        has_only_begun = max(rides) < _NOON and (min(rides) < _NIGHT_ENDS or continues_a_file)
        if not others:
            runs = [run for run in runs if run[-1] == 23 and has_only_begun]
        elif spanned and 23 not in spanned and not has_only_begun and self._is_quiet(day, others):
            runs = []
        else:
            fewest = max(_MIN_MISSING_RIDES, _MIN_MISSING_SHARE * rides.total())
            runs = [run for run in runs if _expected(run, rides, covered, others) > fewest or not spanned]
        return [(run[0], run[-1] + 1) for run in runs]

    def _spanned_hours(self, day: date) -> set[int]:
        hours = set()
        for version in (piece.version for piece in self._pieces[day]):
            if version.covers and version.main_days:
                first, last = version.covers
                # After a file's last main day come only a few rows, which may be strays.
                stop = max(self._departures[day]) + 1 if day >= version.main_days[1] else 24
                hours |= {hour for hour in range(stop) if first <= datetime.combine(day, time(hour)) <= last}
        return hours

    def _is_main(self, day: date) -> bool:
        return any(piece.is_main for piece in self._pieces[day])

    def _is_quiet(self, day: date, others: list[Counter[int]]) -> bool:
        """Return whether the day had far fewer rides than others by the same hour, as in a snowstorm."""
        rides = self._departures[day]
        usual = median_low(sum(other[hour] for hour in range(max(rides) + 1)) for other in others)
        return rides.total() < _QUIET_SHARE * usual and (self._is_main(day) or len(rides) >= 3)


def _expected(hours: list[int], rides: Counter[int], covered: set[int], others: list[Counter[int]]) -> float:
    """Return how many rides the day would have in these hours, if they had the share that they have on other days."""
    ratios = (
        sum(other[hour] for hour in hours) / max(sum(other[hour] for hour in covered), 1) for other in others
    )
    return rides.total() * median_low(ratios)
