"""A truck's next stops, from the stock now. `dispatch` and the replay both ask this."""

from dataclasses import dataclass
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
from bikezones.trucks.tuning import Search, Tuning
from bikezones.trucks.value import Values, value_stock

_LONGEST_APPROACH = 120.0
_SMALL_ZONE = 12
_USUAL_LEG = 10.0  # Minutes.
_SPARE_BIKE = 0.15  # What a bike or a dock is worth for use at another station.


class Visit(NamedTuple):
    station: int
    minute: float  # Of arrival.
    bikes: int  # Delivered if positive.
    load: int  # On leaving.
    averted: float
    leaves: float


class Start(NamedTuple):
    """Where a truck is: at a station, at a position, or with neither wherever is best."""

    station: int | None = None
    position: tuple[float, float] | None = None
    load: int = 0


@dataclass(frozen=True)
class Dispatcher:
    """Minutes count from the first slot of `values`."""

    values: Values
    travel: Travel
    handling: Handling
    search: Search

    def route(self, stock: Ints, now: float, zone: Ints, start: Start, until: float) -> list[Visit]:
        """The best route through the stations of the zone. No stop begins after `until`."""
        if now >= until or not len(zone):
            return []
        search, approach, load = self._search_for(len(zone)), self._approach(start, zone), int(start.load)
        horizon = min(search.horizon_minutes + min(approach.min(), _LONGEST_APPROACH), until - now)
        chosen = self._most_promising(stock, float(now), zone, approach)
        stations = zone[chosen]
        gains = gains_of(
            self.values, stations, stock, float(now), int(horizon / SLOT_MINUTES) + 2, self.handling.capacity
        )
        minutes = np.vstack([self.travel.minutes(stations, stations), approach[chosen]])
        time_price = search.greed * float(np.sort(gains.averted[:, 0].max(axis=1))[-5:].mean())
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
        """A small zone gets finer cells for about the same work, and a large truck coarser ones."""
        search = self.search
        if stations <= _SMALL_ZONE:
            search = search._replace(
                bucket_minutes=1.5, loads_a_class=1, labels_a_cell=max(_SMALL_ZONE // stations, 1)
            )
        return search._replace(
            loads_a_class=search.loads_a_class * max(round(self.handling.capacity / 24), 1)
        )

    def _approach(self, start: Start, zone: Ints) -> Floats:
        if start.station is not None:
            return self.travel.minutes(np.array([start.station]), zone)[0]  # type: ignore[no-any-return]
        if start.position is None:
            return np.zeros(len(zone))
        return self.travel.minutes_from(*start.position, zone)

    def _most_promising(self, stock: Ints, now: float, zone: Ints, approach: Floats) -> Ints:
        """Places in the zone: half where to collect and half where to deliver, by what a stop earns a minute."""
        if len(zone) <= self.search.candidates:
            return np.arange(len(zone))
        capacity = self.handling.capacity
        averted = gains_of(self.values, zone, stock, now + _USUAL_LEG, 1, capacity).averted[:, 0]
        bikes = np.arange(-capacity, capacity + 1)
        fits = (stock[zone, None] + bikes >= 0) & (stock[zone, None] + bikes <= self.values.docks[zone, None])
        worth = np.where(fits, averted + _SPARE_BIKE * np.abs(bikes), 0) / (_USUAL_LEG + approach[:, None])
        sides = worth[:, :capacity], worth[:, capacity + 1 :]
        ranks = (np.argsort(-side.max(axis=1), kind="stable").argsort() for side in sides)
        return np.sort(np.argsort(np.minimum(*ranks), kind="stable")[: self.search.candidates])


def prepare_kernels() -> None:
    """For a caller who has time to spare before the first route."""
    one, tuning = np.ones(1, dtype=np.int64), Tuning()
    values = value_stock(np.ones((1, 2, 1)), one, one > 0, tuning.outlook)
    dispatcher = Dispatcher(
        values, Travel(np.zeros(1), np.zeros(1), 1.0), Handling(1, 1.0, 1.0), tuning.search
    )
    dispatcher.route(one, 0.0, one - 1, Start(), 1.0)
