import math
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikezones.clustering.kpis import measure_clusters, summarise
from bikezones.clustering.similarity import ABSENT, similarity
from tests.clustering import naive


def test_kpis_of_a_case_worked_on_paper():
    # Net inflows are -4, +3, +3, -2. One degree along the equator is 111.195 km.
    flows = [(0, 1, 3), (0, 2, 2), (3, 0, 1), (3, 2, 1), (2, 2, 4)]
    network = naive.network(flows, [(0, 10), (0, 11), (0, 20), (0, 23)])
    clusters = measure_clusters(network, np.array([0, 0, 1, 1]))
    assert clusters.trips_in.tolist() == [1, 2]
    assert clusters.trips_out.tolist() == [2, 1]
    assert clusters.trips_within.tolist() == [3, 5]
    assert clusters.bikes_to_move.tolist() == [3, 2]
    kpis = summarise(clusters)
    assert (kpis.trips, kpis.q, kpis.avg_q, kpis.max_q) == (11, 2, 1, 1)
    assert kpis.apdiob_pct == pytest.approx(100 * (1 / 6 + 1 / 8) / 2)
    assert (kpis.ad_km, kpis.max_d_km) == pytest.approx((2 * 111.195, 3 * 111.195), abs=0.001)


@given(naive.networks(), st.integers(1, 5))
def test_kpis_equal_the_naive_ones(network, count):
    labels = np.arange(network.stations) % count
    kpis, distances = summarise(measure_clusters(network, labels)), naive.mean_distances(network, labels)
    assert kpis.q == naive.q(network, labels)
    assert kpis.ad_km == (pytest.approx(np.mean(distances)) if distances else None)
    assert kpis.max_d_km == (pytest.approx(max(distances)) if distances else None)


def differing_pairs(a, b):
    def together(labels, i, j):
        return labels[i] == labels[j] != ABSENT

    return sum(together(a, i, j) != together(b, i, j) for i, j in combinations(range(len(a)), 2))


@given(
    st.lists(
        st.tuples(st.integers(-1, 3), st.integers(-1, 3)).filter(lambda pair: max(pair) >= 0), min_size=2
    )
)
def test_beta_equals_a_count_over_all_pairs(stations):
    a, b = np.array(stations).T
    assert similarity(a, b).beta == pytest.approx(1 - math.sqrt(differing_pairs(a, b) / math.comb(len(a), 2)))


def test_chance_level_is_beta_at_the_mean_over_all_shuffles():
    a, b = [0, 0, 1, 1, ABSENT], [ABSENT, 0, 0, 0, 1]
    shuffles = [
        differing_pairs([*p, ABSENT], [ABSENT, *r]) for p in permutations(a[:4]) for r in permutations(b[1:])
    ]
    assert similarity(np.array(a), np.array(b)).beta_chance == pytest.approx(
        1 - math.sqrt(np.mean(shuffles) / 10)
    )


def test_adjusted_rand_is_over_the_common_stations():
    # Of six pairs, two are together in a, one in b and one in both: (1 - 1/3) / (3/2 - 1/3).
    assert similarity(
        np.array([0, 0, 1, 1, 1]), np.array([0, 0, 1, 2, ABSENT])
    ).adjusted_rand == pytest.approx(4 / 7)
    assert similarity(np.array([0, ABSENT]), np.array([ABSENT, 0])).adjusted_rand is None
