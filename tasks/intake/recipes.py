"""What a day should be built from, and why its stored results are out of date."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from bikezones.tasks.intake.staging import rows_file, stations_file
from bikezones.tasks.settings.groups import RESULT_SETTINGS, BacklogSettings
from bikezones.tasks.warehouse.records import Recipe, Slice, SourceRecord, StationList

# Raise this when the same rows and settings would give other results, so that days are built again.
ALGORITHM_VERSION = 1
_SPILL_SHARE = 0.1


def slices_of(record: SourceRecord, source: str) -> Iterator[Slice]:
    for index, part in enumerate(record.contents.parts):
        busiest = max((rows.rows for rows in part.days.values()), default=0)
        for day, rows in part.days.items():
            yield Slice(
                key=f"{record.folder}/{rows_file(index, day)}",
                file=part.name,
                location=record.location,
                stamp=record.stamp,
                source=source,
                day=day,
                kind=part.kind,
                rows=rows.rows,
                digest=rows.digest,
                table_digest=part.digest,
                is_main=rows.departures > 0 and rows.rows >= _SPILL_SHARE * busiest,
                origin_by_name=part.origin_by_name,
                destination_by_name=part.destination_by_name,
            )


def station_lists_of(records: Iterable[SourceRecord], *, is_among_dumps: bool) -> list[StationList]:
    return [
        StationList(
            key=f"{record.folder}/{stations_file(index)}",
            file=part.name,
            digest=part.digest,
            is_among_dumps=is_among_dumps,
        )
        for record in records
        for index, part in enumerate(record.contents.parts)
        if part.entries
    ]


class RecipeBook:
    """Writes each day's recipe from the files now in the source and the recipe it was last built with."""

    def __init__(
        self,
        source: str,
        files: Sequence[SourceRecord],
        station_lists: list[StationList],
        settings: BacklogSettings,
    ) -> None:
        self._source = source
        self._station_lists = station_lists
        self._settings = settings.subset(RESULT_SETTINGS)
        self._keeps_archived = not settings.forget_missing
        self._readable = {(file.location, file.stamp) for file in files if not file.contents.refusal}
        self._present: dict[date, list[Slice]] = defaultdict(list)
        reach = math.ceil(settings.max_ride_hours / 24)
        for piece in (piece for file in files for piece in slices_of(file, source)):
            # Pairing a day's transactions needs the days around it.
            for offset in range(-reach, reach + 1) if piece.kind == "transactions" else (0,):
                self._present[piece.day + timedelta(offset)].append(piece)

    def concerns(self, day: date, stored: Recipe) -> bool:
        """Whether the source has anything to say about a stored day. If not, the day is left as it is."""
        return day in self._present or any((s.location, s.stamp) in self._readable for s in stored.slices)

    def has_main_rows(self, day: date) -> bool:
        return any(piece.is_main and piece.day == day for piece in self._present.get(day, []))

    def recipe(self, day: date, stored: Recipe | None) -> Recipe:
        present = self._present.get(day, [])
        archived, station_lists = [], self._station_lists
        if stored and self._keeps_archived:
            archived = [
                piece.model_copy(update={"is_archived": True})
                for piece in stored.slices
                if not self._is_superseded(piece, present)
            ]
            station_lists = station_lists or [entry for entry in stored.station_lists if entry.is_among_dumps]
        return Recipe(
            source=self._source,
            slices=archived + present,
            station_lists=station_lists,
            settings=self._settings,
            algorithm=ALGORITHM_VERSION,
        )

    def _is_superseded(self, old: Slice, present: list[Slice]) -> bool:
        """A file that is gone was archived, and still counts. These are the signs that it was replaced."""
        if (old.location, old.stamp) in self._readable:
            return True
        is_from_elsewhere = old.source != self._source and not old.location.startswith(self._source + "/")
        return any(
            new.day == old.day
            and (
                new.digest == old.digest
                or (old.is_main and new.is_main and (is_from_elsewhere or new.location == old.location))
            )
            for new in present
        )


def differences(day: date, wanted: Recipe, stored: Recipe) -> list[str]:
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
    if [entry.digest for entry in wanted.station_lists] != [entry.digest for entry in stored.station_lists]:
        reasons.append("station list changed")
    if changed := sorted(
        name for name, value in wanted.settings.items() if stored.settings.get(name, value) != value
    ):
        reasons.append(f"settings changed: {', '.join(changed)}")
    if wanted.algorithm != stored.algorithm:
        reasons.append("algorithm version changed")
    return list(dict.fromkeys(reasons))
