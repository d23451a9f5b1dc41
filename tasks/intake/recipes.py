"""What a day should be built from, and why its stored results are out of date."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from bikezones.tasks.intake.delivery import Delivery, slices_of, station_lists_of
from bikezones.tasks.intake.succession import Succession
from bikezones.tasks.settings.groups import RESULT_SETTINGS, BacklogSettings
from bikezones.tasks.warehouse.records import Recipe, Slice, StationList

# Raise this when the same rows and settings would give other results, so that days are built again.
ALGORITHM_VERSION = 2
_DEFAULTS = {name: field.default for name, field in BacklogSettings.model_fields.items()}


class RecipeBook:
    """Writes each day's recipe from the files now in the source and the recipe it was last built with."""

    def __init__(self, delivery: Delivery, stored: Mapping[date, Recipe], settings: BacklogSettings) -> None:
        self._delivery, self._stored, self._settings = delivery, stored, settings
        pieces = [piece for file in delivery.files for piece in slices_of(file, delivery.source)]
        self._succession = Succession(
            delivery, pieces, [s for recipe in stored.values() for s in recipe.slices]
        )
        self._present: dict[date, list[Slice]] = defaultdict(list)
        reach = math.ceil(settings.max_ride_hours / 24)
        for piece in pieces:
            # Pairing a day's transactions needs the days around it.
            for offset in range(-reach, reach + 1) if piece.kind == "transactions" else (0,):
                self._present[piece.day + timedelta(offset)].append(piece)
        self._readings = {
            (file.location, file.stamp): file
            for file in (*delivery.files, *delivery.list_files)
            if not file.contents.refusal
        }

    def concerns(self, day: date, *, may_withdraw: bool) -> bool:
        """Whether the source has anything to say about a stored day. If not, the day is left as it is."""
        own = [piece for piece in self._stored[day].slices if not self._succession.is_from_elsewhere(piece)]
        if day in self._present or (own and self._settings.correct_stations):
            return True
        forget = may_withdraw and self._settings.forget_missing
        left = (
            self._succession.what_is_left_of(piece, forget_missing=forget and piece in own)
            for piece in self._stored[day].slices
        )
        return None in left

    def has_main_rows(self, day: date) -> bool:
        return any(piece.is_main and piece.day == day for piece in self._present.get(day, []))

    def recipe(self, day: date) -> Recipe:
        stored, forget = self._stored.get(day), self._settings.forget_missing
        left = (
            (self._succession.what_is_left_of(old, forget_missing=forget) for old in stored.slices)
            if stored
            else ()
        )
        own_lists, filling_lists = self._station_lists(stored)
        return Recipe(
            source=self._delivery.source,
            slices=[*filter(None, left), *self._present.get(day, [])],
            station_lists=own_lists,
            filling_lists=filling_lists,
            settings=self._settings.subset(RESULT_SETTINGS),
            algorithm=ALGORITHM_VERSION,
        )

    def _station_lists(self, stored: Recipe | None) -> tuple[list[StationList], list[StationList]]:
        """A stored day keeps its lists. Under a correction they still fill in for the stations that have closed."""
        current = self._delivery.station_lists
        if not stored or not stored.slices:
            return current, []
        own, filling = self._as_read_now(stored.station_lists), self._as_read_now(stored.filling_lists)
        if self._settings.correct_stations and current:
            own, filling = current, own[::-1] + filling
        by_digest = {entry.digest: entry for entry in (*filling, *current[::-1])}
        return own, [entry for digest, entry in by_digest.items() if digest not in _digests(own)]

    def _as_read_now(self, lists: Sequence[StationList]) -> list[StationList]:
        """A new reading of the very same file is a correction, not a new list."""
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


def differences(day: date, wanted: Recipe, stored: Recipe, *, has_second_ids: bool) -> list[str]:
    """Why results built from `stored` are out of date. Renaming or touching a file is no reason."""
    reasons = []
    had = Counter((piece.day, piece.digest) for piece in stored.slices)
    has = Counter((piece.day, piece.digest) for piece in wanted.slices)
    locations = {piece.location for piece in stored.slices}
    for piece in wanted.slices:
        if has[piece.day, piece.digest] > had[piece.day, piece.digest]:
            what = "changed file" if piece.location in locations else "new file"
            reasons.append(
                f"{what} {piece.file}" + ("" if piece.day == day else f" (transactions of {piece.day})")
            )
    if not reasons:
        reasons += [f"rows withdrawn from {s.file}" for s in stored.slices if not has[s.day, s.digest]]
    if wanted.slices and _digests(wanted.station_lists) != _digests(stored.station_lists):
        reasons.append("station list changed")
    if changed := sorted(
        name for name, value in wanted.settings.items() if stored.settings.get(name, _DEFAULTS[name]) != value
    ):
        reasons.append(f"settings changed: {', '.join(changed)}")
    # Version 2 differs only where files can overlap, or where a station can go by two ids or by its name alone.
    by_name = any(
        piece.origin_by_name or (piece.destination_by_name and piece.kind == "trips")
        for piece in stored.slices
    )
    may_overlap = sum(piece.day == day for piece in stored.slices) > 1
    is_unaffected = (stored.algorithm, wanted.algorithm) == (1, 2) and not (
        has_second_ids or by_name or may_overlap
    )
    if wanted.algorithm != stored.algorithm and not is_unaffected:
        reasons.append("algorithm version changed")
    return list(dict.fromkeys(reasons))
