"""What a day should be built from, and why its stored results are out of date."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from bikezones.tasks.intake.delivery import Delivery, station_lists_of
from bikezones.tasks.settings.groups import RESULT_SETTINGS, BacklogSettings
from bikezones.tasks.warehouse.ledger import Piece, without_copies
from bikezones.tasks.warehouse.records import Recipe, Slice, StationList

# Raise this when the same rows and settings would give other results, so that days are built again.
ALGORITHM_VERSION = 3
_DEFAULTS = {name: field.default for name, field in BacklogSettings.model_fields.items()}


class RecipeBook:
    """Writes each day's recipe. Its rows come from the ledger alone, and a stored day keeps its station lists."""

    def __init__(
        self, delivery: Delivery, pieces: Mapping[date, list[Piece]], settings: BacklogSettings
    ) -> None:
        self._delivery, self._settings, self._present = delivery, settings, delivery.version_ids
        self.inputs: dict[date, list[Piece]] = defaultdict(list)
        reach = math.ceil(settings.max_ride_hours / 24)
        for day, of_day in pieces.items():
            for piece in without_copies(of_day):
                # Pairing a day's transactions needs the days around it.
                for offset in range(-reach, reach + 1) if piece.rows.kind == "transactions" else (0,):
                    self.inputs[day + timedelta(offset)].append(piece)
        self._readings = {
            (file.location, file.stamp): file
            for file in (*delivery.files, *delivery.list_files)
            if not file.contents.refusal
        }

    def recipe(self, day: date, stored: Recipe | None) -> Recipe:
        own_lists, filling_lists = self._station_lists(stored)
        pieces = self.inputs[day] if any(piece.rows.day == day for piece in self.inputs[day]) else []
        return Recipe(
            source=self._delivery.source,
            slices=[piece.as_slice(is_archived=piece.version.id not in self._present) for piece in pieces],
            station_lists=own_lists,
            filling_lists=filling_lists,
            settings=self._settings.subset(RESULT_SETTINGS),
            algorithm=ALGORITHM_VERSION,
        )

    def _station_lists(self, stored: Recipe | None) -> tuple[list[StationList], list[StationList]]:
        """Return the day's own lists, and those that only fill in what they lack.

        A stored day keeps its own lists. With --correct-stations, they still fill in for stations that have closed.
        """
        current = self._delivery.station_lists
        if not stored or not stored.slices:
            return current, []
        own, filling = self._as_read_now(stored.station_lists), self._as_read_now(stored.filling_lists)
        if self._settings.correct_stations and current:
            own, filling = current, own[::-1] + filling
        by_digest = {entry.digest: entry for entry in (*filling, *current[::-1])}
        return own, [entry for digest, entry in by_digest.items() if digest not in _digests(own)]

    def _as_read_now(self, lists: Sequence[StationList]) -> list[StationList]:
        """Replace each list whose unchanged file has been read again, as with other settings, by that reading."""
        found: dict[str, StationList] = {}
        for entry in lists:
            if file := self._readings.get((entry.location, entry.stamp)):
                found |= {
                    new.key: new for new in station_lists_of([file], is_among_dumps=entry.is_among_dumps)
                }
            else:
                found[entry.key] = entry
        return list(found.values())


def _digests(lists: Sequence[StationList]) -> list[str]:
    return [entry.digest for entry in lists]


def has_new_lists(wanted: Recipe, stored: Recipe) -> bool:
    return not set(_digests(wanted.all_lists)) <= set(_digests(stored.all_lists))


def changed_rows(day: date, wanted: Sequence[Slice], stored: Sequence[Slice]) -> list[str]:
    """Return how a day's rows differ from those it was built from. Renaming or touching a file changes nothing."""
    if not any(piece.day == day for piece in (*wanted, *stored)):
        return []
    had, has = (Counter((piece.day, piece.digest) for piece in slices) for slices in (stored, wanted))
    locations = {piece.location for piece in stored}
    reasons = [
        f"{'changed' if piece.location in locations else 'new'} file {piece.file}"
        + ("" if piece.day == day else f" (transactions of {piece.day})")
        for piece in wanted
        if has[piece.day, piece.digest] > had[piece.day, piece.digest]
    ]
    gone = [f"rows withdrawn from {s.file}" for s in stored if has[s.day, s.digest] < had[s.day, s.digest]]
    return list(dict.fromkeys(reasons or gone))


def differences(day: date, wanted: Recipe, stored: Recipe, *, has_second_ids: bool) -> list[str]:
    """Return why the results that were built from `stored` are out of date."""
    reasons = changed_rows(day, wanted.slices, stored.slices)
    if wanted.slices and _digests(wanted.station_lists) != _digests(stored.station_lists):
        reasons.append("station list changed")
    if changed := sorted(
        name for name, value in wanted.settings.items() if stored.settings.get(name, _DEFAULTS[name]) != value
    ):
        reasons.append(f"settings changed: {', '.join(changed)}")
    of_day = [piece for piece in wanted.slices if piece.day == day]
    by_name = any(p.origin_by_name or (p.destination_by_name and p.kind == "trips") for p in wanted.slices)
    # A new version of the algorithm rebuilds only the days on which it can give another result.
    is_affected_by = {
        2: has_second_ids
        or by_name
        or len(of_day) > 1,  # Files overlap, and stations go by two ids or a name.
        3: len({(p.file_id, p.file) for p in of_day if p.has_trip_ids}) > 1,  # Trip ids decide overlaps.
    }
    older, newer = sorted((stored.algorithm, wanted.algorithm))
    if any(is_affected_by.get(version, True) for version in range(older + 1, newer + 1)):
        reasons.append("algorithm version changed")
    return reasons
