"""Forecast each station's pick-ups and returns per quarter of an hour (a slot), from a few earlier days.

One station has too few trips for a reliable mean. So its day is first fitted as a mix of a few daily profiles
that all stations share, such as "homes" and "offices". Its own counts then correct that fit: the more trips
it has, the larger the correction. Nothing here calls BLAS, whose sums depend on the number of threads.
"""

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.trucks.tuning import Pooling

SLOT_MINUTES = 15
SLOTS = 24 * 60 // SLOT_MINUTES
PICKUPS, RETURNS = 0, 1
_WINDOW_SIGMAS = 2.5  # A Gaussian window is cut off at this many standard deviations.
_TINY = 1e-9


def expected_rates(counts: Ints | Floats, is_like: NDArray[np.bool_], pooling: Pooling) -> Floats:
    """Return one day's expected events by [station, kind, slot], where the kind is PICKUPS or RETURNS.

    `counts` holds the past events by [day, station, kind, slot]. `is_like` marks the past days that are of
    the same kind as the forecast day: working days, or days off.
    """
    weight = np.where(is_like, 1.0, pooling.unlike_weight)
    volumes = smooth(counts.sum(axis=(1, 2)).astype(np.float64), pooling.volume_minutes) + _TINY
    level = np.quantile(volumes[is_like], pooling.level_quantile, axis=0)

    # Exposure is the number of days over which a station's events were counted. A quiet time, such as a rainy
    # morning, counts as a fraction of a day. Days before the station's first event do not count.
    days_from = np.cumsum((weight[:, None] * volumes / level)[::-1], axis=0)[::-1]
    exposure = days_from[counts.any(axis=(2, 3)).argmax(axis=0)][:, None, :]
    seen = np.einsum("d,dskt->skt", weight, counts)

    own = smooth(seen, pooling.smoothing_minutes) / (smooth(exposure, pooling.smoothing_minutes) + _TINY)
    if not pooling.profiles:
        return own
    pooled = _mix_of_profiles(own, pooling.profiles, pooling.fitting_rounds)
    observed, expected = (
        smooth(events, pooling.correction_minutes, total=True) for events in (seen, pooled * exposure)
    )
    rates: Floats = pooled * (observed + pooling.prior_trips) / (expected + pooling.prior_trips)
    return rates


def smooth(values: Floats, minutes: float, *, total: bool = False) -> Floats:
    """Return a Gaussian moving average over the slots of a day, wrapping around at midnight.

    `minutes` is the standard deviation. With `total`, return the weighted sum instead of the average.
    """
    radius = round(_WINDOW_SIGMAS * minutes / SLOT_MINUTES)
    window = np.exp(-0.5 * (np.arange(-radius, radius + 1) * SLOT_MINUTES / minutes) ** 2)
    wrapped = values[..., np.arange(-radius, SLOTS + radius) % SLOTS]
    windows = np.lib.stride_tricks.sliding_window_view(wrapped, len(window), axis=-1)
    smoothed: Floats = np.einsum("...i,i->...", windows, window if total else window / window.sum())
    return smoothed


def first_profiles(table: Floats, count: int) -> Floats:
    """Return `count` different profiles to start a fit from. `table` has one row of rates for each station."""
    # Each profile starts as the mean station's day, times a positive wave with a different phase. The wave
    # favours pick-ups at one time of day, and returns 12 hours later.
    phase = 2 * np.pi * (np.arange(SLOTS) / SLOTS + np.arange(count)[:, None] / count)
    profiles: Floats = (table.mean(axis=0) + _TINY) * (1.2 + np.hstack([np.sin(phase), -np.sin(phase)]))
    return profiles


def _mix_of_profiles(rates: Floats, count: int, rounds: int) -> Floats:
    """Approximate each station's rates by a non-negative combination of `count` shared profiles."""
    table = rates.reshape(len(rates), -1)
    shares, profiles = np.ones((len(table), count)), first_profiles(table, count)
    for _ in range(rounds):
        _improve_fit(table, shares, profiles)
    mixed: Floats = np.einsum("sp,pc->sc", shares, profiles).reshape(rates.shape)
    return mixed


@kernel
def _improve_fit(table: Floats, shares: Floats, profiles: Floats) -> None:
    """Run one iteration of non-negative matrix factorisation with a Poisson loss (Lee and Seung, 2001)."""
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
