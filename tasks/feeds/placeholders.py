"""Hold a status's counts against the stations' capacities, and replace those that are only placeholders."""

from collections.abc import Sequence

from bikezones.tasks.feeds.status_feed import examples
from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.stations.station import Station

NO_LIMIT = 900  # Feeds write 999, 9999, or 1000 minus the bikes, for a station that takes any number.
LARGE = 99
MANY, MANY_SHARE = 3, 0.02


def without_placeholders(
    joined: Sequence[tuple[Station, Stock]], notes: list[str]
) -> list[tuple[Station, Stock]]:
    """Return the pairs with believable counts. Free docks that are not known follow from the capacity."""
    capacities = [capacity_of(station, stock) for station, stock in joined]
    # A full station has no free dock either, and one that is out of use may report nothing at all.
    rackless = sum(
        stock.free_docks == 0
        and stock.bikes > 0
        and stock.is_in_service
        and 2 * (stock.bikes + stock.blocked_docks) <= (capacity or 0)
        for (_, stock), capacity in zip(joined, capacities, strict=True)
    )
    is_zero_a_placeholder = rackless >= min(max(MANY, MANY_SHARE * len(joined)), len(joined))
    believed, huge, too_many_docks, no_docks = [], [], 0, 0
    for (station, stock), capacity in zip(joined, capacities, strict=True):
        if _is_too_large(stock.bikes, capacity):
            huge.append(f"station {stock.id} has {stock.bikes} bikes")
            continue
        room = max(capacity - stock.bikes - stock.blocked_docks, 0) if capacity else None
        if stock.free_docks is None:
            stock = stock._replace(free_docks=room)
        elif _is_too_large(stock.free_docks, capacity):
            stock, too_many_docks = stock._replace(free_docks=room), too_many_docks + 1
        elif is_zero_a_placeholder and stock.free_docks == 0 and room and stock.is_in_service:
            stock, no_docks = stock._replace(free_docks=room, is_returning=True), no_docks + 1
        believed.append((station._replace(capacity=station.capacity or capacity), stock))
    if huge:
        notes.append(
            f"{len(huge)} station(s) have more bikes than is possible, and are left out: {examples(huge)}"
        )
    if too_many_docks:
        notes.append(
            f"{too_many_docks} station(s) report a placeholder such as 999 free docks, so their capacity is used"
        )
    if no_docks:
        notes.append(
            f"{no_docks} station(s) report no free dock although they are not full, so their capacity is used"
        )
    return believed


def capacity_of(station: Station, stock: Stock) -> int | None:
    """Return the capacity that the status gives, unless it is a placeholder, or else the station's."""
    own = stock.described.capacity
    return own if own and not _is_too_large(own, station.capacity) else station.capacity


def _is_too_large(count: int, capacity: int | None) -> bool:
    return count >= LARGE and count > 3 * capacity if capacity else count >= NO_LIMIT
