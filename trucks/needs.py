"""Estimate each station's need: the bikes that trucks should collect and deliver there during a day.

The estimate assumes that a truck passes at random times, and stops only if that averts enough failures.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, inner_kernel, kernel
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.tuning import Balance
from bikezones.trucks.value import Values, advance


class Needs(NamedTuple):
    """The expected bikes to collect, bikes to deliver and number of stops, each by [station, slot]."""

    collect: Floats
    deliver: Floats
    stops: Floats


@kernel
def needs_of(values: Values, is_served: NDArray[np.bool_], capacity: int, balance: Balance) -> Needs:
    """Return the needs of stations that start half full. `is_served` marks the slots in which trucks work."""
    shape = (len(values.docks), len(is_served))
    needs = Needs(np.zeros(shape), np.zeros(shape), np.zeros(shape))
    visit_chance = min(balance.visits_per_hour * SLOT_MINUTES / 60, 1.0)
    for station in range(len(values.docks)):
        docks, first = values.docks[station], values.first[station]
        chances = np.zeros(docks + 1)
        chances[docks // 2] = 1.0
        for slot in range(len(is_served)):
            before = chances.copy()
            for stock in range(docks + 1 if is_served[slot] else 0):
                if before[stock] > balance.negligible_chance:
                    bikes = _best_amount(
                        values.failures[slot, first : first + docks + 1], stock, capacity, balance
                    )
                    chance = visit_chance * before[stock]
                    chances[stock] -= chance
                    chances[stock + bikes] += chance
                    needs.collect[station, slot] += chance * max(-bikes, 0)
                    needs.deliver[station, slot] += chance * max(bikes, 0)
                    needs.stops[station, slot] += chance * (bikes != 0)
            advance(chances, values, station, slot, 1.0)
    return needs


@inner_kernel
def _best_amount(failures: Floats, stock: int, capacity: int, balance: Balance) -> int:
    """Return the best number of bikes to deliver (negative: to collect), or 0 if a stop is not worthwhile."""
    best, best_gain = 0, balance.stop_price
    for bikes in range(max(-stock, -capacity), min(len(failures) - 1 - stock, capacity) + 1):
        gain = failures[stock] - failures[stock + bikes] - balance.bike_price * abs(bikes)
        if gain > best_gain:
            best, best_gain = bikes, gain
    return best
