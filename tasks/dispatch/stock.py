"""The stations that a dispatch can serve, and their stock."""

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Ints
from bikezones.tasks.demand.expected_demand import Demand
from bikezones.tasks.demand.service_area import ServiceArea, service_area_of
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Station


def service_area_for(
    demand: Demand, joined: list[tuple[Station, Stock]], settings: FleetSettings
) -> ServiceArea:
    """Return the area of the forecast's stations and the open stations of the status.

    A station without a capacity gets the number of docks that the status reports.
    """
    stations = {station.id: station for station in demand.stations}
    for station, stock in joined:
        seen = stock.working_docks and stock.working_docks + stock.blocked_docks
        if stock.is_open or station.id in stations:
            stations[station.id] = station._replace(capacity=station.capacity or seen)
    return service_area_of(list(stations.values()), settings)


def stock_in(
    area: ServiceArea, joined: list[tuple[Station, Stock]], notes: list[str]
) -> tuple[Ints, Ints, NDArray[np.bool_]]:
    """Return each station's bikes, its working docks, and whether a truck may stop there."""
    bikes, docks = np.zeros_like(area.docks), area.docks.copy()
    is_open, numbers = (
        np.zeros(len(docks), dtype=np.bool_),
        area.numbers([str(station.id) for station, _ in joined]),
    )
    for number, (_, stock) in zip(numbers, joined, strict=True):
        if number >= 0:
            working = (
                docks[number] - stock.blocked_docks if stock.working_docks is None else stock.working_docks
            )
            bikes[number], docks[number] = stock.bikes, max(working, stock.bikes)
            is_open[number] = stock.is_open and docks[number] > 0
    if closed := sum(not stock.is_open for _, stock in joined):
        notes.append(f"{closed} station(s) are not installed or are closed, and are left out")
    if missing := len(docks) - int((numbers >= 0).sum()):
        notes.append(f"{missing} station(s) are not in the status, and are left out")
    return bikes, docks, is_open
