"""One zone a truck: balanced in the bikes to move, even in work, compact in travel time, and like yesterday's."""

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
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Balance
from bikezones.trucks.zone_annealing import NO_ZONE, Nodes, Prices, anneal, mean_width, zones_of

_ROUNDS = 50
_COLD = 0.02
_NEIGHBOURS = 16
_SMALLEST_SHARE = 0.2  # Of an even share of the stations.
_KM_A_DEGREE = 111.2


def fitted_bounds(stations: int, trucks: int) -> Bounds:
    """From two thirds to four thirds of an even share, as the default 20 to 40 are of 30."""
    return Bounds(
        trucks, max(2 * stations // (3 * trucks), 1), min(-(-4 * stations // (3 * trucks)), stations)
    )


def geographic_zones(lat: Floats, lon: Floats, trucks: int, seed: int) -> Ints:
    nothing = np.zeros(0, dtype=np.int64)
    network = Network(nothing, nothing, np.zeros(0), lat, lon)
    return kmeans(network, fitted_bounds(len(lat), trucks), 1.0, np.random.default_rng(seed)).labels


def loads_of(needs: Needs, trucks: int, balance: Balance) -> Floats:
    """By station: its work, and its net need up to each checkpoint of the shift, in units of a zone's mean."""
    moved = needs.collect + needs.deliver
    work = (moved + balance.stop_work * needs.stops).sum(axis=1)
    work += 0.02 * work.mean() + 1e-9  # Where nothing needs doing, stations are shared out evenly.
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
    groups: Sequence[Sequence[int]] = ()  # They do not overlap.


class Earlier(NamedTuple):
    """Zones to start from, with NO_ZONE for a station that they lack."""

    labels: Ints
    is_home: bool  # They are this shift's on an earlier day, which drivers know.


def shift_zones(
    travel: Travel,
    loads: Floats,
    trucks: int,
    rules: Rules,
    earlier: Earlier | None,
    seed: int,
    balance: Balance,
) -> Ints:
    """Cool down, while steering the price of width so that the zones end within `spread` of geographic ones."""
    if trucks == 1:
        return np.zeros(len(loads), dtype=np.int64)
    everyone = np.arange(len(loads))
    minutes = travel.minutes(everyone, everyone)
    minutes = (minutes + minutes.T) / 2
    tidiest = _tidiest_zones(travel, minutes, trucks, seed)
    tidy_width = max(_mean_width(minutes, tidiest), 1e-6)
    node_of, nodes = _nodes(minutes, loads, rules)
    start = (
        join_neighbours(earlier.labels, travel)
        if earlier
        else _renumbered_for_pins(tidiest, rules.pinned, trucks)
    )
    labels = _feasible_start(start, node_of, nodes, rules.pinned, trucks)
    if earlier and earlier.is_home:
        nodes.home[node_of] = earlier.labels
    zones, random = zones_of(nodes, labels, trucks), np.random.default_rng(seed)
    share, weight = trucks / len(loads), 0.5

    def cool(heat: float) -> float:
        """Returns by how much the zones are too wide, as a logarithm."""
        width = weight / tidy_width / 2
        prices = Prices(width, width * share, balance.loyalty * share, heat * share * weight / 2)
        anneal(
            nodes,
            zones,
            prices,
            max(_SMALLEST_SHARE / share, 1.0),
            balance.sweeps // _ROUNDS,
            draw_seed(random),
        )
        return math.log((mean_width(zones) + 1e-9) / (balance.spread * tidy_width))

    for heat in np.geomspace(0.3 if earlier and earlier.is_home else 1, _COLD, _ROUNDS).tolist():
        excess = cool(heat) - 0.05 * heat
        weight = min(max(weight * math.exp(min(max(6 * excess, -0.3), 0.3)), balance.least_width_price), 50.0)
    for _ in range(_ROUNDS // 2):
        if cool(_COLD) <= 0:
            break
        weight *= 1.15
    return zones.label[node_of]


def join_neighbours(labels: Ints, travel: Travel) -> Ints:
    """Give each station without a zone that of the nearest station with one."""
    joined, new, old = labels.copy(), np.flatnonzero(labels == NO_ZONE), np.flatnonzero(labels != NO_ZONE)
    joined[new] = labels[old[travel.minutes(old, new).argmin(axis=0)]]
    return joined


def _mean_width(minutes: Floats, labels: Ints) -> float:
    zones = [members for zone in np.unique(labels) if len(members := np.flatnonzero(labels == zone)) > 1]
    return float(np.mean([minutes[np.ix_(z, z)].sum() / (len(z) * (len(z) - 1)) for z in zones] or [0.0]))


def _tidiest_zones(travel: Travel, minutes: Floats, trucks: int, seed: int) -> Ints:
    """On the map, or on a plane where distance is travel time, which sets the banks of a river apart."""
    maps = [(travel.lat, travel.lon)]
    if travel.matrix is not None:
        first, second = (axis / travel.minutes_a_km / _KM_A_DEGREE for axis in _unfolded(minutes))
        maps.append((second, first))
    return min(
        (geographic_zones(*axes, trucks, seed) for axes in maps),
        key=lambda zones: _mean_width(minutes, zones),
    )


def _unfolded(minutes: Floats) -> list[Floats]:
    """Two axes, each along the line between two far stations (FastMap: Faloutsos and Lin, 1995)."""
    squares, axes = minutes**2, []
    for _ in range(2):
        one = int(squares[0].argmax())
        other = int(squares[one].argmax())
        along = (squares[one] - squares[other]) / (2 * math.sqrt(max(squares[one, other], 1e-9)))
        squares = np.maximum(squares - (along[:, None] - along) ** 2, 0)
        axes.append(along)
    return axes


def _nodes(minutes: Floats, loads: Floats, rules: Rules) -> tuple[Ints, Nodes]:
    """MFUA's aggregation: a group becomes one node. Also returns each station's node."""
    leader = np.arange(len(loads))
    for group in rules.groups:
        leader[list(group)] = min(group)
    node_of = np.unique(leader, return_inverse=True)[1]
    size = np.bincount(node_of).astype(np.float64)
    count = len(size)
    if rules.groups:
        minutes = sum_by(node_of, sum_by(node_of, minutes, count).T, count)
    apart = minutes / size / size[:, None]
    np.fill_diagonal(apart, -1)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1].T
    is_pinned = np.isin(np.arange(count), node_of[list(rules.pinned)])
    return node_of, Nodes(
        size,
        sum_by(node_of, loads, count),
        minutes,
        np.ascontiguousarray(nearest, dtype=np.int32),
        is_pinned,
        np.full(count, NO_ZONE),
    )


def _renumbered_for_pins(labels: Ints, pinned: Mapping[int, int], trucks: int) -> Ints:
    from scipy.optimize import linear_sum_assignment

    votes = 0.5 * np.eye(trucks) / trucks
    for station, zone in pinned.items():
        votes[labels[station], zone] += 1
    renumbered: Ints = linear_sum_assignment(votes, maximize=True)[1][labels]
    return renumbered


def _feasible_start(start: Ints, node_of: Ints, nodes: Nodes, pinned: Mapping[int, int], trucks: int) -> Ints:
    labels = np.empty(len(nodes.size), dtype=np.int64)
    labels[node_of] = start
    labels[node_of[list(pinned)]] = list(pinned.values())
    for empty in np.setdiff1d(np.arange(trucks), labels):
        company = np.bincount(labels)[labels] * ~nodes.is_pinned
        labels[company.argmax()] = empty
    return labels
