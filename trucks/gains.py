"""What a stop would avert: for each station, time of arrival and number of bikes, given its stock now."""

from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.value import Values, advance

_NEGLIGIBLE_CHANCE = 0.004


class Gains(NamedTuple):
    """By [station, step], where the steps are a slot apart and begin now. Bikes are delivered if positive."""

    averted: Floats  # Also by bikes + reach, for as many bikes as a truck holds either way.
    stock: Floats  # As expected if no truck comes.
    docks: Ints


@kernel
def gains_of(values: Values, stations: Ints, stock: Ints, minute: float, steps: int, reach: int) -> Gains:
    gains = Gains(
        np.zeros((len(stations), steps, 2 * reach + 1)),
        np.zeros((len(stations), steps)),
        np.empty_like(stations),
    )
    slot, share = int(minute // SLOT_MINUTES), minute % SLOT_MINUTES / SLOT_MINUTES
    chances, padded = np.empty(values.docks.max() + 1), np.empty(values.docks.max() + 1 + 2 * reach)
    for index in range(len(stations)):
        station = stations[index]
        docks = gains.docks[index] = values.docks[station]
        chances[:] = 0.0
        chances[min(stock[station], docks)] = 1.0
        for step in range(steps):
            if step:
                advance(chances, values, station, slot + step - 1, 1 - share)
                advance(chances, values, station, slot + step, share)
            _failures_at(padded, values, station, slot + step, share, reach)
            for level in range(docks + 1):
                chance = chances[level]
                gains.stock[index, step] += chance * level
                if chance > _NEGLIGIBLE_CHANCE:
                    unvisited = padded[level + reach]
                    for column in range(2 * reach + 1):
                        gains.averted[index, step, column] += chance * (unvisited - padded[level + column])
    return gains


@inner_kernel
def _failures_at(padded: Floats, values: Values, station: int, slot: int, share: float, reach: int) -> None:
    """By stock + reach. Bikes that do not fit, or are not there, change nothing."""
    slot, docks = min(slot, len(values.failures) - 2), values.docks[station]
    for place in range(docks + 1 + 2 * reach):
        column = values.first[station] + min(max(place - reach, 0), docks)
        padded[place] = (1 - share) * values.failures[slot, column] + share * values.failures[
            slot + 1, column
        ]
