"""What has become of the rows that a stored day was built from, judged from the records alone."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.warehouse.records import Slice, SourceRecord

_SKETCH_SIZE = 16
_RIDES_THAT_PROVE_A_MOVE = 5


class Succession:
    def __init__(self, delivery: Delivery, present: Sequence[Slice], stored: Sequence[Slice]) -> None:
        self._source = delivery.source
        self._unread = {file.location for file in delivery.files if _is_unread(file)}
        self._read = {(file.location, file.stamp) for file in delivery.files if not file.contents.refusal}
        self._known = {(piece.day, piece.digest) for piece in stored}
        self._by_day: dict[date, list[Slice]] = defaultdict(list)
        self._by_location: dict[str, Slice] = {}
        self._by_ride: dict[int, list[Slice]] = defaultdict(list)
        for piece in present:
            self._by_day[piece.day].append(piece)
            self._by_location[piece.location] = piece
            for ride in piece.sketch:
                self._by_ride[ride].append(piece)

    def what_is_left_of(self, old: Slice, *, forget_missing: bool) -> Slice | None:
        """None if the source's files now speak for these rows. A file that is merely gone was archived."""
        if (old.location, old.stamp) in self._read:
            return None
        same_day, archived = self._by_day[old.day], old.model_copy(update={"is_archived": True})
        if any(new.digest == old.digest for new in same_day):
            return None
        if old.location in self._unread:
            return archived
        if forget_missing or self._has_new_dates(old):
            return None
        in_place = [new for new in same_day if new.location == old.location]
        rivals = same_day if self.is_from_elsewhere(old) else in_place
        if any(new.ends_after(old) for new in rivals):
            return archived.model_copy(update={"overtaken": "in place" if in_place else "from elsewhere"})
        if (old.is_main and any(new.is_main for new in rivals)) or self._was_a_stray(old):
            return None
        if not old.overtaken and any(new.ends_after(old) for new in same_day):
            return archived.model_copy(update={"overtaken": "by another file"})
        return archived

    def is_from_elsewhere(self, old: Slice) -> bool:
        return old.source != self._source and not old.location.startswith(self._source + "/")

    def _was_a_stray(self, old: Slice) -> bool:
        """A few rows outside the file's own days, in a file that has since been corrected."""
        new = self._by_location.get(old.location)
        return (
            not old.is_main and new is not None and new.main_days == old.main_days and not new.ends_after(old)
        )

    def _has_new_dates(self, old: Slice) -> bool:
        """The same rides at the same clock times stand under one other date, and not under their own."""
        if len(set(old.sketch)) < _RIDES_THAT_PROVE_A_MOVE:
            return False
        candidates = {new.key: new for ride in old.sketch for new in self._by_ride.get(ride, ())}
        homes = [new for new in candidates.values() if _holds_most_of(new.sketch, old.sketch)]
        if len({new.day for new in homes}) != 1 or homes[0].day == old.day:
            return False
        is_news = (homes[0].day, homes[0].digest) not in self._known
        return homes[0].location == old.location or is_news


def _is_unread(file: SourceRecord) -> bool:
    return all(part.kind == "skipped" for part in file.contents.parts)


def _holds_most_of(new: list[int], old: list[int]) -> bool:
    """Sketches are the smallest hashes of the rides, so they are comparable up to the end of a full one."""
    comparable = {ride for ride in old if len(new) < _SKETCH_SIZE or ride <= max(new)}
    return len(comparable & set(new)) > max(0.6 * len(comparable), 2)
