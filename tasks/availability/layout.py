"""Decide what the columns of a history's table mean, and whether it is one snapshot or a long table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from bikezones.tasks.base.digest import digest
from bikezones.tasks.dumps.vocabulary import fold, known_concepts
from bikezones.tasks.feeds.small_table import whole_number
from bikezones.tasks.feeds.status_columns import VOCABULARY, Columns, find_columns, is_status_header
from bikezones.tasks.feeds.status_feed import has_free_docks_as_docks
from bikezones.tasks.feeds.status_json import FEED_TIME
from bikezones.tasks.warehouse.service_records import Findings

Cells = Sequence[str]
_READING_TIMES = [fold(title) for title in VOCABULARY["reading_times"].split()]
_REPORT_TIMES = {fold(title) for title in VOCABULARY["titles"]["time"].split()}
_STATION_ROLES = ("id", "name", "lat", "lon", "docks", "is_station")
_MANY_STATIONS = 20  # Among so many, some would have more bikes than free docks.
_ONCE_EACH = 1.25  # A snapshot may list a few stations twice.
_CLOCK_ALONE = re.compile(r"\s*\d{1,2}[:h]\d\d[\d:.]*\s*([apAP]\.?[mM]\.?)?\s*")


@dataclass(frozen=True)
class Layout:
    """The columns of a table, in the two groups that are understood separately."""

    header: tuple[str, ...]
    roles: tuple[tuple[str, tuple[int, ...]], ...]

    @classmethod
    def of(cls, header: Cells, columns: Columns) -> "Layout":
        unused = {"time", *(["bikes_of_a_type"] if columns.keys() & {"bikes", "all_bikes"} else [])}
        return cls(
            tuple(header), tuple((r, tuple(at)) for r, at in sorted(columns.items()) if r not in unused)
        )

    @property
    def columns(self) -> Columns:
        return {role: list(positions) for role, positions in self.roles}

    @property
    def station_columns(self) -> list[int]:
        return sorted({at for role, positions in self.roles if role in _STATION_ROLES for at in positions})

    @property
    def count_columns(self) -> list[int]:
        return sorted(
            {at for role, positions in self.roles if role not in _STATION_ROLES for at in positions}
        )


@dataclass(frozen=True)
class Timing:
    """Where a table says when its readings were taken."""

    columns: tuple[int, ...]  # Their cells are joined with a space: a date may have its own column.
    is_snapshot: bool
    has_feed_time: bool = False
    is_utc: bool = False


class LayoutFinder:
    """Finds the layouts of one history's tables, and adds to `findings` what they show."""

    def __init__(
        self, mapped: Mapping[str, int | str], findings: Findings, *, lists_changes: bool = False
    ) -> None:
        self._mapped, self._findings, self._lists_changes = mapped, findings, lists_changes

    def is_header(self, cells: Cells) -> bool:
        return is_status_header(cells, self._mapped)

    def find(
        self, header: Cells, sample: Sequence[Cells], *, looks_like_a_snapshot: bool
    ) -> tuple[Layout, Timing, str | None]:
        """Return the layout, the timing, and a warning if a column's meaning is a guess.

        A table looks like a snapshot if it is JSON, or has a time in its name.
        """
        columns, guess = find_columns(header, self._mapped), None
        timing = self._timing(header, columns, sample, looks_like_a_snapshot)
        if "docks" in columns and "free_docks" not in columns and "docks" not in self._mapped:
            if (shown := _are_docks_free(header, columns, sample)) is not None:
                self._findings.docks_are_free[digest(header)] = shown
            are_free, title = self._findings.docks_are_free.get(digest(header)), header[columns["docks"][0]]
            if are_free is None and fold(title) == "docks":
                are_free = not timing.is_snapshot
                guess = (
                    f"{title} is read as {'free docks' if are_free else 'the capacity'}, though its values do not show "
                    "which it is. Name it as `free_docks` or `docks` under [status_columns]"
                )
            if are_free:
                columns["free_docks"] = columns.pop("docks")
        return Layout.of(header, columns), timing, guess

    def _timing(
        self, header: Cells, columns: Columns, sample: Sequence[Cells], looks_like_a_snapshot: bool
    ) -> Timing:
        rows_per_station = len(sample) / len({_station_of(row, columns) for row in sample})
        if header[-1] == FEED_TIME and sample[0][-1] and rows_per_station < 2:
            return Timing((len(header) - 1,), is_snapshot=True, has_feed_time=True)
        folded = [fold(title) for title in header]
        named = [folded.index(title) for title in _READING_TIMES if title in folded]
        found = columns.get("time", []) if "time" in self._mapped else [*named, *columns.get("time", [])]
        found = [at for at in found if any(row[at].strip() for row in sample)]
        # In a table, last_updated next to last_reported is the feed's time.
        found.sort(key=lambda at: (folded[at] in _REPORT_TIMES) + (folded[at] == "lastreported"))
        if not found:
            return Timing((), is_snapshot=True)
        clocks = [at for at in found if _CLOCK_ALONE.fullmatch(next(r[at] for r in sample if r[at].strip()))]
        chosen = (*[at for at in found if at not in clocks][:1], *clocks[:1])
        is_reading_time = chosen[0] in named or "time" in self._mapped
        is_report_time = not is_reading_time and (looks_like_a_snapshot or folded[chosen[0]] in _REPORT_TIMES)
        return Timing(
            chosen,
            is_snapshot=rows_per_station <= _ONCE_EACH and is_report_time and not self._lists_changes,
            is_utc=any("utc" in known_concepts(header[at]) for at in chosen),
        )


def _station_of(row: Cells, columns: Columns) -> tuple[str, ...]:
    return tuple(row[at] for role in ("id", "name") for at in columns.get(role, ()))


def _are_docks_free(header: Cells, columns: Columns, sample: Sequence[Cells]) -> bool | None:
    """Return whether a column such as "docks" holds free docks and not the capacity, or None if the rows do not show it.

    Free docks fall when a station's bikes rise, and are often fewer than its bikes.
    """
    if not (bikes := columns.get("bikes") or columns.get("all_bikes")):
        return None
    rows = sorted(sample, key=lambda row: _station_of(row, columns))
    counts = [
        (_station_of(row, columns), b, d)
        for row in rows
        if (b := whole_number(row[bikes[0]])) is not None
        and (d := whole_number(row[columns["docks"][0]])) is not None
    ]
    steps = [(b[1] - a[1]) * (b[2] - a[2]) for a, b in pairwise(counts) if a[0] == b[0] and a[1] != b[1]]
    if steps:
        return 2 * sum(step < 0 for step in steps) > len(steps)
    if has_free_docks_as_docks(header, columns, list(sample)):
        return True
    return False if len({station for station, _, _ in counts}) >= _MANY_STATIONS else None
