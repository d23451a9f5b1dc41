"""Slow, obvious implementations of the definitions, and random inputs for comparing the kernels with them."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from bikezones.clustering.network import Network


def network(flows, positions=None, stations=None):
    count = stations or (len(positions) if positions else max(max(a, b) for a, b, _ in flows) + 1)
    origin, destination, trips = zip(*flows, strict=True)
    lat, lon = np.array(positions or [(math.nan, math.nan)] * count, dtype=float).T
    return Network(
        np.array(origin), np.array(destination), np.array(trips, dtype=float), lat.copy(), lon.copy()
    )


def q(net, labels):
    """Eq. 1: from the trips that cross each cluster's edge, not from net inflows."""
    balance = Counter()
    for a, b, trips in zip(net.origin, net.destination, net.trips, strict=True):
        if labels[a] != labels[b]:
            balance[labels[a]] -= trips
            balance[labels[b]] += trips
    return sum(map(abs, balance.values()))


def haversine_km(a, b):
    lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
    h = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * 6371.0088 * math.asin(math.sqrt(h))


def mean_distances(net, labels):
    means = []
    for cluster in sorted(set(labels)):
        placed = [
            (net.lat[s], net.lon[s]) for s in range(net.stations) if labels[s] == cluster and net.placed[s]
        ]
        if pairs := list(combinations(placed, 2)):
            means.append(sum(haversine_km(*pair) for pair in pairs) / len(pairs))
    return means


@st.composite
def networks(draw, most_stations=40, placed_shares=(0, 0.8, 1)):
    stations = draw(st.integers(1, most_stations))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    arcs = draw(st.integers(1, 4 * stations))
    flows = zip(*random.integers(0, stations, (2, arcs)), random.integers(1, 9, arcs), strict=True)
    points = random.normal((48, 11), 0.02, (stations, 2))
    points[random.random(stations) >= draw(st.sampled_from(placed_shares))] = np.nan
    return network(list(flows), points.tolist())


size_bounds = st.tuples(st.integers(1, 9), st.integers(0, 9)).map(lambda pair: (pair[0], sum(pair)))
