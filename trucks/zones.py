"""Divide the stations into one zone per truck.

A good zone has about as many bikes to collect as to deliver, as much work as the other zones, short travel
times, and mostly the same stations as on the earlier day. docs/trucks.md states the objective.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bikezones.clustering.annealing import draw_seed, sum_by
from bikezones.clustering.bounds import Bounds
from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.kmeans import kmeans
from bikezones.clustering.network import Network
from bikezones.trucks.needs import Needs
from bikezones.trucks.pieces import absorb_strays, borders_between
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Annealing, Balance, Tuning
from bikezones.trucks.zone_annealing import (
    NO_ZONE,
    Nodes,
    Prices,
    anneal,
    cost_of_shape,
    mean_width,
    zones_of,
)

_KM_A_DEGREE = 111.2


def fitted_bounds(stations: int, trucks: int) -> Bounds:
    """Return size bounds of 2/3 to 4/3 of the average zone, as the default bounds 20 and 40 are of 30."""
    return Bounds(
        trucks, max(2 * stations // (3 * trucks), 1), min(-(-4 * stations // (3 * trucks)), stations)
    )


def geographic_zones(lat: Floats, lon: Floats, trucks: int, seed: int) -> Ints:
    """Return each station's zone by size-constrained k-means on the positions alone."""
    nothing = np.zeros(0, dtype=np.int64)
    network = Network(nothing, nothing, np.zeros(0), lat, lon)
    return kmeans(network, fitted_bounds(len(lat), trucks), 1.0, np.random.default_rng(seed)).labels


