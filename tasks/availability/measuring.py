"""Fill a service day's tables from the staged readings. The transformations are in sql/availability."""

import json
from collections.abc import Iterator

import numpy as np

from bikezones import sql
from bikezones.geo.great_circle import distances_km
from bikezones.sql import schema
from bikezones.tasks.availability.attempt import ServiceDay
from bikezones.tasks.availability.station_ids import place_stations
from bikezones.tasks.feeds import placeholders
from bikezones.tasks.feeds.status_feed import examples

_PLACEHOLDER_NOTES = {
    "bikes": "at times have more bikes than is possible, and are then unknown",
    "many_docks": "report a placeholder such as 999 free docks, so their capacity is used",
    "no_docks": "report no free dock although they are not full, so their capacity is used",
}


def measure_outages(day: ServiceDay) -> None:
    """Fill station_hours, service_stations and outages."""
    db, window, values = day.db, day.job.window, day.values
    schema.create(db, schema.SERVICE_TABLES)
    sql.run(db, "availability/create_day")
    sql.insert(db, "slots", window.slots())

    def fetched(keys: Iterator[str]) -> str:
        return json.dumps([sql.exact_path(day.warehouse.store.local_copy(key, day.scratch)) for key in keys])

    needed = [
        staged
        for staged in window.staged
        if staged is day.job.staged
        or (
            staged.hours
            and min(staged.hours) <= window.until
            and (window.has_changes or max(staged.hours) + 3600 > window.since)
        )
    ]
    sql.run(db, "availability/stocks", readings=fetched(staged.key for staged in needed), **values)
    stations = fetched(staged.stations_key for staged in needed)
    described = sql.records(sql.run(db, "availability/feed_stations", stations=stations, **values))
    placed = place_stations(described, day.job, day.warehouse, day.settings, day.notes)
    day.unplaced = [str(row["feed_id"]) for row in placed if row["lat"] is None]
    sql.insert(db, "placed", placed)
    limits = {
        "no_limit": placeholders.NO_LIMIT,
        "large": placeholders.LARGE,
        "many": placeholders.MANY,
        "many_share": placeholders.MANY_SHARE,
    }
    for kind, ids in sql.run(db, "availability/states", **limits, **values).fetchall():
        day.notes.append(f"{len(ids)} station(s) {_PLACEHOLDER_NOTES[kind]}: {examples(ids)}")
    if window.has_changes:
        own = sql.exact_path(day.warehouse.store.local_copy(day.job.staged.key, day.scratch))
        if silent := [
            row[0] for row in sql.run(db, "availability/silent_outages", readings=own, **values).fetchall()
        ]:
            day.notes.append(
                f"{len(silent)} station(s) have no row, and count as empty or full all day by an earlier one. "
                f"If they are gone, add them to exclude_stations: {examples(silent)}"
            )
    sql.run(db, "availability/spells", **values)
    sql.run(db, "availability/station_hours", **values)


def find_breaches(day: ServiceDay) -> None:
    """Fill breaches, and then service_days."""
    db, rules = day.db, day.job.window.rules
    sql.insert(db, "rules", (rule._asdict() for rule in rules))
    stations = sql.run(db, "availability/open_stations").fetchall()
    most = max((rule.with_nearest for rule in rules), default=0)
    pairs = [(station_id, station_id, 0) for station_id, _, _ in stations]
    pairs += _neighbours([station for station in stations if station[1] is not None], most)
    sql.insert(db, "neighbours", ({"station_id": a, "neighbour_id": b, "rank": n} for a, b, n in pairs))
    if most and (unplaced := [station_id for station_id, lat, _ in stations if lat is None]):
        day.notes.append(
            f"{len(unplaced)} station(s) have no position, so the rules with `with_nearest` cannot judge them. "
            f"Give --stations a list that has them: {examples(unplaced)}"
        )
    sql.run(db, "availability/breaches", **day.values)
    counts = {
        "readings": day.job.staged.readings,
        "bad_readings": sum(problem.rows for problem in day.job.problems),
        "damaged_snapshots": sum(problem.kind == "damaged" for problem in day.job.problems),
    }
    ((day.observed_minutes, day.observed_pct),) = sql.run(
        db, "availability/service_day", **counts, **day.values
    ).fetchall()


def _neighbours(stations: list[tuple[str, float, float]], most: int) -> Iterator[tuple[str, str, int]]:
    """Yield each station with its `most` nearest others and their ranks. Of two that tie, the lower id is nearer."""
    lat, lon = (np.array([station[axis] for station in stations], dtype=np.float64) for axis in (1, 2))
    for number, (station_id, _, _) in enumerate(stations if most else ()):
        km = distances_km(lat[number : number + 1], lon[number : number + 1], lat, lon).round(6)
        km[number] = -1
        for rank, other in enumerate(np.argsort(km, kind="stable")[1 : most + 1], 1):
            yield station_id, stations[other][0], rank
