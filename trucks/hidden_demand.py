"""Estimate the riders that empty and full stations hid from the trips, and mend the counts with them.

A station's rate is fitted to the time in which it could serve riders, and then applied to the time in which it could
not. A rider who finds no bike leaves no trace. One who finds no dock is recorded at another station, so those returns
are moved back, not added. docs/hidden-demand.md has the formulas. Nothing here calls BLAS.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints, kernel
from bikezones.geo.great_circle import distances_km
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOTS, first_profiles, smooth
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


class Hidden(NamedTuple):
    riders: Floats  # Those who found no bike or no dock, by [day, station, kind, slot].
    diverted: Floats  # The recorded returns that were meant for another station, by [day, station, slot].


class Routes(NamedTuple):
    """The recorded rides, with one entry for each day, origin and destination."""

    day: Ints
    origin: Ints
    destination: Ints
    share: Floats  # Of the rides that left the origin on that day.


class _Mix(NamedTuple):
    shares: Floats  # By [station, profile].
    profiles: Floats  # By [profile, kind and slot].


def estimate_hidden(recorded: Recorded, is_like: NDArray[np.bool_], mending: Mending) -> Hidden:
    """Return the riders that each day's outages hid. The rates are fitted mainly to the days marked `is_like`."""
    counts, out = recorded.counts, recorded.out
    hidden = Hidden(np.zeros(out.shape), np.zeros(recorded.known.shape))
    if not (counts.any() and out.any()):
        return hidden
    serving = np.maximum(1 - out - recorded.closed[:, :, None], 0)
    weight = _weights(recorded, is_like, mending)
    despite = _events_despite_outages(recorded)
    believed = counts - despite
    seen, volumes = np.einsum("dst,dskt->skt", weight, believed), believed.sum(axis=(1, 2))
    most_hidden = mending.most_hidden_per_event * counts.sum(axis=(0, 2, 3))[:, None]
    nearest = _nearest_stations(recorded, mending.neighbours)
    level, mix = _level(volumes, volumes[is_like].mean(axis=0), mending), None
    for _ in range(mending.rounds):
        own = seen.copy()
        own[:, RETURNS] -= np.einsum("dst,dst->st", weight, hidden.diverted)
        exposure = np.einsum("dst,dskt->skt", weight * level[:, None], serving)
        rates, mix = _fit_rates(np.maximum(own, 0), exposure, mix, mending)
        level = _level(
            volumes - hidden.diverted.sum(axis=1), np.einsum("skt,dskt->dt", rates, serving), mending
        )

        unlimited = np.einsum("skt,skt->sk", rates, np.einsum("dt,dskt->skt", level, out))
        limited = rates * np.minimum(most_hidden / (unlimited + _TINY), 1)[:, :, None]
        for day, riders in enumerate(hidden.riders[:, :, RETURNS]):
            riders[:] = _turned_away(
                limited[:, RETURNS], level[day], out[day, :, RETURNS], despite[day, :, RETURNS]
            )
            room = serving[day, :, RETURNS]
            expected = rates[:, RETURNS] * level[day] * room
            hidden.diverted[day] = _share_out(counts[day, :, RETURNS], expected, riders, room, nearest)
    hidden.riders[:, :, PICKUPS] = _turned_away(
        limited[:, PICKUPS], level[:, None], out[:, :, PICKUPS], despite[:, :, PICKUPS]
    )
    return hidden


def mended_counts(counts: Ints, hidden: Hidden, routes: Routes) -> Floats:
    """Return the counts as they would have been if no station had been empty or full."""
    mended = counts + hidden.riders
    mended[:, :, RETURNS] = np.maximum(mended[:, :, RETURNS] - hidden.diverted, 0)
    _add_returns_of_hidden_rides(mended, hidden.riders, routes)
    return mended


def _events_despite_outages(recorded: Recorded) -> Ints:
    """Return the counts in slots that were out throughout, as were the slots before and after.

    A few are normal, because a bike can come and go between two readings. Many mean that the feed is wrong. They have
    no time in service to be divided by, so they stay out of the rates, and count as riders who were not hidden.
    """
    is_out = recorded.out == 1
    events: Ints = recorded.counts * (is_out & np.roll(is_out, 1, axis=3) & np.roll(is_out, -1, axis=3))
    return events


def _turned_away(rates: Floats, level: Floats, out: Floats, despite: Ints) -> Floats:
    """Return the riders expected during outages, less those who were served despite them."""
    return np.maximum(rates * level * out - despite, 0)


def _weights(recorded: Recorded, is_like: NDArray[np.bool_], mending: Mending) -> Floats:
    """Return how much each [day, station, slot] counts in the fit.

    Closed time says nothing about demand. Nor do the days before a station's first trip or status.
    """
    exists = np.logical_or.accumulate(recorded.counts.any(axis=(2, 3)) | recorded.known.any(axis=2))
    trust = np.maximum(recorded.known - recorded.closed, 0) + mending.unknown_weight * (1 - recorded.known)
    weights: Floats = (np.where(is_like, 1.0, mending.unlike_weight)[:, None] * exists)[:, :, None] * trust
    return weights


def _level(volumes: Ints | Floats, expected: Floats, mending: Mending) -> Floats:
    """Return how busy the whole system was by [day, slot], as a multiple of the expected events."""
    return _ratio(volumes.astype(np.float64), expected, mending.level_minutes, mending.level_prior_trips)


