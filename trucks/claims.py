"""Keep trucks that share stations out of each other's way. The replay and the live service both use these rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Ints
from bikezones.trucks.dispatcher import Dispatcher, Start, Visit
from bikezones.trucks.reach import ANYONE, Reach
from bikezones.trucks.tuning import FleetPolicy


class Claim(NamedTuple):
    """One of the next few stops of another truck."""

    station: int
    minute: float  # When that truck is expected to arrive.
    bikes: int  # Delivered if positive.
    is_current: bool  # That truck is on its way there, or is working there.


class Request(NamedTuple):
    """One truck that asks for a route."""

    truck: int
    start: Start
    may_serve: NDArray[np.bool_]  # By station, before the other trucks' claims.
    now: float
    until: float


def route_around(
    claims: Sequence[Claim],
    request: Request,
    reach: Reach,
    stock: Ints,
    dispatcher: Dispatcher,
    policy: FleetPolicy,
) -> list[Visit]:
    """Return a truck's best route, given the other trucks' claims.

    Another truck's current stop is never this truck's first. It may come later in the route, because a busy
    station can need several trucks in a row. Another truck's later stop is left to it, unless the station is in
    this truck's zone, or this truck can be there clearly sooner. Without zones, every claimed station is left.
    """
    start, now, may_serve, stock = request.start, request.now, request.may_serve.copy(), stock.copy()
    stations = np.array([claim.station for claim in claims], dtype=np.int64)
    for claim, approach in zip(claims, dispatcher.approach(start, stations), strict=True):
        station, owner = claim.station, reach.truck_of[claim.station]
        is_sooner = start.is_placed and now + approach + policy.head_start_minutes < claim.minute
        if owner == ANYONE or not (claim.is_current or owner == request.truck or is_sooner):
            may_serve[station] = False
        elif claim.is_current and claim.minute > now:
            stock[station] = min(max(stock[station] + claim.bikes, 0), dispatcher.values.docks[station])
    current = [claim.station for claim in claims if claim.is_current]
    return dispatcher.route(stock, now, np.flatnonzero(may_serve), start, request.until, not_first=current)
