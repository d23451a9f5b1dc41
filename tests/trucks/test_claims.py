"""Truck 1 stands loaded at a depot. Two empty stations are 4 minutes from it and from each other."""

import numpy as np
import pytest

from bikezones.trucks.claims import Claim, Request, route_around
from bikezones.trucks.dispatcher import Dispatcher, Start
from bikezones.trucks.reach import ANYONE, Reach
from bikezones.trucks.routing import Handling
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.value import value_stock

DEPOT, BUSY, QUIET = range(3)
NOW, LOADED = 30, Start(DEPOT, None, 20)


def stations_visited(*claims, owner=2, start=LOADED):
    """Return the route of truck 1, if the busy station is in the zone of `owner`."""
    tuning, rates = Tuning(), np.zeros((3, 2, 12))
    rates[BUSY, 0, :6], rates[QUIET, 0, :6] = 8, 2
    values = value_stock(rates, np.array([1, 90, 20]), np.ones(12, dtype=bool), tuning.outlook)
    travel = Travel(np.zeros(3), np.arange(3) / 100, 4.5, 4.0 * (1 - np.eye(3)))
    dispatcher = Dispatcher(values, travel, Handling(20, 3.0, 0.5), tuning.search)
    request = Request(1, start, np.array([False, True, True]), NOW, 120)
    stock, reach = np.zeros(3, dtype=np.int64), Reach(np.array([1, owner, 1]))
    route = route_around(claims, request, reach, stock, dispatcher, tuning.fleet_policy)
    assert not stock.any()
    assert request.may_serve[BUSY]
    return [visit.station for visit in route if visit.bikes > 0]


def test_without_claims_the_busy_station_comes_first():
    assert stations_visited()[0] == BUSY


@pytest.mark.parametrize("owner", [1, 2])
def test_another_trucks_current_stop_may_only_come_later(owner):
    assert stations_visited(Claim(BUSY, NOW + 60, 2, True), owner=owner) == [QUIET, BUSY]


def test_the_other_trucks_bikes_count_until_it_has_arrived():
    assert stations_visited(Claim(BUSY, NOW + 1, 80, True)) == [QUIET]
    assert stations_visited(Claim(BUSY, NOW - 1, 80, True)) == [QUIET, BUSY]


def test_a_later_stop_is_left_to_the_other_truck_unless_this_one_is_ten_minutes_sooner():
    assert BUSY not in stations_visited(Claim(BUSY, NOW + 4 + 10, 20, False))
    assert stations_visited(Claim(BUSY, NOW + 4 + 11, 20, False))[0] == BUSY
    assert BUSY not in stations_visited(Claim(BUSY, NOW + 60, 20, False), start=Start(load=20))


def test_a_helper_does_not_reserve_a_later_stop_against_the_zones_own_truck():
    assert stations_visited(Claim(BUSY, NOW + 1, 20, False), owner=1)[0] == BUSY


@pytest.mark.parametrize("is_current", [True, False])
def test_without_zones_every_claim_holds(is_current):
    assert stations_visited(Claim(BUSY, NOW + 60, 2, is_current), owner=ANYONE) == [QUIET]
