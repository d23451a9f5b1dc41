"""Made-up rides, and exports of them. A ride is (start, end, origin, destination)."""

import random
from collections import Counter
from datetime import datetime, timedelta

from tests.helpers import HEADER, select, store, write


def may(day, hour=0):
    return datetime(2024, 5, day) + timedelta(hours=hour)


def rides(first, last, seed=0, per_hour=6, stations=20):
    draw, seconds = random.Random(seed), int((last - first).total_seconds())
    starts = sorted(
        first + timedelta(seconds=draw.randrange(seconds)) for _ in range(per_hour * seconds // 3600)
    )
    return [
        (
            start,
            start + timedelta(minutes=draw.randint(2, 50)),
            *(str(draw.randint(1, stations)) for _ in "od"),
        )
        for start in starts
    ]


def between(some, first, last, by=0):
    """Return the rides that start in this time, or with `by=1` those that end in it."""
    return [ride for ride in some if first <= ride[by] < last]


def shifted(some, **by):
    return [(start + timedelta(**by), end + timedelta(**by), *stations) for start, end, *stations in some]


def cut_to_the_hour(some):
    return [(*(at.replace(minute=0, second=0) for at in ride[:2]), *ride[2:]) for ride in some]


def save(some, name="dumps/latest.csv", ids=None):
    lines = [",".join(map(str, ride)) for ride in some]
    if ids is None:
        return write(name, HEADER, *lines)
    return write(name, f"ride_id,{HEADER}", *(f"R{n},{line}" for n, line in zip(ids, lines, strict=True)))


def deliver(*versions, **settings):
    """Overwrite the export with each version in turn, and run a backfill after each."""
    for version in versions:
        save(version)
        records = store(**settings)
    return records


def assert_holds(wanted):
    stored = Counter(select("SELECT started_at, ended_at, origin_id, destination_id FROM trips"))
    lost, extra = Counter(wanted) - stored, stored - Counter(wanted)
    assert (lost.total(), extra.total()) == (0, 0), (list(lost)[:3], list(extra)[:3])


def accounts():
    """Return the table `deliveries` as {(file, version, day of May): {column: count}}, without the zeros."""
    names = ("in_use", "replaced", "copies", "withdrawn", "waiting")
    rows = select(f"SELECT file, version, day(day), rows_read, {', '.join(names)} FROM deliveries")
    assert all(row[3] == sum(row[4:]) for row in rows)
    return {row[:3]: {name: n for name, n in zip(names, row[4:], strict=True) if n} for row in rows}
