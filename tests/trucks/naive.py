"""Slow and simple versions of the routing kernels, to check the real ones against."""

import math
from functools import cache

import numpy as np

from bikezones.trucks.dispatcher import Dispatcher
from bikezones.trucks.routing import Handling
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.value import value_stock

TUNING = Tuning()


def small_zone(stations, capacity, seed):
    """Return the dispatcher and stock of a synthetic zone, a few km wide, where stations both fill and drain."""
    random = np.random.default_rng(seed)
    rates = random.gamma(1.5, 1.0, (stations, 2, 1)) * random.uniform(0.5, 1.5, (stations, 2, 32))
    docks = random.integers(capacity // 2 + 2, 2 * capacity, stations)
    travel = Travel(*(48 + random.uniform(0, 0.03, (2, stations))), 4.5)
    values = value_stock(rates, docks, np.ones(32, dtype=bool), TUNING.outlook)
    return Dispatcher(values, travel, Handling(capacity, 3.0, 0.5), TUNING.search), random.integers(
        0, docks + 1
    )


def transition_matrix(values, station, slot, share):
    """Return the probability of each change of stock, from row to column, during `share` of a slot."""
    docks, (pickups, returns) = values.docks[station], share * values.rates[station, :, slot]
    extra = values.outlook.overdispersion * (pickups + returns) / 2
    pickups, returns = pickups + extra, returns + extra
    steps = 1 + int((pickups + returns) / values.outlook.events_per_step)
    one_step = np.zeros((docks + 1, docks + 1))
    for stock in range(docks + 1):
        one_step[stock, max(stock - 1, 0)] += pickups / steps
        one_step[stock, min(stock + 1, docks)] += returns / steps
        one_step[stock, stock] += 1 - (pickups + returns) / steps
    return np.linalg.matrix_power(one_step, steps)


def naive_gains(values, station, stock, minute, steps, capacity):
    """Return one station's failures averted by [step][bikes], and its expected stock by [step].

    It shares no code with `gains_of`, and reads only the rates and the table of expected failures from `values`.
    """
    docks, first = int(values.docks[station]), values.first[station]
    table = values.failures[:, first : first + docks + 1]
    chances, averted, expected_stock = np.eye(docks + 1)[stock], [], []
    for step in range(steps):
        now = minute / 15 + step  # In slots.
        failures = [float(np.interp(now, range(len(table)), column)) for column in table.T]
        likely = [(n, p) for n, p in enumerate(chances.tolist()) if p > values.outlook.negligible_chance]
        averted.append(
            {
                bikes: sum(p * (failures[n] - failures[min(max(n + bikes, 0), docks)]) for n, p in likely)
                for bikes in range(-capacity, capacity + 1)
            }
        )
        expected_stock.append(float(chances @ np.arange(docks + 1)))
        chances = chances @ transition_matrix(values, station, int(now), 1 - now % 1)
        chances = chances @ transition_matrix(values, station, int(now) + 1, now % 1)
    return averted, expected_stock


class RouteOracle:
    """Scores routes that start at station 0 at minute 0, by the objective in docs/trucks.md."""

    def __init__(self, dispatcher, stock):
        self.search, self.handling, everyone = dispatcher.search, dispatcher.handling, np.arange(len(stock))
        self.minutes = dispatcher.travel.minutes(everyone, everyone).tolist()
        self.docks = dispatcher.values.docks.tolist()
        gains = [
            naive_gains(dispatcher.values, station, stock[station], 0.0, 12, self.handling.capacity)
            for station in everyone
        ]
        self.averted, self.stock = zip(*gains, strict=True)

    def averted_by(self, station, minute, bikes):
        """Return the failures averted by a stop at this minute, interpolated between quarters of an hour."""
        step, late = divmod(minute / 15, 1)
        soon, later = (self.averted[station][int(step) + n][bikes] for n in (0, 1))
        return (1 - late) * soon + late * later

    def stop(self, here, clock, station, bikes):
        """Return what a stop adds to the objective, and the minute at which the truck leaves it."""
        driving, lifting = self.minutes[here][station], 3 + 0.5 * abs(bikes)
        net = (
            self.averted_by(station, clock + driving, bikes)
            - self.search.driving_price * driving
            - self.search.stopping_price * lifting
        )
        return net * math.exp(-(clock + driving) / self.search.discount_minutes), clock + driving + lifting

    def of_route(self, visits):
        here, clock, total = 0, 0.0, 0.0
        for visit in visits:
            earned, clock = self.stop(here, clock, visit.station, visit.bikes)
            here, total = visit.station, total + earned
        return total

    def optimum(self, load):
        """Return the best objective, by trying every order of stations and every number of bikes."""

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
