"""Read stored days' trips and status history as arrays by day, station and slot."""

import json
import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from bikezones import sql
from bikezones.clustering.kernel import Ints
from bikezones.tasks.stations.station import Station
from bikezones.trucks.forecast import SLOT_MINUTES, SLOTS
from bikezones.trucks.hidden_demand import Recorded

_HOURS = 24


def read_counts(db: sql.Connection, days: Sequence[date], stations: Sequence[Station], before: date) -> Ints:
    """Count the pick-ups and returns in `trips` that happened before `before`, by [day, station, kind, slot]."""
    found = sql.run(db, "trucks/counts", before=before, **_axes(days, stations)).fetchnumpy()
    shape = (len(days), len(stations), 2, SLOTS)
    return np.bincount(np.asarray(found["flat_index"]), minlength=math.prod(shape)).reshape(shape)


def with_statuses(
    counts: Ints, histories: Sequence[sql.Connection], days: Sequence[date], stations: Sequence[Station]
) -> Recorded:
    """Return the counts together with the `outages` and `station_hours` that the databases hold for the days."""
    axes, out = _axes(days, stations), np.zeros(counts.shape)
    by_hour = {name: np.zeros((len(days), len(stations), _HOURS)) for name in ("closed", "known")}
    for db in histories:
        slots = sql.run(db, "demand/outage_slots", **axes).fetchnumpy()
        np.put(out, np.asarray(slots["flat_index"]), np.asarray(slots["share"]))
        hours = sql.run(db, "demand/status_hours", **axes).fetchnumpy()
        for name, shares in by_hour.items():
            np.put(shares, np.asarray(hours["flat_index"]), np.asarray(hours[name]))
    closed, known = (np.repeat(shares, SLOTS // _HOURS, axis=2) for shares in by_hour.values())
    out *= known[:, :, None] > 0  # A spell may span the hour that the clocks skip in spring.
    positions = np.array([station.position or (np.nan, np.nan) for station in stations]).reshape(-1, 2)
    return Recorded(counts, out, closed, known, positions[:, 0], positions[:, 1])


def _axes(days: Sequence[date], stations: Sequence[Station]) -> dict[str, object]:
    return {
        "days": json.dumps([str(day) for day in days]),
        "ids": json.dumps([station.id for station in stations]),
        "slot_minutes": SLOT_MINUTES,
        "slots": SLOTS,
    }
