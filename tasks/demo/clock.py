"""The live demo's clock, which runs fast and leaves out the hours in which no truck works."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta

from bikezones.tasks.demo.live_street import seconds_of
from bikezones.tasks.settings.trucks import Shift

SPEED = 10
_MORNING_PEAK = timedelta(hours=7, minutes=30)


class FastClock:
    """Gives Unix seconds. It stands at the morning peak of `day`, or at the next shift's start, until it is started."""

    def __init__(
        self, day: date, shifts: Sequence[Shift], real_time: Callable[[], float] = time.monotonic
    ) -> None:
        self._shifts, self._real_time = shifts, real_time
        self._set_to = self._next_working_time(
            seconds_of(datetime.combine(day, datetime.min.time()) + _MORNING_PEAK)
        )
        self._started_at: float | None = None

    def now(self) -> float:
        return self._set_to + (
            0 if self._started_at is None else SPEED * (self._real_time() - self._started_at)
        )

    def start(self) -> None:
        self._started_at = self._real_time()

    def skip_time_off(self) -> bool:
        """If no shift is working, jump to the start of the next one. Return whether the clock jumped."""
        now = self.now()
        time_off = self._next_working_time(now) - now
        self._set_to += time_off
        return time_off > 0

    def _next_working_time(self, now: float) -> float:
        today = datetime.fromtimestamp(now, UTC).date()
        hours = (
            map(seconds_of, shift.on(today + timedelta(days)))
            for days in (-1, 0, 1)
            for shift in self._shifts
        )
        return min(max(start, now) for start, end in hours if now < end)
