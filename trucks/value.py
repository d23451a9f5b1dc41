"""What a bike is worth at a station: the failures to expect at each level of stock (Raviv and Kolka, 2013).

Stock is a birth-death chain. Run backward it gives the failures to come, which fade, since a truck may come again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOT_MINUTES
from bikezones.trucks.tuning import Outlook

_EVENTS_A_STEP = 0.5


class Values(NamedTuple):
    rates: Floats  # By [station, kind, slot], for as many slots as are valued.
    docks: Ints
    first: Ints  # The column of each station's stock level 0.
    failures: Floats  # By [start of slot, column].
    extra_spread: float


def value_stock(rates: Floats, docks: Ints, is_served: NDArray[np.bool_], outlook: Outlook) -> Values:
    """`is_served` says for each slot whether trucks work."""
    hours = np.where(is_served, outlook.fade_hours, outlook.night_fade_hours)
    first = np.concatenate([[0], np.cumsum(docks + 1)])
    values = Values(rates, docks, first, np.zeros((rates.shape[2] + 1, first[-1])), outlook.extra_spread)
    _fill_failures(values, 1 - np.exp(-SLOT_MINUTES / 60 / hours))
    return values


@inner_kernel
def _steps(values: Values, station: int, slot: int, share: float) -> tuple[int, float, float]:
    """A share of a slot as some short steps, and the chances of a pick-up and of a return in each."""
    pickups, returns = (
        share * values.rates[station, PICKUPS, slot],
        share * values.rates[station, RETURNS, slot],
    )
    extra = values.extra_spread * (pickups + returns) / 2
    steps = 1 + int((pickups + returns + 2 * extra) / _EVENTS_A_STEP)
    return steps, (pickups + extra) / steps, (returns + extra) / steps


@kernel
def _fill_failures(values: Values, visit_chance: Floats) -> None:
    for station in range(len(values.docks)):
        docks, first = values.docks[station], values.first[station]
        to_come = np.zeros(docks + 1)
        for slot in range(len(visit_chance) - 1, -1, -1):
            steps, down, up = _steps(values, station, slot, 1.0)
            for _ in range(steps):
                _step_back(to_come, down, up)
            after_a_visit = to_come.min()
            for stock in range(docks + 1):
                to_come[stock] -= visit_chance[slot] * (to_come[stock] - after_a_visit)
                values.failures[slot, first + stock] = to_come[stock]


@inner_kernel
def _step_back(to_come: Floats, pickup: float, giving_back: float) -> None:
    below = to_come[0] + 1.0
    for stock in range(len(to_come)):
        here = to_come[stock]
        above = to_come[stock + 1] if stock + 1 < len(to_come) else here + 1.0
        to_come[stock] = here + pickup * (below - here) + giving_back * (above - here)
        below = here


@inner_kernel
def advance(chances: Floats, values: Values, station: int, slot: int, share: float) -> None:
    """Run the chances of each stock level through a share of a slot."""
    steps, down, up = _steps(values, station, min(slot, values.rates.shape[2] - 1), share)
    docks = values.docks[station]
    for _ in range(steps):
        from_below = down * chances[0]
        for stock in range(docks + 1):
            here = chances[stock]
            from_above = down * chances[stock + 1] if stock < docks else up * here
            chances[stock] = (1 - down - up) * here + from_below + from_above
            from_below = up * here
