import numpy as np
import pytest

from bikezones.trucks import zone_annealing as annealing
from bikezones.trucks.forecast import SLOTS, expected_rates
from bikezones.trucks.needs import Needs
from bikezones.trucks.pieces import borders_between, pieces_of
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Balance, Pooling, Tuning
from bikezones.trucks.zones import Earlier, Rules, balance_terms_of, geographic_zones, shift_zones

EAST, NORTH = np.divmod(np.arange(120), 12)  # Ten columns of twelve stations, 300 m apart.
GRID = Travel(NORTH * 0.0027, EAST * 0.0027, 4.5)


def needs(net):
    collect, deliver = (np.repeat(np.maximum(side, 0)[:, None], 8, axis=1) for side in (net, -net))
    return Needs(collect, deliver, (collect + deliver) / 8)


def balance_terms(net, trucks):
    return balance_terms_of(needs(net), trucks, Balance())


def zones(net, trucks=4, travel=GRID, rules=None, earlier=None):
    return shift_zones(travel, balance_terms(net, trucks), trucks, rules or Rules(), earlier, 0, Tuning())


def test_the_price_of_each_move_is_the_change_in_the_recomputed_cost():
    random = np.random.default_rng(0)
    minutes, size = random.uniform(1, 9, (12, 12)), random.integers(2, 4, 12).astype(float)
    nodes = annealing.Nodes(
        size,
        random.normal(size=(12, 3)),
        minutes + minutes.T,
        np.zeros((1, 12), np.int32),
        np.zeros(12, bool),
        np.arange(12) % 3,
    )
    prices, state = annealing.Prices(0.7, 0.2, 0.3, 0.0), annealing.zones_of(nodes, np.arange(12) % 3, 3)

    def cost(labels):
        total = 0.3 * size[labels != nodes.previous_zone].sum()
        for inside in (labels == zone for zone in range(3)):
            count = size[inside].sum()
            total += (0.7 + 0.2 * count) * nodes.minutes[np.ix_(inside, inside)].sum() / (count * (count - 1))
            total += (nodes.balance_terms[inside].sum(axis=0) ** 2).sum()
        return total

    for node in range(7):
        target, before = (state.label[node] + 1) % 3, cost(state.label)
        priced = annealing.price(nodes, state, prices, node, target)
        annealing.move(nodes, state, node, target)
        assert priced == pytest.approx(cost(state.label) - before)


def test_zones_are_balanced_and_even_in_work_and_change_little_from_day_to_day():
    # Riders go from east to west, most of all in the south.
    net = np.where(EAST < 5, 1.0, -1.0) * np.where(NORTH < 3, 4, 1)
    labels = zones(net, 3)
    work = np.bincount(labels, np.abs(net))
    assert work.max() < 1.25 * work.min()
    assert np.abs(np.bincount(labels, net)).max() < 0.15 * work.mean()
    tomorrow = net * np.random.default_rng(0).uniform(0.8, 1.2, 120)
    assert (zones(tomorrow, 3, earlier=Earlier(labels, True)) == labels).mean() > 0.9


def test_workload_zones_are_even_in_work_and_take_no_notice_of_which_way_bikes_go():
    work = np.where(NORTH < 3, 4.0, 1.0)
    one_way, scattered = (
        shift_zones(
            GRID, balance_terms_of(needs(sign * work), 4, tuning.balance), 4, Rules(), None, 0, tuning
        )
        for tuning in [Tuning().for_workload_zones()]
        for sign in (np.where(EAST < 5, 1, -1), np.random.default_rng(0).choice([-1, 1], 120))
    )
    assert one_way.tolist() == scattered.tolist()
    assert np.bincount(one_way, work).max() < 1.1 * np.bincount(one_way, work).min()
    geographic = geographic_zones(GRID.lat, GRID.lon, 4, 0)
    assert np.bincount(geographic, work).max() > 1.5 * np.bincount(geographic, work).min()
    widths = [
        np.mean([GRID.mean_km(np.flatnonzero(z == n)) for n in range(4)]) for z in (one_way, geographic)
    ]
    assert widths[0] <= 1.2 * widths[1]


@pytest.mark.parametrize("bridge", [0, 60])
def test_a_river_with_one_bridge_separates_zones(bridge):
    """A synthetic city, whose riders all cross its river in the same direction."""
    everyone, is_west = np.arange(120), EAST < 5
    west_end, east_end = 48 + bridge // 10, 60 + bridge // 10
    road = GRID.minutes(everyone, everyone)
    to_bridge = np.where(is_west, road[west_end], road[east_end])
    matrix = np.where(is_west[:, None] == is_west, road, to_bridge[:, None] + 15 + to_bridge)

    def zones_on_both_banks(travel):
        labels = zones(np.where(is_west, 1.0, -1.0), travel=travel)
        return len(set(labels[is_west]) & set(labels[~is_west]))

    assert zones_on_both_banks(GRID) >= 3
    assert zones_on_both_banks(Travel(GRID.lat, GRID.lon, 4.5, matrix)) == 0


def test_pins_and_groups_hold():
    labels = zones(np.ones(120), rules=Rules({0: 3, 1: 2, 119: 3}, [[5, 60, 110]]))
    assert labels[[0, 1, 119]].tolist() == [3, 2, 3]
    assert labels[5] == labels[60] == labels[110]
    assert set(labels) == {0, 1, 2, 3}


def test_as_many_trucks_as_stations():
    few = GRID.among(np.arange(5))
    assert sorted(zones(np.ones(5), 5, few, Rules({0: 4}))) == [0, 1, 2, 3, 4]


def test_the_forecast_beats_the_plain_mean_and_knows_when_a_station_opened():
    random, hours = np.random.default_rng(0), np.arange(SLOTS) / 4
    morning, evening = (np.exp(-((hours - peak) ** 2) / 3) for peak in (8, 18))
    homes, sizes = random.uniform(size=(60, 1)), random.uniform(1, 4, (60, 1, 1))
    true = sizes * np.stack(
        [homes * morning + (1 - homes) * evening, homes * evening + (1 - homes) * morning], axis=1
    )
    events = random.poisson(true, (4, *true.shape))
    events[:3, 0] = 0
    rates = expected_rates(events, np.ones(4, bool), Pooling())
    assert np.abs(rates - true).sum() < 0.5 * np.abs(events.mean(axis=0) - true).sum()
    assert rates[0].sum() == pytest.approx(true[0].sum(), rel=0.3)


def test_zones_end_with_fewer_stray_pieces_if_there_is_a_budget_for_it():
    terms, everyone = balance_terms(np.random.default_rng(0).normal(size=120) ** 3, 6), np.arange(120)
    borders = borders_between(GRID.minutes(everyone, everyone))

    def pieces(budget):
        tuning = Tuning(balance=Balance(stray_budget=budget))
        return pieces_of(shift_zones(GRID, terms, 6, Rules(), None, 0, tuning), borders).max() + 1

    assert pieces(np.inf) == 6 < pieces(0.0)
