"""Fetch the station status again and again, and match its entries to the warehouse's stations."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import replace

from bikezones.tasks.availability.record_keys import Keys
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.placeholders import without_placeholders
from bikezones.tasks.feeds.status_feed import Status, read_status, read_status_from
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.feeds.stock_join import join_stock, station_list_for, within_scope
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.warehouse import Warehouse

_LIST_SECONDS = 10 * 60  # The station list is read again at most this often, and a gbfs.json this often.


class Feed:
    """One feed. Matching its entries is slow, so that is done again only when the stations change."""

    def __init__(self, location: str, settings: FleetSettings) -> None:
        self.keys = Keys(location, settings.stations, settings.travel_times)
        self._location, self._settings = location, settings
        self._links: dict[str, str] = {}
        self._links_due = self._list_due = -float("inf")
        self._listed: list[Station] | None = None
        self._known: Sequence[Station] = ()
        self._station_of: dict[Hashable, Station | None] = {}
        self._scope_notes: list[str] = []

    def fetch(self) -> Status:
        if "station_status" in self._links and time.monotonic() < self._links_due:
            due, self._links_due = self._links_due, -float("inf")  # After a failure, look the link up again.
            status = read_status(self._links["station_status"], self._settings)
            self._links_due = due
            return replace(status, station_list=self._links.get("station_information"))
        source = Source(self._location, self._settings, feed="station_status")
        try:
            return read_status_from(source, self._settings)
        finally:
            if source.other_feeds:
                self._links, self._links_due = source.other_feeds, time.monotonic() + _LIST_SECONDS
                self.keys = Keys(
                    self._location,
                    self._settings.stations,
                    self._settings.travel_times,
                    *self._links.values(),
                )

    def join(
        self, status: Status, known: Sequence[Station], warehouse: Warehouse, notes: list[str]
    ) -> list[tuple[Station, Stock]]:
        """Pair each usable entry of the status with its station. Warnings are added to `notes`."""
        keys = list(map(_entry_key, status.stations))
        is_new = known is not self._known or any(key not in self._station_of for key in keys)
        if self._refresh_list(status, warehouse) or is_new:
            joined = join_stock(status, known, self._listed or [], self._settings.status_ids)
            self._scope_notes = []
            pairs = within_scope(joined, known, self._settings, self._scope_notes)
            self._station_of = dict.fromkeys(keys) | {_entry_key(stock): station for station, stock in pairs}
            self._known = known
        notes += [*status.notes, *self._scope_notes]
        stations = (self._station_of[key] for key in keys)
        return without_placeholders(
            [(station, stock) for station, stock in zip(stations, status.stations, strict=True) if station],
            notes,
        )

    def _refresh_list(self, status: Status, warehouse: Warehouse) -> bool:
        """Read the station list if that is due, and return whether it has changed."""
        if time.monotonic() < self._list_due:
            return False
        before = self._listed
        try:
            self._listed = station_list_for(status, warehouse, self._settings)
        except (BikezonesError, OSError):
            if before is None:
                raise
        self._list_due = time.monotonic() + _LIST_SECONDS
        return self._listed != before


def _entry_key(stock: Stock) -> Hashable:
    return stock.id, stock.ids, stock.described.name, stock.described.lat, stock.described.lon
