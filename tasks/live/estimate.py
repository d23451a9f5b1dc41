"""Estimate the stock now, from the last counts, the moves that they do not hold yet, and the forecast."""

from collections.abc import Sequence

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.live.model import Move
from bikezones.tasks.live.reading import Count
from bikezones.tasks.live.situation import Situation
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOT_MINUTES, SLOTS

MEMORY_SECONDS = 24 * 3600  # Moves and riders are followed for at most this long after a count.


def holds(count: Count, move: Move) -> bool:
    """Return whether a station's count already includes a reported move.

    A count from before the stop was given does not, and one from after the report does. In between, the number
    decides if it is exactly that from before or after the move. Otherwise the bikes are taken to have been moved
    on arrival, which is the stop's usual duration before the report.
    """
    if not move.given_at <= count.counted_at <= move.reported_at:
        return count.counted_at > move.reported_at
    if (change := count.stock.bikes - move.bikes_before) in (0, move.bikes):
        return change != 0
    return count.counted_at >= moved_at(move)


def moved_at(move: Move) -> float:
    return max(move.given_at, move.reported_at - move.handling_seconds)


def missing_moves(situation: Situation, moves: Sequence[Move]) -> list[Move]:
    """Return the moves that the counts do not hold, in order of time."""
    counts, known = situation.reading.counts, situation.layout.number_of
    return sorted(
        (
            m
            for m in moves
            if m.station_id in known and (count := counts.get(m.station_id)) and not holds(count, m)
        ),
        key=moved_at,
    )


def stock_at(now: float, situation: Situation, missing: Sequence[Move]) -> Ints:
    """Return the bikes to expect at each station.

    The forecast's riders are added from the feed's newest count, and not from each station's own: many stations
    report only when something changes.
    """
    bikes, layout, waiting = situation.bikes.astype(np.float64), situation.layout, list(reversed(missing))
    time = min(max(situation.newest_count_at, now - MEMORY_SECONDS), now)
    while True:
        while waiting and (time >= now or moved_at(waiting[-1]) <= time):
            move = waiting.pop()
            number = layout.number_of[move.station_id]
            bikes[number] = min(max(bikes[number] + move.bikes, 0), situation.docks[number])
        if time >= now:
            return np.rint(bikes).astype(np.int64)
        slot_seconds = 60 * SLOT_MINUTES
        until, slot = (
            min(now, (time // slot_seconds + 1) * slot_seconds),
            int(situation.minute_of(time) // SLOT_MINUTES),
        )
        rates = layout.rates[:, :, slot if 0 <= slot < 2 * SLOTS else slot % SLOTS]
        bikes += (rates[:, RETURNS] - rates[:, PICKUPS]) * (until - time) / slot_seconds
        np.clip(bikes, 0, situation.docks, out=bikes)
        time = until
