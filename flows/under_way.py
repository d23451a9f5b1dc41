"""A day in two halves, so that a backfill can work on another while this one's periods are clustered."""

from collections.abc import Generator

from bikezones.tasks.warehouse.records import RunRecord

Halves = Generator[RunRecord | None, None, None]  # Pauses once, and then gives the record.


class DayUnderWay:
    def __init__(self, halves: Halves) -> None:
        self._halves = halves
        self._is_started = False
        self._failure: Exception | None = None

    def start(self) -> None:
        """A failure waits for `finish`, where it is this day's and no other's."""
        if not self._is_started:
            self._is_started = True
            try:
                next(self._halves)
            except Exception as error:
                self._failure = error

    def finish(self) -> RunRecord:
        self.start()
        if self._failure:
            raise self._failure
        (record,) = filter(None, self._halves)
        return record

    def close(self) -> None:
        self._halves.close()
