"""Each station's expected pick-ups and returns by quarter of an hour, from a few earlier days.

A station's own counts are too thin to trust. So its day is first described as a mix of a few profiles that all
stations share, such as "homes" and "offices", and its own counts then correct that as far as their number allows.
Nothing here calls BLAS, whose sums depend on the number of threads.
"""

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.trucks.tuning import Pooling

SLOT_MINUTES = 15
SLOTS = 24 * 60 // SLOT_MINUTES
PICKUPS, RETURNS = 0, 1
_FITTING_ROUNDS = 30
_TINY = 1e-9


def expected_rates(counts: Ints, is_like: NDArray[np.bool_], pooling: Pooling) -> Floats:
    """From events by [day, station, kind, slot] to those of one day. `is_like` marks the days of its kind."""
    weight = np.where(is_like, 1.0, pooling.unlike_weight)
    volumes = _smooth(counts.sum(axis=(1, 2)).astype(np.float64), 60.0) + _TINY
    level = np.quantile(volumes[is_like], pooling.level_quantile, axis=0)

    # A wet morning counts as a fraction of a morning, and a station counts only from the day it opened.
    days_from = np.cumsum((weight[:, None] * volumes / level)[::-1], axis=0)[::-1]
    exposure = days_from[counts.any(axis=(2, 3)).argmax(axis=0)][:, None, :]
    seen = np.einsum("d,dskt->skt", weight, counts)

    own = _smooth(seen, pooling.smoothing_minutes) / (_smooth(exposure, pooling.smoothing_minutes) + _TINY)
    if not pooling.profiles:
        return own
    pooled = _mix_of_profiles(own, pooling.profiles)
    observed, expected = (
        _smooth(events, pooling.own_minutes, total=True) for events in (seen, pooled * exposure)
    )
    rates: Floats = pooled * (observed + pooling.prior_trips) / (expected + pooling.prior_trips)
    return rates


def _smooth(values: Floats, minutes: float, *, total: bool = False) -> Floats:
    """A bell-shaped mean, or sum, around each slot of a day that wraps at midnight."""
    reach = round(2.5 * minutes / SLOT_MINUTES)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * SLOT_MINUTES / minutes) ** 2)
    wrapped = values[..., np.arange(-reach, SLOTS + reach) % SLOTS]
    windows = np.lib.stride_tricks.sliding_window_view(wrapped, len(bell), axis=-1)
    smoothed: Floats = np.einsum("...i,i->...", windows, bell if total else bell / bell.sum())
    return smoothed


def _mix_of_profiles(rates: Floats, count: int) -> Floats:
    table = rates.reshape(len(rates), -1)
    # Each profile starts as the system's day, leaning to pick-ups or to returns at its own time.
    phase = 2 * np.pi * (np.arange(SLOTS) / SLOTS + np.arange(count)[:, None] / count)
    profiles = (table.mean(axis=0) + _TINY) * (1.2 + np.hstack([np.sin(phase), -np.sin(phase)]))
    shares = np.ones((len(table), count))
    for _ in range(_FITTING_ROUNDS):
        _improve_fit(table, shares, profiles)
    mixed: Floats = np.einsum("sp,pc->sc", shares, profiles).reshape(rates.shape)
    return mixed


@kernel
def _improve_fit(table: Floats, shares: Floats, profiles: Floats) -> None:
    """One round of non-negative factorisation under Poisson noise (Lee and Seung, 2001)."""
    count, cells = profiles.shape
    credited, ratio = np.zeros((count, cells)), np.empty(cells)
    for station in range(len(table)):
        ratio[:] = _TINY
        for profile in range(count):
            for cell in range(cells):
                ratio[cell] += shares[station, profile] * profiles[profile, cell]
        for cell in range(cells):
            ratio[cell] = table[station, cell] / ratio[cell]
        for profile in range(count):
            share, events = shares[station, profile], 0.0
            for cell in range(cells):
                part = share * profiles[profile, cell] * ratio[cell]
                credited[profile, cell] += part
                events += part
            shares[station, profile] = events
    for profile in range(count):
        total = credited[profile].sum() + _TINY
        for cell in range(cells):
            profiles[profile, cell] = credited[profile, cell] / total
