"""Compute the gain of a stop: the expected failures that it averts, by station, arrival time and bikes moved."""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.value import Values, advance


class Gains(NamedTuple):
    """The gains of all possible stops. Step 0 is an arrival now, and each further step is one slot later."""

    averted: Floats  # By [station, step, capacity + bikes]. Bikes are delivered if positive, collected if negative.
    stock: Floats  # By [station, step]: the expected stock if no truck comes.
    docks: Ints


@kernel
def gains_of(values: Values, stations: Ints, stock: Ints, minute: float, steps: int, capacity: int) -> Gains:
    """Return the gains at `stations` for `steps` arrival times from `minute`, for a truck of this capacity.

    The stock on arrival is uncertain, so each gain is averaged over the probability of each stock level.
    """
    gains = Gains(
        np.zeros((len(stations), steps, 2 * capacity + 1)),
        np.zeros((len(stations), steps)),
        np.empty_like(stations),
    )
    slot, share = int(minute // SLOT_MINUTES), minute % SLOT_MINUTES / SLOT_MINUTES
    chances, padded = np.empty(values.docks.max() + 1), np.empty(values.docks.max() + 1 + 2 * capacity)
    for index in range(len(stations)):
        station = stations[index]
        docks = gains.docks[index] = values.docks[station]
        chances[:] = 0.0
        chances[min(stock[station], docks)] = 1.0
        for step in range(steps):
            if step:
                advance(chances, values, station, slot + step - 1, 1 - share)
                advance(chances, values, station, slot + step, share)
            _failures_at(padded, values, station, slot + step, share, capacity)
            for level in range(docks + 1):
                chance = chances[level]
                gains.stock[index, step] += chance * level
                if chance > values.outlook.negligible_chance:
                    unvisited = padded[level + capacity]
                    for column in range(2 * capacity + 1):
                        gains.averted[index, step, column] += chance * (unvisited - padded[level + column])
    return gains


@inner_kernel
def _failures_at(
    padded: Floats, values: Values, station: int, slot: int, share: float, capacity: int
) -> None:
    """Fill `padded[capacity + stock]` with the failures expected from `share` of the way through `slot`.

    A stock below 0 or above the docks gets the value of an empty or a full station, because a truck cannot
    move bikes that are not there or do not fit.
    """
    slot, docks = min(slot, len(values.failures) - 2), values.docks[station]
    for place in range(docks + 1 + 2 * capacity):
        column = values.first[station] + min(max(place - capacity, 0), docks)
        padded[place] = (1 - share) * values.failures[slot, column] + share * values.failures[
            slot + 1, column
        ]
