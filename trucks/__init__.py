"""Dispatch trucks from Python: `dispatch` returns each truck's next stops.

The public names are those in `__all__`. The package's modules are internal: they forecast demand, draw zones,
search for routes and simulate days, all on plain arrays. Nothing here needs Prefect or DuckDB.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bikezones.trucks.dispatcher import Dispatcher, Start
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.routing import Handling
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.value import value_stock

__all__ = ["Parameters", "Station", "Stop", "Truck", "dispatch"]


@dataclass(frozen=True, kw_only=True)
class Station:
    id: Hashable
    lat: float
    lon: float
    bikes: int
    docks: int  # The number of working docks, whether free or occupied.
    pickups: Sequence[float]  # Expected in each quarter of an hour from now.
    returns: Sequence[float]
    truck: Hashable | None = None  # The id of the truck that serves it. If None, any truck may.


@dataclass(frozen=True, kw_only=True)
class Truck:
    id: Hashable
    station: Hashable | None = None  # Without a station or a position, it starts at its first stop.
    position: tuple[float, float] | None = None
    load: int = 0  # Bikes on board.
    capacity: int | None = None  # The bikes that it holds. If None, `Parameters.truck_capacity`.


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The trucks' capacity and speeds, with the same meaning as the settings of the same names.

    `minutes_left` is the time until the shift ends. No stop begins after that.
    """

    truck_capacity: int = 20
    stop_minutes: float = 3.0
    bike_minutes: float = 0.5
    speed_kmh: float = 18.0
    detour: float = 1.35
    minutes_left: float = math.inf

    def __post_init__(self) -> None:
        if not (
            min(self.truck_capacity, self.stop_minutes, self.speed_kmh, self.detour) > 0 <= self.bike_minutes
        ):
            raise ValueError("bike_minutes must be 0 or more, and the other parameters above 0.")


@dataclass(frozen=True)
class Stop:
    truck: Hashable
    station: Hashable
    minutes: float  # From now until the truck arrives.
    bikes: int  # Delivered if positive, collected if negative.
    load: int  # Bikes on board after the stop.
    failures_averted: float


def dispatch(
    stations: Sequence[Station],
    trucks: Sequence[Truck],
    parameters: Parameters | None = None,
    travel_minutes: Mapping[tuple[Hashable, Hashable], float] | None = None,
) -> list[Stop]:
    """Return each truck's next stops, in order. A truck with no worthwhile stop gets none.

    `travel_minutes` maps some or all (origin, destination) pairs to minutes. Raises ValueError for unusable
    input.
    """
    parameters, tuning = parameters or Parameters(), Tuning()
    number = {station.id: index for index, station in enumerate(stations)}
    _check(stations, trucks, parameters, travel_minutes or {})
    rates = np.zeros(
        (len(stations), 2, max(len(s) for one in stations for s in (one.pickups, one.returns)) + 1)
    )
    for row, station in zip(rates, stations, strict=True):
        row[0, : len(station.pickups)], row[1, : len(station.returns)] = station.pickups, station.returns
    matrix = np.full((len(stations),) * 2, np.nan) if travel_minutes else None
    for (origin, destination), minutes in (travel_minutes or {}).items():
        if matrix is not None and origin in number and destination in number:
            matrix[number[origin], number[destination]] = minutes
    lat, lon = np.array([(station.lat, station.lon) for station in stations], dtype=np.float64).T
    is_served = np.arange(rates.shape[2]) * SLOT_MINUTES < parameters.minutes_left
    dispatcher = Dispatcher(
        value_stock(rates, np.array([int(station.docks) for station in stations]), is_served, tuning.outlook),
        Travel(lat, lon, 60 * parameters.detour / parameters.speed_kmh, matrix),
        Handling(parameters.truck_capacity, float(parameters.stop_minutes), float(parameters.bike_minutes)),
        tuning.search,
    )
    stock, stops = np.array([int(station.bikes) for station in stations]), list[Stop]()
    for truck in trucks:
        taken = {stop.station for stop in stops}
        zone = np.flatnonzero([s.truck in (None, truck.id) and s.id not in taken for s in stations])
        start = Start(number.get(truck.station), truck.position, truck.load)
        own = dispatcher.for_capacity(truck.capacity or parameters.truck_capacity)
        stops += (
            Stop(truck.id, stations[visit.station].id, visit.minute, visit.bikes, visit.load, visit.averted)
            for visit in own.route(stock, 0.0, zone, start, parameters.minutes_left)
        )
    return stops


def _check(
    stations: Sequence[Station],
    trucks: Sequence[Truck],
    parameters: Parameters,
    minutes: Mapping[tuple[Hashable, Hashable], float],
) -> None:
    ids = {station.id for station in stations}
    if not stations or len(ids) < len(stations) or len({truck.id for truck in trucks}) < len(trucks):
        raise ValueError("Give at least one station, and give each station and truck a unique id.")
    for station in stations:
        if not (0 <= station.bikes <= station.docks and abs(station.lat) <= 90 and abs(station.lon) <= 180):
            raise ValueError(f"Station {station.id!r} needs 0 <= bikes <= docks, and a position in degrees.")
        if not all(0 <= rate <= 10_000 for rate in (*station.pickups, *station.returns)):
            raise ValueError(
                f"Station {station.id!r} needs from 0 to 10,000 pick-ups and returns per quarter of an hour."
            )
    for truck in trucks:
        capacity = parameters.truck_capacity if truck.capacity is None else truck.capacity
        if not (capacity >= 1 and capacity % 1 == 0):
            raise ValueError(f"Truck {truck.id!r} needs a capacity that is a whole number above 0, or None.")
        if not 0 <= truck.load <= capacity or truck.station not in {None, *ids}:
            raise ValueError(
                f"Truck {truck.id!r} needs a load within its capacity, and a known station or None."
            )
    if not all(0 <= time < math.inf for time in minutes.values()):
        raise ValueError("Travel times must be finite, and 0 or more.")
