"""Give the stations of a history the ids that the trips use, and their names, positions and capacities."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from bikezones import sql
from bikezones.tasks.availability.backlog import ServiceJob
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.id_schemes import choose_scheme
from bikezones.tasks.feeds.placeholders import capacity_of
from bikezones.tasks.feeds.status_feed import Status
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.feeds.stock_join import join_stock
from bikezones.tasks.settings.service import ServiceSettings
from bikezones.tasks.stations.scope import is_left_out, left_out_note
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.warehouse import Warehouse

Row = Mapping[str, Any]  # Of availability/feed_stations.sql.


def place_stations(
    rows: Sequence[Row], job: ServiceJob, warehouse: Warehouse, settings: ServiceSettings, notes: list[str]
) -> list[dict[str, object]]:
    """Return the rows of the table `placed`. Raises if there are trips, and the history fits none of their stations."""
    if not rows:
        return []
    status = _as_status(rows, settings)
    if job.id_runs:
        found = _among_trips(status, _stations_of_trips(job, warehouse), job.lists, settings)
    else:
        found = _among_lists(status, job.lists, settings, notes)
    placed, excluded = [], 0
    for row, stock in zip(rows, status.stations, strict=True):
        # The trips may have another station under the same id.
        station = found.get(stock.id) or stock.described._replace(id=f"{stock.id} (feed)")
        if is_left_out(station.id, [station.name, stock.id], settings):
            excluded += 1
            continue
        facts = {
            "name": station.name,
            "lat": station.lat,
            "lon": station.lon,
            "capacity": capacity_of(station, stock),
        }
        placed.append({"station": row["station"], "station_id": station.id, "feed_id": stock.id} | facts)
    if excluded:
        notes.append(left_out_note(excluded))
    return placed


def _as_status(rows: Sequence[Row], settings: ServiceSettings) -> Status:
    """Return the history's stations as one status, so that they are matched as for a dispatch."""
    ids = [json.loads(row["ids"]) for row in rows]
    titles = list(dict.fromkeys(title for of_row in ids for title in of_row))
    stocks = []
    for row, own in zip(rows, ids, strict=True):
        described = Station(None, row["name"], row["lat"], row["lon"], capacity=row["capacity"])
        written = (own.get(title) for title in titles)
        aliased = tuple(one and settings.station_aliases.get(one, one) for one in written)
        stocks.append(Stock(row["label"], aliased, described, 0, row["usual_docks"], 0, True, True, None))
    columns = {"id": list(range(len(titles)))}
    columns |= {role: [] for role in ("name", "lat") if rows[0][role]}
    layout = "GBFS" if rows[0]["is_gbfs"] else "table"
    return Status("The status history", stocks, None, layout, titles, columns)


def _stations_of_trips(job: ServiceJob, warehouse: Warehouse) -> list[Station]:
    with views.open_days(warehouse, job.id_runs, ["stations"]) as db:
        sql.run(db, "plan/stations", since=job.id_runs[0].day)
        rows = sql.run(db, "plan/numbered_stations").fetchall()
    return [Station(station, name, lat, lon, capacity=docks) for station, name, lat, lon, docks in rows]


def _among_trips(
    status: Status, known: list[Station], lists: Sequence[list[Station]], settings: ServiceSettings
) -> dict[str, Station]:
    """Return the station of each of the history's ids, through the list that suits the history best."""
    errors = []
    for listed in _most_suitable_first(lists, status) or [[]]:
        try:
            return {
                stock.id: station for station, stock in join_stock(status, known, listed, settings.status_ids)
            }
        except BikezonesError as error:
            errors.append(error)
    raise errors[0]


def _among_lists(
    status: Status, lists: Sequence[list[Station]], settings: ServiceSettings, notes: list[str]
) -> dict[str, Station]:
    """Without trips, stations keep the history's ids. A list only adds what the history does not say."""
    entries, doubt = [stock.described for stock in status.stations], None
    for listed in _most_suitable_first(lists, status):
        known = [entry._replace(id=entry.id or entry.code or entry.name) for entry in listed]
        try:
            numbers = choose_scheme(status, known, listed, settings.status_ids).numbers
        except BikezonesError:
            doubt = "the station list does not fit the history's stations, and is not used"
            continue
        entries = [own if n is None else known[n] for own, n in zip(entries, numbers, strict=True)]
        break
    else:
        notes += [doubt] if doubt else []
    own_ids = {stock.id for stock in status.stations}
    aliases = {
        old: new for old, new in settings.station_aliases.items() if old in own_ids and new not in own_ids
    }
    aliases = {
        old: new for new, old in {new: old for old, new in aliases.items()}.items()
    }  # No id is used twice.
    return {
        stock.id: (stock.described if stock.described.position else entry)._replace(
            id=aliases.get(stock.id, stock.id),
            name=entry.name or stock.described.name,
            capacity=entry.capacity,
        )
        for stock, entry in zip(status.stations, entries, strict=True)
    }


def _most_suitable_first(lists: Sequence[list[Station]], status: Status) -> list[list[Station]]:
    ids = {stock.id for stock in status.stations}
    return sorted(
        lists, key=lambda listed: -len(ids & {key for s in listed for key in (s.id, s.code, s.name)})
    )
