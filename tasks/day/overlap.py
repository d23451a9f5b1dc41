"""Deduplicate rides that appear in two files, keeping the copy with the more precise times.

If two files are shown to use the same trip ids, the ids decide. Otherwise rides are matched by start time,
origin and destination. Two files overlap if, within
the time span that both cover, nearly all rides of the smaller one are also in the other. Files that each hold
a different part of a day can still have a few matching rides. Those are group rides, and all of them are
kept.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from bikezones import sql
from bikezones.tasks.warehouse.records import Slice

_MIN_DISTINCT_RIDES = 5  # Fewer matches are not evidence of an overlap. A group ride counts as one.
_SURE_SHARE, _DOUBTFUL_SHARE = 0.85, 0.25  # Matching rides, as a share of those that could match.
_MAX_PAIRS_WITHOUT_PREFILTER = 144


class _SliceSummary(NamedTuple):
    """A row of load/rides_by_slice.sql."""

    slice: int
    resolution: int  # Of the start times, in seconds. 0 if they have fractions of a second.
    rows: int
    ends: int  # How many rides have an end time.
    first: float  # The first and last start time, in seconds since the epoch.
    last: float


class _Match(NamedTuple):
    """The counts of load/match_rides.sql, within the time span that both slices cover."""

    rides: int  # Rides that are in both slices.
    distinct_rides: int  # The same, with a group ride counted once.
    possible: int  # The most that could match: the rides of the slice that has fewer.


def reject_duplicate_rides(db: sql.Connection, slices: Sequence[Slice]) -> tuple[list[str], list[str]]:
    """Give the less precise copy of each ride the reason `duplicate_trip` in `classified_rows`.

    Returns notes for the user, and the pairs of files for which an overlap is neither proven nor ruled out.
    """
    if len({piece.day for piece in slices}) == len(slices) or all(piece.kind != "trips" for piece in slices):
        return [], []
    found = map(_SliceSummary._make, sql.run(db, "load/rides_by_slice").fetchall())
    by_precision = sorted(
        found, key=lambda r: (_standard_resolution(r.resolution), not r.ends, -r.rows, -r.slice)
    )
    pairs = [(a, b) for a, b in combinations(by_precision, 2) if _may_overlap(a, b, slices)]
    if len(pairs) > _MAX_PAIRS_WITHOUT_PREFILTER:
        likely = set(sql.run(db, "load/likely_overlaps").fetchall())
        pairs = [(a, b) for a, b in pairs if (a.slice, b.slice) in likely]
    notes, doubtful_pairs = [], []
    for precise, copy in pairs:
        files = slices[precise.slice].file, slices[copy.slice].file
        if (verdict := _compare(db, precise, copy, slices)) == "same":
            sql.run(db, "load/reject_matched", copy=copy.slice)
            notes.append(f"{files[1]} repeats rides of {files[0]}, which count once")
        elif verdict == "doubtful":
            doubtful_pairs.append(" and ".join(sorted(files)))
    return list(dict.fromkeys(notes)), list(dict.fromkeys(doubtful_pairs))


def _standard_resolution(resolution: int) -> int:
    """Return the largest common rounding step, such as a minute, that divides `resolution`. 0 stays 0."""
    steps = (3600, 1800, 900, 600, 300, 60, 10, 1)
    return next((step for step in steps if resolution and resolution % step == 0), 0)


def _may_overlap(a: _SliceSummary, b: _SliceSummary, slices: Sequence[Slice]) -> bool:
    one, other, tolerance = slices[a.slice], slices[b.slice], _standard_resolution(b.resolution)
    return (
        one.day == other.day
        and "trips" in (one.kind, other.kind)
        # The ledger has already compared the versions of one file, row by row.
        and (one.file_id != other.file_id or one.version_id == other.version_id)
        and max(a.first, b.first) <= min(a.last, b.last) + tolerance
    )


def _compare(db: sql.Connection, precise: _SliceSummary, copy: _SliceSummary, slices: Sequence[Slice]) -> str:
    """Return whether two slices hold the "same" rides or "different" ones, or whether it is "doubtful".

    After "same", the table `matched` holds the rides that match.
    """
    resolution = max(_standard_resolution(copy.resolution), 1)
    if slices[precise.slice].has_trip_ids and slices[copy.slice].has_trip_ids:
        pair = {"precise": precise.slice, "copy": copy.slice, "tolerance": max(resolution, 60)}
        ((shared, agreeing),) = sql.run(db, "load/match_ids", **pair).fetchall()
        # Files that each count from 1 share ids too, but not rides.
        if shared and agreeing >= _SURE_SHARE * shared:
            return "same"

    def match(shift: float, *, by_stations: bool = True) -> _Match:
        values = {
            "precise": precise.slice,
            "copy": copy.slice,
            "resolution": resolution,
            "shift": float(shift),
            "by_stations": by_stations,
        }
        return _Match(*sql.run(db, "load/match_rides", **values).fetchall()[0])

    # The copy may have truncated its times (no shift) or rounded them (half a step). Take the better fit.
    shift = max((0, resolution / 2), key=lambda shift: match(shift).rides)
    # Rides that still match when shifted by a whole step show how many match by chance.
    by_chance, found = match(shift + resolution).rides, match(shift)
    if found.rides == precise.rows == copy.rows and (
        found.distinct_rides >= _MIN_DISTINCT_RIDES
        or _cover_the_same_days(slices[precise.slice], slices[copy.slice])
    ):
        return "same"
    beyond_chance = (found.rides - by_chance) / max(found.possible, 1)
    if found.distinct_rides >= _MIN_DISTINCT_RIDES and beyond_chance >= _DOUBTFUL_SHARE:
        return "same" if found.rides >= _SURE_SHARE * found.possible else "doubtful"
    # If the times match but the stations do not, the files may use different ids for the same stations.
    by_time = match(shift, by_stations=False)
    by_chance = match(shift + 7 * resolution, by_stations=False).rides
    times_match = (
        by_time.distinct_rides >= 2 * _MIN_DISTINCT_RIDES
        and by_time.rides - by_chance >= _SURE_SHARE * by_time.possible / 2
    )
    is_nearly_all = (
        found.distinct_rides >= _MIN_DISTINCT_RIDES and found.rides >= _SURE_SHARE * found.possible
    )
    return "doubtful" if (times_match and resolution <= 60) or is_nearly_all else "different"


def _cover_the_same_days(one: Slice, other: Slice) -> bool:
    """Return whether the two files have at least two main days in common.

    Files that split a range of dates between them share one day at most.
    """
    if not (one.main_days and other.main_days):
        return False
    return min(one.main_days[1], other.main_days[1]) > max(one.main_days[0], other.main_days[0])
