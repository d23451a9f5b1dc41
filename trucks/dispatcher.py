"""Choose one truck's next stops from the current stock. The `dispatch` command and the replay both use this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.gains import gains_of
from bikezones.trucks.routing import (
    ARRIVES,
    AVERTED,
    BIKES,
    LEAVES,
    LOAD,
    STATION,
    Handling,
    Problem,
    best_route,
)
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Search
from bikezones.trucks.value import Values


class Visit(NamedTuple):
    """One stop of a planned route."""

    station: int
    minute: float  # When the truck arrives.
    bikes: int  # Delivered if positive.
    load: int  # Bikes on board after the stop.
    averted: float  # The expected number of failures that the stop prevents.
    leaves: float  # The minute at which the truck leaves.


class Start(NamedTuple):
    """Where a truck is, and its load. Without a station or a position, it starts at its first stop."""

    station: int | None = None
    position: tuple[float, float] | None = None
    load: int = 0

    @property
    def is_placed(self) -> bool:
        return self.station is not None or self.position is not None


@dataclass(frozen=True)
class Dispatcher:
    """Plans routes for one day. All minutes are counted from the start of the first slot of `values`."""

    values: Values
    travel: Travel
    handling: Handling
    search: Search

    def for_capacity(self, capacity: int) -> "Dispatcher":
        """Return the dispatcher for a truck that holds this many bikes."""
        return replace(self, handling=self.handling._replace(capacity=int(capacity)))

    def route(
        self, stock: Ints, now: float, zone: Ints, start: Start, until: float, not_first: Sequence[int] = ()
    ) -> list[Visit]:
        """Return the best route found through the stations in `zone`. No stop begins after `until`.

        The route does not begin at a station in `not_first`, but may come to it later.
        """
        if now >= until or not len(zone):
            return []
        search, approach, load = self._search_for(len(zone)), self.approach(start, zone), int(start.load)
        horizon = min(
            search.horizon_minutes + min(approach.min(), search.longest_approach_minutes), until - now
        )
        chosen = self._most_promising(stock, float(now), zone, approach)
        stations = zone[chosen]
        gains = gains_of(
            self.values, stations, stock, float(now), int(horizon / SLOT_MINUTES) + 2, self.handling.capacity
        )
        first_legs = np.where(np.isin(stations, not_first), np.inf, approach[chosen])
        minutes = np.vstack([self.travel.minutes(stations, stations), first_legs])
        best_gains = np.sort(gains.averted[:, 0].max(axis=1))[-search.time_price_stops :]
        time_price = search.time_price_share * float(best_gains.mean())
        problem = Problem(gains, minutes, load, float(horizon), self.handling, time_price)
        return [
            Visit(
                int(stations[int(stop[STATION])]),
                now + stop[ARRIVES],
                int(stop[BIKES]),
                int(stop[LOAD]),
                stop[AVERTED],
                now + stop[LEAVES],
            )
            for stop in best_route(problem, search)
        ]

    def _search_for(self, stations: int) -> Search:
        """Return the search constants, adapted to the size of the zone and of the truck.

        A small zone can be searched with finer cells in about the same time. A large truck needs coarser
        cells.
        """
        search = self.search
        if stations <= search.small_zone_stations:
            search = search._replace(
                cell_minutes=search.small_zone_cell_minutes,
                cell_bikes=1,
                labels_per_cell=max(search.small_zone_stations // stations, 1),
            )
        return search._replace(
            cell_bikes=search.cell_bikes * max(round(self.handling.capacity / search.usual_capacity), 1)
        )

    def approach(self, start: Start, zone: Ints) -> Floats:
        """Return the minutes from the truck to each station of the zone."""
        if start.station is not None:
            return self.travel.minutes(np.array([start.station]), zone)[0]  # type: ignore[no-any-return]
        if start.position is None:
            return np.zeros(len(zone))
        return self.travel.minutes_from(*start.position, zone)

    def _most_promising(self, stock: Ints, now: float, zone: Ints, approach: Floats) -> Ints:
        """Return the indices into `zone` of the stations to search.

        Stations are ranked by the gain of one stop per minute of driving. About half of those returned are
        the best for collecting bikes, and the others are the best for delivering.
        """
        if len(zone) <= self.search.candidates:
            return np.arange(len(zone))
        capacity, leg = self.handling.capacity, self.search.usual_leg_minutes
        averted = gains_of(self.values, zone, stock, now + leg, 1, capacity).averted[:, 0]
        bikes = np.arange(-capacity, capacity + 1)
        fits = (stock[zone, None] + bikes >= 0) & (stock[zone, None] + bikes <= self.values.docks[zone, None])
        gain = averted + self.search.spare_bike_worth * np.abs(bikes)
        worth = np.where(fits, gain, 0) / (leg + approach[:, None])
        sides = worth[:, :capacity], worth[:, capacity + 1 :]
        ranks = (np.argsort(-side.max(axis=1), kind="stable").argsort() for side in sides)
        return np.sort(np.argsort(np.minimum(*ranks), kind="stable")[: self.search.candidates])
