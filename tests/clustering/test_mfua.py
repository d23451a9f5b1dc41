from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikezones.clustering.bounds import feasible_bounds
from bikezones.clustering.graph import aggregate, flow_graph, renumber
from bikezones.clustering.mfua import mfua, unfold
from bikezones.clustering.moves import change_in_q, move, move_locally, partition_of
from tests.clustering import naive


@pytest.mark.parametrize(
    ("stations", "low", "high", "wanted", "expected"),
    [
        (599, 20, 40, None, (20, 20, 40)),
        (75, 20, 40, None, (3, 20, 40)),  # 2.5 rounds up.
        (44, 20, 40, None, (2, 20, 40)),  # One cluster would be too large.
        (12, 20, 40, None, (1, 12, 12)),
        (35, 20, 30, None, (2, 17, 30)),
        (100, 20, 40, 9, (5, 20, 40)),
        (100, 20, 40, 1, (3, 20, 40)),
    ],
)
def test_cluster_count(stations, low, high, wanted, expected):
    assert feasible_bounds(stations, low, high, wanted) == expected


@given(naive.networks(), st.data())
def test_predicted_change_equals_recomputation(network, data):
    labels = np.array(
        data.draw(st.lists(st.integers(0, 3), min_size=network.stations, max_size=network.stations))
    )
    graph = flow_graph(network)
    partition = partition_of(graph, labels, 4)
    for station in range(network.stations):
        source, before = labels[station], naive.q(network, labels)
        target = (source + data.draw(st.integers(1, 3))) % 4
        predicted = change_in_q(partition.net[source], partition.net[target], graph.net[station])
        move(graph, partition, station, target)
        assert naive.q(network, labels) - before == predicted
    assert partition.size.tolist() == np.bincount(labels, minlength=4).tolist()


@given(naive.networks(), st.integers(0, 99))
def test_aggregation_keeps_the_trips_between_communities(network, seed):
    labels = np.random.default_rng(seed).integers(0, min(5, network.stations), network.stations)
    count = renumber(labels)
    merged = aggregate(flow_graph(network), labels, count)
    expected = Counter()
    for a, b, trips in zip(labels[network.origin], labels[network.destination], network.trips, strict=True):
        if a != b:
            expected.update({(a, b): trips, (b, a): trips})
    edges = [(c, e) for c in range(count) for e in range(merged.first[c], merged.first[c + 1])]
    assert {(c, merged.neighbour[e]): merged.weight[e] for c, e in edges} == dict(expected)
    assert np.abs(merged.net).sum() == naive.q(network, labels)


@given(naive.networks(15))
def test_local_moves_stop_only_when_no_neighbouring_cluster_helps(network):
    graph, labels = flow_graph(network), np.arange(network.stations)
    move_locally(graph, partition_of(graph, labels, len(labels)), np.arange(len(labels)), 0, 4)
    for a, b in zip(network.origin, network.destination, strict=True):
        for station, neighbour in ((a, b), (b, a)):
            if (labels == labels[neighbour]).sum() < 4:
                moved = np.where(np.arange(len(labels)) == station, labels[neighbour], labels)
                assert naive.q(network, moved) >= naive.q(network, labels)


def test_unfolding_finds_two_closed_districts():
    network = naive.network([(0, 1, 5), (0, 2, 3), (3, 4, 2), (5, 4, 7)])
    labels = unfold(flow_graph(network), 3, np.random.default_rng(0))
    assert labels.tolist() == [0, 0, 0, 1, 1, 1]


@given(naive.networks(120), naive.size_bounds, st.none() | st.integers(1, 30))
def test_repair_always_meets_the_count_and_the_bounds(network, sizes, wanted):
    bounds = feasible_bounds(network.stations, *sizes, wanted)
    found = np.bincount(mfua(network, bounds, np.random.default_rng(0)))
    assert len(found) == bounds.clusters
    assert bounds.smallest <= found.min() <= found.max() <= bounds.largest
