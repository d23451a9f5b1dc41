import numpy as np
import pytest

from bikezones.trucks.pieces import absorb_strays, borders_between, pieces_of, strays_of
from bikezones.trucks.zone_annealing import NO_ZONE, Nodes, Prices, cost_of_shape, zones_of

ONLY_BALANCE = Prices(0.0, 0.0, 0.0, 0.0)
# Stations along one street. Station 2 is a stray of zone 1, and station 8 one of zone 0.
LABELS = [0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1]
STREET = np.abs(np.subtract.outer(np.arange(12.0), np.arange(12.0)))


def absorbed(need, budget, pinned=(), node_of=None, previous=None, prices=ONLY_BALANCE, smallest=1):
    node_of = np.arange(12) if node_of is None else np.array(node_of)
    size = np.bincount(node_of).astype(float)
    count, labels = len(size), np.zeros(len(size), np.int64)
    labels[node_of] = LABELS
    nodes = Nodes(
        size,
        np.bincount(node_of, [need.get(station, 0.0) for station in range(12)])[:, None],
        np.zeros((count, count)),
        np.zeros((1, count), np.int32),
        np.isin(np.arange(count), pinned),
        np.full(count, NO_ZONE) if previous is None else np.array(previous),
    )
    zones = zones_of(nodes, labels, 2)
    absorb_strays(nodes, zones, prices, node_of, borders_between(STREET), budget, smallest)
    return np.flatnonzero(zones.label[node_of] != LABELS).tolist()


def test_stations_border_on_each_other_if_none_lies_between_them():
    points = np.random.default_rng(0).uniform(size=(15, 2))
    minutes = np.linalg.norm(points[:, None] - points, axis=2)

    def is_between(third, one, other):
        return np.linalg.norm(points[third] - (points[one] + points[other]) / 2) < minutes[one, other] / 2

    assert set(zip(*borders_between(minutes).tolist(), strict=True)) == {
        (one, other)
        for one in range(15)
        for other in set(range(15)) - {one}
        if not any(is_between(third, one, other) for third in set(range(15)) - {one, other})
    }


def test_every_piece_but_the_largest_of_its_zone_is_a_stray():
    labels, borders = np.array([0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 2, 2]), borders_between(STREET)
    assert pieces_of(labels, borders).tolist() == [0, 0, 0, 1, 1, 2, 3, 3, 3, 3, 4, 4]
    found = [(stray.members.tolist(), stray.zone_around) for stray in strays_of(labels, borders)]
    assert found == [([5], 1), ([3, 4], 0)]


# Both zones are balanced. Moving station 8 alone costs 2, and then station 2 costs another 6.
NEED = {2: 1.0, 11: -1.0, 8: -1.0, 4: 1.0} | {0: 5.0, 5: -5.0, 6: 7.0, 10: -7.0}


@pytest.mark.parametrize(("budget", "count"), [(1.9, 0), (2.0, 1), (7.9, 1), (8.0, 2)])
def test_strays_are_given_away_while_their_costs_sum_to_at_most_the_budget(budget, count):
    assert len(absorbed(NEED, budget)) == count


def test_the_cheapest_stray_goes_first():
    assert absorbed(NEED | {2: 2.0, 11: -2.0}, 8.0) == [8]


def test_a_pinned_stray_stays():
    assert 8 not in absorbed(NEED, 8.0, pinned=[8])


def test_a_stray_stays_with_the_rest_of_its_group():
    assert 8 not in absorbed(NEED, 8.0, node_of=[0, 1, 2, 3, 4, 5, 6, 7, 4, 8, 9, 10])


def test_a_stray_stays_if_its_zone_would_become_too_small():
    assert absorbed(NEED, 8.0, smallest=6) == []


def test_taking_a_stray_from_yesterdays_truck_counts_against_the_budget():
    assert absorbed(NEED, 2.0, previous=LABELS, prices=ONLY_BALANCE._replace(change_of_zone=0.1)) == []


def test_the_cost_of_shape_is_width_and_unevenness():
    work = np.array([[1.0], [1.0], [2.0], [4.0]])
    nodes = Nodes(
        np.ones(4), work, STREET[:4, :4], np.zeros((1, 4), np.int32), np.zeros(4, bool), np.zeros(4)
    )
    # The zones' work is 2 and 6, which is 2 from the mean, and each is one minute wide.
    cost = cost_of_shape(zones_of(nodes, np.array([0, 0, 1, 1]), 2), Prices(0.5, 0.25, 9.0, 0.0))
    assert cost == 2 * 2**2 + 2 * (0.5 + 0.25 * 2)
