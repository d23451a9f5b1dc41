"""Slow and plain versions of what the kernels do."""

import math
from functools import cache

import numpy as np

from bikezones.trucks.dispatcher import Dispatcher
from bikezones.trucks.gains import gains_of
from bikezones.trucks.routing import Handling
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.value import value_stock

TUNING = Tuning()


def small_zone(stations, capacity, seed):
    """A synthetic zone a few kilometres wide, with tides both ways, and its stock."""
    random = np.random.default_rng(seed)
    rates = random.gamma(1.5, 1.0, (stations, 2, 1)) * random.uniform(0.5, 1.5, (stations, 2, 32))
    docks = random.integers(capacity // 2 + 2, 2 * capacity, stations)
    travel = Travel(*(48 + random.uniform(0, 0.03, (2, stations))), 4.5)
    values = value_stock(rates, docks, np.ones(32, dtype=bool), TUNING.outlook)
    return Dispatcher(values, travel, Handling(capacity, 3.0, 0.5), TUNING.search), random.integers(
        0, docks + 1
    )


class Earnings:
    """What routes earn from station 0's kerb, by the definition in docs/trucks.md."""

    def __init__(self, dispatcher, stock):
        self.search, self.handling, everyone = dispatcher.search, dispatcher.handling, np.arange(len(stock))
        self.minutes = dispatcher.travel.minutes(everyone, everyone).tolist()
        gains = gains_of(dispatcher.values, everyone, stock, 0.0, 12, self.handling.capacity)
        self.averted, self.stock, self.docks = (
            gains.averted.tolist(),
            gains.stock.tolist(),
            gains.docks.tolist(),
        )

    def stop(self, here, clock, station, bikes):
        """Its earnings, and the clock on leaving."""
        driving, lifting = self.minutes[here][station], 3 + 0.5 * abs(bikes)
        step, late = divmod((clock + driving) / 15, 1)
        soon, later = (self.averted[station][int(step) + n][self.handling.capacity + bikes] for n in (0, 1))
        net = (
            (1 - late) * soon
            + late * later
            - self.search.minute_driven * driving
            - self.search.minute_stopped * lifting
        )
        return net * math.exp(-(clock + driving) / self.search.patience_minutes), clock + driving + lifting

    def of_route(self, visits):
        here, clock, total = 0, 0.0, 0.0
        for visit in visits:
            earned, clock = self.stop(here, clock, visit.station, visit.bikes)
            here, total = visit.station, total + earned
        return total

    def optimum(self, load):
        """Over every order of stations and every number of bikes."""

        @cache
        def best(here, clock, load, left):
            options = [0.0]
            for station in left:
                step, late = divmod((arrives := clock + self.minutes[here][station]) / 15, 1)
                if arrives < self.search.horizon_minutes:
                    stock = round(
                        (1 - late) * self.stock[station][int(step)]
                        + late * self.stock[station][int(step) + 1]
                    )
                    for bikes in range(
                        max(load - self.handling.capacity, -stock), min(load, self.docks[station] - stock) + 1
                    ):
                        if bikes:
                            earned, leaves = self.stop(here, clock, station, bikes)
                            options.append(
                                earned + best(station, round(leaves, 9), load - bikes, left - {station})
                            )
            return max(options)

        return best(0, 0.0, load, frozenset(range(len(self.docks))))