def _ratio(seen: Floats, expected: Floats, minutes: float, prior_trips: float) -> Floats:
    """Return seen over expected events in a window around each slot. With few events, it stays near 1."""
    above, below = (smooth(events, minutes, total=True) + prior_trips for events in (seen, expected))
    return above / below


def _fit_rates(seen: Floats, exposure: Floats, mix: _Mix | None, mending: Mending) -> tuple[Floats, _Mix]:
    """Return the rates by [station, kind, slot], and the improved mix of profiles behind them.

    `exposure` is the number of usual days over which the `seen` events were counted. Where it is zero, the rate
    comes from stations whose days are alike at other times.
    """
    events, days = (
        smooth(values, mending.smoothing_minutes).reshape(len(seen), -1) for values in (seen, exposure)
    )
    # Each station is also given a few imagined trips, spread over the day like those of the whole system.
    usual = events.sum(axis=0) / (days.sum(axis=0) + _TINY)
    size = events.sum(axis=1) / (np.einsum("sc,c->s", days, usual) + _TINY)
    imagined = mending.shape_prior_trips / (usual.sum() + _TINY)
    events, days = events + imagined * usual, days + (imagined / (size + _TINY))[:, None]

    mix = mix or _Mix(np.ones((len(seen), mending.profiles)), first_profiles(events / days, mending.profiles))
    for _ in range(mending.fitting_rounds):
        _improve_mix(events, days, mix)
    pooled = np.einsum("sp,pc->sc", *mix).reshape(seen.shape)
    return pooled * _ratio(
        seen, pooled * exposure, mending.correction_minutes, mending.correction_prior_trips
    ), mix


def _improve_mix(events: Floats, days: Floats, mix: _Mix) -> None:
    """Run one iteration of non-negative matrix factorisation, with events ~ Poisson(days * mix)."""
    shares, profiles = mix
    ratio = events / (np.einsum("sp,pc->sc", shares, profiles) + _TINY)
    shares *= np.einsum("sc,pc->sp", ratio, profiles) / (np.einsum("sc,pc->sp", days, profiles) + _TINY)
    ratio = events / (np.einsum("sp,pc->sc", shares, profiles) + _TINY)
    profiles *= np.einsum("sc,sp->pc", ratio, shares) / (np.einsum("sc,sp->pc", days, shares) + _TINY)


def _nearest_stations(recorded: Recorded, count: int) -> Ints:
    """Return the nearest others of each station that was ever full, nearest first. Unused places hold -1."""
    lat, lon = recorded.lat, recorded.lon
    placed, nearest = np.flatnonzero(~np.isnan(lat)), np.full((len(lat), count), -1)
    for station in placed[recorded.out[:, placed, RETURNS].any(axis=(0, 2))]:
        others = placed[placed != station]
        km = distances_km(lat[[station]], lon[[station]], lat[others], lon[others])
        nearest[station, : len(others)] = others[np.argsort(km, kind="stable")[:count]]
    return nearest


@kernel
def _share_out(returns: Ints, expected: Floats, turned_away: Floats, room: Floats, nearest: Ints) -> Floats:
    """Share each station's returns between its own riders and those of full stations, and return the latter part.

    The arrays are by [station, slot], for one day. The shares follow the expected numbers: `expected` for a station's
    own riders, and `turned_away` for a full station's, who dock at the nearest station with `room`. `turned_away` is
    overwritten with the returns that each full station was given.
    """
    arriving, unused = np.zeros(returns.shape), np.zeros(returns.shape)
    _ride_on(turned_away, room, nearest, unused, arriving)
    returns_per_rider = returns / (expected + arriving + _TINY)
    turned_away[:] = _ride_on(turned_away, room, nearest, returns_per_rider, unused)
    diverted: Floats = arriving * returns_per_rider
    return diverted


@kernel
def _ride_on(turned_away: Floats, room: Floats, nearest: Ints, worth: Floats, arriving: Floats) -> Floats:
    """Add the riders to `arriving` where they find room, and return their number by the station that they left.

    In that number a rider counts for the `worth` of the station reached, or for 1 if none of the nearest has room.
    """
    counted = np.zeros(turned_away.shape)
    for station in range(len(turned_away)):
        for slot in range(SLOTS):
            riding = turned_away[station, slot]
            for rank in range(nearest.shape[1]):
                other = nearest[station, rank]
                if other < 0 or riding == 0:
                    break
                docking = riding * room[other, slot]
                arriving[other, slot] += docking
                counted[station, slot] += docking * worth[other, slot]
                riding -= docking
            counted[station, slot] += riding
    return counted


@kernel
def _add_returns_of_hidden_rides(mended: Floats, hidden: Floats, routes: Routes) -> None:
    """Let each hidden pick-up end one slot later, where that day's recorded rides from its station ended."""
    for route in range(len(routes.day)):
        day = routes.day[route]
        starting, ending = (
            hidden[day, routes.origin[route], PICKUPS],
            mended[day, routes.destination[route], RETURNS],
        )
        for slot in range(SLOTS - 1):
            ending[slot + 1] += routes.share[route] * starting[slot]
        ending[0] += routes.share[route] * starting[SLOTS - 1]
