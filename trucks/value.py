"""Compute the failures to expect at a station for each level of stock (Raviv and Kolka, 2013).

A failure is a rider who finds no bike or no free dock. The stock is modelled as a birth-death Markov chain,
and the expected failures are computed backward in time. Later failures are discounted, because a truck may
visit again before they happen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOT_MINUTES
from bikezones.trucks.tuning import Outlook


class Values(NamedTuple):
    rates: Floats  # Expected pick-ups and returns, by [station, kind, slot].
    docks: Ints
    first: Ints  # For each station, the column of `failures` that holds its stock level 0.
    failures: Floats  # By [slot, first[station] + stock]: the failures expected from the start of that slot.
    outlook: Outlook


def value_stock(rates: Floats, docks: Ints, is_served: NDArray[np.bool_], outlook: Outlook) -> Values:
    """Return the expected failures by slot, station and stock. `is_served` marks the slots in which trucks work."""
    hours = np.where(is_served, outlook.fade_hours, outlook.night_fade_hours)
    first = np.concatenate([[0], np.cumsum(docks + 1)])
    values = Values(rates, docks, first, np.zeros((rates.shape[2] + 1, first[-1])), outlook)
    _fill_failures(values, 1 - np.exp(-SLOT_MINUTES / 60 / hours))
    return values


@inner_kernel
def _steps(values: Values, station: int, slot: int, share: float) -> tuple[int, float, float]:
    """Split `share` of a slot into short time steps.

    Returns the number of steps, and the probabilities of a pick-up and of a return in one step.
    """
    pickups, returns = (
        share * values.rates[station, PICKUPS, slot],
        share * values.rates[station, RETURNS, slot],
    )
    # Adding the same rate in both directions raises the stock's variance without changing its drift.
    extra = values.outlook.overdispersion * (pickups + returns) / 2
    steps = 1 + int((pickups + returns + 2 * extra) / values.outlook.events_per_step)
    return steps, (pickups + extra) / steps, (returns + extra) / steps


@kernel
def _fill_failures(values: Values, visit_chance: Floats) -> None:
    """Fill `values.failures`. In each slot, with `visit_chance`, a truck resets the stock to its best level."""
    for station in range(len(values.docks)):
        docks, first = values.docks[station], values.first[station]
        future = np.zeros(docks + 1)
        for slot in range(len(visit_chance) - 1, -1, -1):
            steps, down, up = _steps(values, station, slot, 1.0)
            for _ in range(steps):
                _step_back(future, down, up)
            after_a_visit = future.min()
            for stock in range(docks + 1):
                future[stock] -= visit_chance[slot] * (future[stock] - after_a_visit)
                values.failures[slot, first + stock] = future[stock]


@inner_kernel
def _step_back(future: Floats, pickup_chance: float, return_chance: float) -> None:
    """Move the expected failures by stock one time step earlier, in place."""
    below = future[0] + 1.0
    for stock in range(len(future)):
        here = future[stock]
        above = future[stock + 1] if stock + 1 < len(future) else here + 1.0
        future[stock] = here + pickup_chance * (below - here) + return_chance * (above - here)
        below = here


@inner_kernel
def advance(chances: Floats, values: Values, station: int, slot: int, share: float) -> None:
    """Move the probabilities of a station's stock levels forward by `share` of a slot, in place."""
    steps, down, up = _steps(values, station, min(slot, values.rates.shape[2] - 1), share)
    docks = values.docks[station]
    for _ in range(steps):
        from_below = down * chances[0]
        for stock in range(docks + 1):
            here = chances[stock]
            from_above = down * chances[stock + 1] if stock < docks else up * here
            chances[stock] = (1 - down - up) * here + from_below + from_above
            from_below = up * here