def balance_terms_of(needs: Needs, trucks: int, balance: Balance) -> Floats:
    """Return a row for each station: its work, then its net need from the shift's start to each checkpoint.

    Work is relative to the work of an average zone, and need to the bikes that an average zone moves. Each
    column is multiplied by the square root of its weight, because the objective squares each zone's sums.
    """
    moved = needs.collect + needs.deliver
    work = (moved + balance.stop_work * needs.stops).sum(axis=1)
    # A little work at every station, so that stations without any need are also shared out evenly.
    work += balance.base_work_share * work.mean() + 1e-9
    so_far = np.cumsum(needs.collect - needs.deliver, axis=1) / max(moved.sum() / trucks, 1.0)
    checkpoints = -(-np.arange(1, balance.checkpoints + 1) * so_far.shape[1] // balance.checkpoints) - 1
    need_scale, work_scale = (
        math.sqrt(balance.need_weight / balance.checkpoints),
        math.sqrt(balance.work_weight),
    )
    return np.column_stack([work_scale * work * trucks / work.sum(), need_scale * so_far[:, checkpoints]])


@dataclass(frozen=True)
class Rules:
    pinned: Mapping[int, int] = field(default_factory=dict)  # From station to zone.
    groups: Sequence[Sequence[int]] = ()  # Stations that must share a zone. Groups do not overlap.


class Earlier(NamedTuple):
    """Zones to start the search from. A station that they do not cover has the label NO_ZONE."""

    labels: Ints
    is_same_shift: bool  # Drivers know this shift's zones of an earlier day, so changing those has a price.


def shift_zones(
    travel: Travel,
    balance_terms: Floats,
    trucks: int,
    rules: Rules,
    earlier: Earlier | None,
    seed: int,
    tuning: Tuning,
) -> Ints:
    """Return each station's zone for one shift, numbered from 0, by simulated annealing.

    The weight of width is adjusted after each round, so that the zones end at most `max_width_ratio` times as
    wide as geographic zones, where that is possible. At the end, stray pieces go to the zones around them where
    that costs little.
    """
    if trucks == 1:
        return np.zeros(len(balance_terms), dtype=np.int64)
    balance, annealing, everyone = tuning.balance, tuning.annealing, np.arange(len(balance_terms))
    minutes = travel.minutes(everyone, everyone)
    minutes = (minutes + minutes.T) / 2
    geographic = _most_compact_zones(travel, minutes, trucks, seed)
    geographic_width = max(_mean_width(minutes, geographic), 1e-6)
    node_of, nodes = _nodes(minutes, balance_terms, rules, annealing.neighbours)
    start = (
        join_neighbours(earlier.labels, travel)
        if earlier
        else _renumbered_for_pins(geographic, rules.pinned, trucks)
    )
    labels = _feasible_start(start, node_of, nodes, rules.pinned, trucks)
    if earlier and earlier.is_same_shift:
        nodes.previous_zone[node_of] = earlier.labels
    zones, random = zones_of(nodes, labels, trucks), np.random.default_rng(seed)
    share, width_weight = trucks / len(balance_terms), annealing.first_width_weight
    smallest = max(balance.smallest_zone_share / share, 1.0)

    def prices_at(temperature: float) -> Prices:
        width = width_weight / geographic_width / 2
        return Prices(
            width, width * share, balance.change_price * share, temperature * share * width_weight / 2
        )

    def run_round(temperature: float) -> float:
        """Anneal at one temperature, and return log(width / target), which is positive if too wide."""
        anneal(
            nodes,
            zones,
            prices_at(temperature),
            smallest,
            annealing.sweeps // annealing.rounds,
            draw_seed(random),
        )
        return math.log((mean_width(zones) + 1e-9) / (balance.max_width_ratio * geographic_width))

    is_warm_start = earlier and earlier.is_same_shift
    hottest = annealing.warm_start_temperature if is_warm_start else annealing.first_temperature
    for temperature in np.geomspace(hottest, annealing.last_temperature, annealing.rounds).tolist():
        excess = run_round(temperature) - annealing.thermal_width * temperature
        width_weight = _steered(width_weight, excess, annealing)
    for _ in range(annealing.extra_rounds):
        if run_round(annealing.last_temperature) <= 0:
            break
        width_weight *= annealing.extra_weight_factor
    prices = prices_at(0.0)
    budget = balance.stray_budget * cost_of_shape(zones, prices)
    absorb_strays(nodes, zones, prices, node_of, borders_between(minutes), budget, smallest)
    return zones.label[node_of]


def _steered(weight: float, excess: float, annealing: Annealing) -> float:
    """Return the next width weight: larger if the zones are too wide (`excess` > 0), and otherwise smaller."""
    limit = annealing.largest_steering_step
    weight *= math.exp(min(max(annealing.steering_gain * excess, -limit), limit))
    return min(max(weight, annealing.least_width_weight), annealing.most_width_weight)


def join_neighbours(labels: Ints, travel: Travel) -> Ints:
    """Give each station without a zone that of the nearest station with one."""
    joined, new, old = labels.copy(), np.flatnonzero(labels == NO_ZONE), np.flatnonzero(labels != NO_ZONE)
    joined[new] = labels[old[travel.minutes(old, new).argmin(axis=0)]]
    return joined


def _mean_width(minutes: Floats, labels: Ints) -> float:
    zones = [members for zone in np.unique(labels) if len(members := np.flatnonzero(labels == zone)) > 1]
    return float(np.mean([minutes[np.ix_(z, z)].sum() / (len(z) * (len(z) - 1)) for z in zones] or [0.0]))


def _most_compact_zones(travel: Travel, minutes: Floats, trucks: int, seed: int) -> Ints:
    """Return k-means zones, as the reference for width.

    With a travel matrix, k-means also runs on a plane in which distance approximates travel time, and the
    narrower result is returned. That plane separates the two banks of a river.
    """
    maps = [(travel.lat, travel.lon)]
    if travel.matrix is not None:
        first, second = (axis / travel.minutes_a_km / _KM_A_DEGREE for axis in _fastmap_axes(minutes))
        maps.append((second, first))
    return min(
        (geographic_zones(*axes, trucks, seed) for axes in maps),
        key=lambda zones: _mean_width(minutes, zones),
    )


def _fastmap_axes(minutes: Floats) -> list[Floats]:
    """Return two coordinates for each station, such that distances approximate `minutes`.

    Each axis runs between two stations that are far apart (FastMap: Faloutsos and Lin, 1995).
    """
    squares, axes = minutes**2, []
    for _ in range(2):
        one = int(squares[0].argmax())
        other = int(squares[one].argmax())
        along = (squares[one] - squares[other]) / (2 * math.sqrt(max(squares[one, other], 1e-9)))
        squares = np.maximum(squares - (along[:, None] - along) ** 2, 0)
        axes.append(along)
    return axes


def _nodes(minutes: Floats, balance_terms: Floats, rules: Rules, neighbours: int) -> tuple[Ints, Nodes]:
    """Return each station's node, and the nodes. Each group becomes one node, as in MFUA's aggregation."""
    leader = np.arange(len(balance_terms))
    for group in rules.groups:
        leader[list(group)] = min(group)
    node_of = np.unique(leader, return_inverse=True)[1]
    size = np.bincount(node_of).astype(np.float64)
    count = len(size)
    if rules.groups:
        minutes = sum_by(node_of, sum_by(node_of, minutes, count).T, count)
    apart = minutes / size / size[:, None]
    np.fill_diagonal(apart, -1)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, 1 : neighbours + 1].T
    is_pinned = np.isin(np.arange(count), node_of[list(rules.pinned)])
    return node_of, Nodes(
        size,
        sum_by(node_of, balance_terms, count),
        minutes,
        np.ascontiguousarray(nearest, dtype=np.int32),
        is_pinned,
        np.full(count, NO_ZONE),
    )


def _renumbered_for_pins(labels: Ints, pinned: Mapping[int, int], trucks: int) -> Ints:
    """Renumber the zones so that as many pinned stations as possible are already in their zone."""
    from scipy.optimize import linear_sum_assignment

    votes = 0.5 * np.eye(trucks) / trucks
    for station, zone in pinned.items():
        votes[labels[station], zone] += 1
    renumbered: Ints = linear_sum_assignment(votes, maximize=True)[1][labels]
    return renumbered


def _feasible_start(start: Ints, node_of: Ints, nodes: Nodes, pinned: Mapping[int, int], trucks: int) -> Ints:
    """Return a zone for each node, based on `start`, such that pins hold and no zone is empty."""
    labels = np.empty(len(nodes.size), dtype=np.int64)
    labels[node_of] = start
    labels[node_of[list(pinned)]] = list(pinned.values())
    for empty in np.setdiff1d(np.arange(trucks), labels):
        zone_size = np.bincount(labels)[labels] * ~nodes.is_pinned
        labels[zone_size.argmax()] = empty
    return labels
