"""Search for one truck's best route with a labelling algorithm, which chooses stops and bikes together.

A label is a partial route. Labels are extended by one stop at a time, in order of time. Labels that end at
about the same minute with about the same load share a cell, and only the best few of each cell are kept, so
the search is a heuristic. A route visits a station at most once, but the truck's next route may visit it
again. docs/trucks.md states the objective.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, inner_kernel, kernel
from bikezones.trucks.forecast import SLOT_MINUTES
from bikezones.trucks.gains import Gains
from bikezones.trucks.tuning import Search

# The columns of a label. WORTH is the route's objective, and RANK is WORTH minus the price of the time used.
# ARRIVES to AVERTED describe its last stop, with minutes counted from now. PARENT is the label that it extends.
RANK, WORTH, ARRIVES, LEAVES, STATION, BIKES, LOAD, AVERTED, PARENT = range(9)
_START = 0


class Handling(NamedTuple):
    """How many bikes a truck holds, and the minutes that it needs for each stop and for each bike moved."""

    capacity: int
    stop_minutes: float
    bike_minutes: float


class Problem(NamedTuple):
    gains: Gains
    minutes: Floats  # Travel times from row to column. The last row is from the truck's position.
    load: int
    horizon: float  # Every stop must begin before this minute.
    handling: Handling
    time_price: float  # The estimated worth of a minute. It only ranks the labels within a cell.


class Cells(NamedTuple):
    """The labels that are kept, grouped into cells. Cells are ordered by time, and then by class of load.

    Row 0 of `labels` is the empty route. After it, each cell has `labels_per_cell` rows.
    """

    labels: Floats
    thresholds: Floats  # For each cell, the rank that a new label must exceed to be kept.
    load_classes: int


def best_route(problem: Problem, search: Search) -> list[list[float]]:
    """Return the label of each stop of the best route found, in order. It is empty if no stop is worthwhile."""
    handling = problem.handling
    last_minute = problem.horizon + handling.stop_minutes + handling.capacity * handling.bike_minutes
    load_classes = handling.capacity // search.cell_bikes + 1
    count = (int(last_minute / search.cell_minutes) + 2) * load_classes
    labels = np.zeros((1 + count * search.labels_per_cell, PARENT + 1))
    labels[1:, RANK] = -np.inf
    labels[_START, [STATION, LOAD]] = len(problem.minutes) - 1, problem.load
    _extend_all(Cells(labels, np.full(count, -np.inf), load_classes), problem, search)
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
    """Extend a label by a stop at `station`, with each number of bikes that the load and expected stock allow."""
    gains, handling, labels = problem.gains, problem.handling, cells.labels
    driving = problem.minutes[int(labels[label, STATION]), station]
    arrives, load = labels[label, LEAVES] + driving, int(labels[label, LOAD])
    if arrives >= problem.horizon:
        return
    step, late = int(arrives / SLOT_MINUTES), arrives % SLOT_MINUTES / SLOT_MINUTES
    stock = round((1 - late) * gains.stock[station, step] + late * gains.stock[station, step + 1])
    soon, later = gains.averted[station, step], gains.averted[station, step + 1]
    discount = math.exp(-arrives / search.discount_minutes)
    next_bucket = 0 if label == _START else (label - 1) // search.labels_per_cell // cells.load_classes + 1
    for bikes in range(max(load - handling.capacity, -stock), min(load, gains.docks[station] - stock) + 1):
        averted = (1 - late) * soon[handling.capacity + bikes] + late * later[handling.capacity + bikes]
        stopped = handling.stop_minutes + handling.bike_minutes * abs(bikes)
        worth = labels[label, WORTH] + discount * (
            averted - search.driving_price * driving - search.stopping_price * stopped
        )
        leaves = arrives + stopped
        rank = worth - problem.time_price * leaves
        cell = (
            max(int(leaves / search.cell_minutes), next_bucket) * cells.load_classes
            + (load - bikes) // search.cell_bikes
        )
        if bikes and cell < len(cells.thresholds) and rank > cells.thresholds[cell]:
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
            cells.thresholds[cell] = _keep(
                labels, 1 + cell * search.labels_per_cell, search.labels_per_cell, new
            )


@inner_kernel
def _keep(labels: Floats, first: int, count: int, new: tuple[float, ...]) -> float:
    """Replace the worst label of a cell by `new`, and return the cell's new threshold."""
    worst = first
    for label in range(first, first + count):
        if labels[label, RANK] < labels[worst, RANK]:
            worst = label
    for column in range(len(new)):
        labels[worst, column] = new[column]
    threshold = np.inf
    for label in range(first, first + count):
        threshold = min(threshold, labels[label, RANK])
    return float(threshold)


@inner_kernel
def _mark_visited(labels: Floats, label: int, is_visited: NDArray[np.bool_]) -> None:
    for station in range(len(is_visited)):
        is_visited[station] = False
    while label != _START:
        is_visited[int(labels[label, STATION])] = True
        label = int(labels[label, PARENT])
