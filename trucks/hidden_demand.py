"""Estimate the riders that empty and full stations hid from the trips."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints
from bikezones.trucks.forecast import smooth
from bikezones.trucks.tuning import Mending

_TINY = 1e-9


class Recorded(NamedTuple):
    """What the trips and the status history say about some days. Shares are parts of a slot, from 0 to 1."""

    counts: Ints  # Pick-ups and returns by [day, station, kind, slot].
    out: Floats  # The share spent empty (for pick-ups) or full (for returns), with the same axes.
    closed: Floats  # The share spent closed, by [day, station, slot].
    known: Floats  # The share with a known status, by [day, station, slot].
    lat: Floats  # By station. NaN if unknown.
    lon: Floats


def hidden_riders(recorded: Recorded, is_like: NDArray[np.bool_], mending: Mending) -> Floats:
    """Return the riders who found no bike or no dock, by [day, station, kind, slot]."""
    weight = np.where(is_like, 1.0, mending.unlike_weight)
    seen, serving = (
        smooth(np.einsum("d,dskt->skt", weight, values), mending.correction_minutes)
        for values in (recorded.counts, 1 - recorded.out)
    )
    hidden: Floats = recorded.out * seen / np.maximum(serving, mending.least_serving_share * weight.sum())
    return hidden
