"""Give away the stray pieces of zones: the stations that are cut off from the main part of their zone."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats, Ints
from bikezones.trucks.zone_annealing import Nodes, Prices, Zones, move_all

_CANDIDATES = 16  # A station can border only on this many of its nearest stations.


class Stray(NamedTuple):
    members: Ints
    zone_around: int  # The zone with which the piece shares the most borders.


def borders_between(minutes: Floats) -> Ints:
    """Return the pairs of stations that border on each other, as two rows, with each pair in both orders.

    Two stations do if no third lies between them: inside the circle that has the two at the ends of its diameter.
    This is the Gabriel graph. It needs only distances, so it also works for driving times across a river.
    """
    squares = minutes**2
    np.fill_diagonal(squares, np.inf)
    nearest = np.argsort(squares, axis=1, kind="stable")[:, : min(_CANDIDATES, len(minutes) - 1)]
    to_nearest = np.take_along_axis(squares, nearest, axis=1)
    by_way_of = to_nearest[:, None, :] + squares[nearest[:, :, None], nearest[:, None, :]]
    station, rank = np.nonzero((by_way_of >= to_nearest[:, :, None]).all(axis=2))
    pairs = np.array([station, nearest[station, rank]])
    return np.unique(np.hstack([pairs, pairs[::-1]]), axis=1)


def pieces_of(labels: Ints, borders: Ints) -> Ints:
    """Return the number of each station's piece. A piece is a connected part of one zone."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    one, other = borders[:, labels[borders[0]] == labels[borders[1]]]
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(labels), len(labels)))
    pieces: Ints = connected_components(graph, directed=False)[1]
    return pieces


def strays_of(labels: Ints, borders: Ints) -> Iterator[Stray]:
    """Yield the pieces that border on the main piece of another zone, from the smallest. The largest is the main."""
    pieces = pieces_of(labels, borders)
    size = np.bincount(pieces)
    main = [np.bincount(pieces[labels == zone]).argmax() for zone in np.unique(labels)]
    inside, outside = borders[:, np.isin(pieces[borders[1]], main)]
    for piece in np.argsort(size, kind="stable"):
        if piece not in main and len(around := labels[outside[pieces[inside] == piece]]):
            yield Stray(np.flatnonzero(pieces == piece), int(np.bincount(around).argmax()))


def absorb_strays(
    nodes: Nodes, zones: Zones, prices: Prices, node_of: Ints, borders: Ints, budget: float, smallest: float
) -> None:
    """Give stray pieces to the zones around them, cheapest first, while their costs sum to at most `budget`.

    `zones` changes in place. A piece stays if it holds a pinned station or only a part of a group, or if its zone
    would be left with fewer than `smallest` stations.
    """

    def price_of(moving: Ints, target: int) -> float:
        return move_all(nodes, deepcopy(zones), prices, moving, target)

    while True:
        offers = []
        for stray in strays_of(zones.label[node_of], borders):
            moving = np.unique(node_of[stray.members])
            size, is_pinned = nodes.size[moving].sum(), nodes.is_pinned[moving].any()
            left = zones.size[zones.label[moving[0]]] - size
            if size == len(stray.members) and not is_pinned and left >= smallest:
                offers.append((price_of(moving, stray.zone_around), moving, stray.zone_around))
        cheapest = min(offers, key=lambda offer: offer[0], default=None)
        if cheapest is None or cheapest[0] > budget:
            return
        budget -= move_all(nodes, zones, prices, cheapest[1], cheapest[2])
