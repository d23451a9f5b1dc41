"""Find the same rides in two files, from what the rides are, and keep the more exact copy.

Two files overlap if nearly all rides of the one with fewer in their common span are in the other. The few that match
where files divide a day between them are group rides, and all count.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from bikezones import sql
from bikezones.tasks.warehouse.records import Slice

_RIDES_THAT_PROVE = 5  # Different ones: a group ride is one.
_SURE_SHARE, _DOUBTFUL_SHARE = 0.85, 0.25
_FEW_SLICES = 12


class _Rides(NamedTuple):
    slice: int
    grid: int
    rows: int
    ends: int
    first: float
    last: float


class _Match(NamedTuple):
    rides: int
    different_rides: int
    possible: int


def drop_second_copies(db: sql.Connection, slices: Sequence[Slice]) -> tuple[list[str], list[str]]:
    """Marks them in `judged_rows`. Returns notes, and the pairs of files that cannot be decided."""
    if len({piece.day for piece in slices}) == len(slices) or all(piece.kind != "trips" for piece in slices):
        return [], []
    found = map(_Rides._make, sql.run(db, "load/rides_by_slice").fetchall())
    by_exactness = sorted(found, key=lambda r: (_usual_grid(r.grid), not r.ends, -r.rows, -r.slice))
    pairs = [(a, b) for a, b in combinations(by_exactness, 2) if _may_overlap(a, b, slices)]
    if len(pairs) > _FEW_SLICES**2:
        likely = set(sql.run(db, "load/likely_overlaps").fetchall())
        pairs = [(a, b) for a, b in pairs if (a.slice, b.slice) in likely]
    notes, doubts = [], []
    for exact, copy in pairs:
        files = slices[exact.slice].file, slices[copy.slice].file
        if (verdict := _judge(db, exact, copy, slices)) == "same":
            sql.run(db, "load/drop_matched", copy=copy.slice)
            notes.append(f"{files[1]} repeats rides of {files[0]}, which count once")
        elif verdict == "doubtful":
            doubts.append(" and ".join(sorted(files)))
    return list(dict.fromkeys(notes)), list(dict.fromkeys(doubts))


def _usual_grid(grid: int) -> int:
    return next((usual for usual in (3600, 1800, 900, 600, 300, 60, 10, 1) if grid and grid % usual == 0), 0)


def _may_overlap(a: _Rides, b: _Rides, slices: Sequence[Slice]) -> bool:
    one, other, slack = slices[a.slice], slices[b.slice], _usual_grid(b.grid)
    return (
        one.day == other.day
        and "trips" in (one.kind, other.kind)
        and max(a.first, b.first) <= min(a.last, b.last) + slack
    )


def _judge(db: sql.Connection, exact: _Rides, copy: _Rides, slices: Sequence[Slice]) -> str:
    """For "same", the table `matched` is left holding the rides that match."""
    grid = max(_usual_grid(copy.grid), 1)

    def match(nudge: float, *, by_way: bool = True) -> _Match:
        values = {
            "exact": exact.slice,
            "copy": copy.slice,
            "grid": grid,
            "nudge": float(nudge),
            "by_way": by_way,
        }
        return _Match(*sql.run(db, "load/match_rides", **values).fetchall()[0])

    nudge = max((0, grid / 2), key=lambda nudge: match(nudge).rides)
    chance, found = match(nudge + grid).rides, match(nudge)
    if found.rides == exact.rows == copy.rows and (
        found.different_rides >= _RIDES_THAT_PROVE or _share_days(slices[exact.slice], slices[copy.slice])
    ):
        return "same"
    beyond_chance = (found.rides - chance) / max(found.possible, 1)
    if found.different_rides >= _RIDES_THAT_PROVE and beyond_chance >= _DOUBTFUL_SHARE:
        return "same" if found.rides >= _SURE_SHARE * found.possible else "doubtful"
    # The same moments at other stations may be the same rides under other ids.
    moments, chance = match(nudge, by_way=False), match(nudge + 7 * grid, by_way=False).rides
    is_striking = (
        moments.different_rides >= 2 * _RIDES_THAT_PROVE
        and moments.rides - chance >= _SURE_SHARE * moments.possible / 2
    )
    is_nearly_all = found.different_rides >= _RIDES_THAT_PROVE and found.rides >= _SURE_SHARE * found.possible
    return "doubtful" if (is_striking and grid <= 60) or is_nearly_all else "different"


def _share_days(one: Slice, other: Slice) -> bool:
    """Two files about the same several days do not divide them."""
    if not (one.main_days and other.main_days):
        return False
    return min(one.main_days[1], other.main_days[1]) > max(one.main_days[0], other.main_days[0])
