"""One truck's best route: its stops and their bikes are chosen together, by extending labels in order of time.

A label is a route so far. Those that end at about the same minute with about the same load share a cell, and only
a cell's best few are extended. A route visits a station once; it can come again when it is next dispatched.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, inner_kernel, kernel
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.gains import Gains
from bikezones.trucks.tuning import Search

# The columns of a label. Its last stop is at STATION, and minutes count from now.
RANK, WORTH, ARRIVES, LEAVES, STATION, BIKES, LOAD, AVERTED, PARENT = range(9)
_START = 0


class Handling(NamedTuple):
    capacity: int
    stop_minutes: float
    bike_minutes: float


class Problem(NamedTuple):
    gains: Gains
    minutes: Floats  # From row to column. The last row is from where the truck is.
    load: int
    horizon: float  # The latest arrival.
    handling: Handling
    time_price: float  # What a minute is thought to be worth, to rank the labels of one cell.


class Cells(NamedTuple):
    """By time, and then by class of load. Each has `labels_a_cell` rows of `labels`, which follow the start's."""

    labels: Floats
    bars: Floats  # The rank that a new label must beat.
    classes: int


def best_route(problem: Problem, search: Search) -> list[list[float]]:
    """The labels of its stops, in order. There are none if nothing is worth the driving."""
    handling = problem.handling
    last_minute = problem.horizon + handling.stop_minutes + handling.capacity * handling.bike_minutes
    classes = handling.capacity // search.loads_a_class + 1
    count = (int(last_minute / search.bucket_minutes) + 2) * classes
    labels = np.zeros((1 + count * search.labels_a_cell, PARENT + 1))
    labels[1:, RANK] = -np.inf
    labels[_START, [STATION, LOAD]] = len(problem.minutes) - 1, problem.load
    _extend_all(Cells(labels, np.full(count, -np.inf), classes), problem, search)
    route, label = [], int(labels[:, WORTH].argmax())
    while label != _START:
        route.append(labels[label].tolist())
        label = int(labels[label, PARENT])
    return route[::-1]


@kernel
def _extend_all(cells: Cells, problem: Problem, search: Search) -> None:
    is_visited = np.empty(len(problem.minutes), dtype=np.bool_)
    for label in range(len(cells.labels)):
        if cells.labels[label, RANK] > -np.inf:
            _mark_visited(cells.labels, label, is_visited)
            for station in range(len(problem.minutes) - 1):
                if not is_visited[station]:
                    _extend(cells, label, station, problem, search)


@inner_kernel
def _extend(cells: Cells, label: int, station: int, problem: Problem, search: Search) -> None:
    """Try each number of bikes that the truck and the station's expected stock allow."""
    gains, handling, labels = problem.gains, problem.handling, cells.labels
    driving = problem.minutes[int(labels[label, STATION]), station]
    arrives, load = labels[label, LEAVES] + driving, int(labels[label, LOAD])
    if arrives >= problem.horizon:
        return
    step, late = int(arrives / SLOT_MINUTES), arrives % SLOT_MINUTES / SLOT_MINUTES
    stock = round((1 - late) * gains.stock[station, step] + late * gains.stock[station, step + 1])
    soon, later = gains.averted[station, step], gains.averted[station, step + 1]
    urgency = math.exp(-arrives / search.patience_minutes)
    next_bucket = 0 if label == _START else (label - 1) // search.labels_a_cell // cells.classes + 1
    for bikes in range(max(load - handling.capacity, -stock), min(load, gains.docks[station] - stock) + 1):
        averted = (1 - late) * soon[handling.capacity + bikes] + late * later[handling.capacity + bikes]
        stopped = handling.stop_minutes + handling.bike_minutes * abs(bikes)
        worth = labels[label, WORTH] + urgency * (
            averted - search.minute_driven * driving - search.minute_stopped * stopped
        )
        leaves = arrives + stopped
        rank = worth - problem.time_price * leaves
        cell = (
            max(int(leaves / search.bucket_minutes), next_bucket) * cells.classes
            + (load - bikes) // search.loads_a_class
        )
        if bikes and cell < len(cells.bars) and rank > cells.bars[cell]:
            new = (
                rank,
                worth,
                arrives,
                leaves,
                float(station),
                float(bikes),
                float(load - bikes),
                averted,
                float(label),
            )
            cells.bars[cell] = _keep(labels, 1 + cell * search.labels_a_cell, search.labels_a_cell, new)


@inner_kernel
def _keep(labels: Floats, first: int, count: int, new: tuple[float, ...]) -> float:
    """Put a label in its cell, in place of the worst. Returns the rank that the next one must beat."""
    worst = first
    for label in range(first, first + count):
        if labels[label, RANK] < labels[worst, RANK]:
            worst = label
    for column in range(len(new)):
        labels[worst, column] = new[column]
    bar = np.inf
    for label in range(first, first + count):
        bar = min(bar, labels[label, RANK])
    return float(bar)


@inner_kernel
def _mark_visited(labels: Floats, label: int, is_visited: NDArray[np.bool_]) -> None:
    for station in range(len(is_visited)):
        is_visited[station] = False
    while label != _START:
        is_visited[int(labels[label, STATION])] = True
        label = int(labels[label, PARENT])
