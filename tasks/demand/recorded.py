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
from bikezones.trucks.hidden_demand import Recorded, Routes

_HOURS = 24
_SLOTS = {"slot_minutes": SLOT_MINUTES, "slots": SLOTS}


def read_counts(db: sql.Connection, days: Sequence[date], stations: Sequence[Station], before: date) -> Ints:
    """Count the pick-ups and returns in `trips` that happened before `before`, by [day, station, kind, slot]."""
    _number(db, days, stations)
    found = sql.run(db, "trucks/counts", before=before, **_SLOTS).fetchnumpy()
    shape = (len(days), len(stations), 2, SLOTS)
    return np.bincount(np.asarray(found["flat_index"]), minlength=math.prod(shape)).reshape(shape)


def read_routes(db: sql.Connection, days: Sequence[date], stations: Sequence[Station]) -> Routes:
    """Return where each station's rides went on each day, by the table `trips`."""
    _number(db, days, stations)
    found = sql.run(db, "demand/routes").fetchnumpy()
    return Routes(*(np.asarray(found[name]) for name in Routes._fields))


def with_statuses(
    counts: Ints, histories: Sequence[sql.Connection], days: Sequence[date], stations: Sequence[Station]
) -> Recorded:
    """Return the counts together with the `outages` and `station_hours` that the databases hold for the days."""
    out = np.zeros(counts.shape)
    by_hour = {name: np.zeros((len(days), len(stations), _HOURS)) for name in ("closed", "known")}
    for db in histories:
        _number(db, days, stations)
        slots = sql.run(db, "demand/outage_slots", **_SLOTS).fetchnumpy()
        np.put(out, np.asarray(slots["flat_index"]), np.asarray(slots["share"]))
        hours = sql.run(db, "demand/status_hours").fetchnumpy()
        for name, shares in by_hour.items():
            np.put(shares, np.asarray(hours["flat_index"]), np.asarray(hours[name]))
    closed, known = (np.repeat(shares, SLOTS // _HOURS, axis=2) for shares in by_hour.values())
    out *= known[:, :, None] > 0  # A spell may span the hour that the clocks skip in spring.
    positions = np.array([station.position or (np.nan, np.nan) for station in stations]).reshape(-1, 2)
    return Recorded(counts, out, closed, known, positions[:, 0], positions[:, 1])


def _number(db: sql.Connection, days: Sequence[date], stations: Sequence[Station]) -> None:
    ids = [station.id for station in stations]
    sql.run(db, "demand/axes", days=json.dumps([str(day) for day in days]), ids=json.dumps(ids))
