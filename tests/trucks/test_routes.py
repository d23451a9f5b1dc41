import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from bikezones.trucks import Parameters, Station, Truck, dispatch
from bikezones.trucks.dispatcher import Start
from bikezones.trucks.gains import gains_of
from bikezones.trucks.tuning import Outlook
from bikezones.trucks.value import value_stock
from tests.trucks.naive import RouteOracle, naive_gains, small_zone


def test_expected_failures_are_those_of_the_continuous_chain():
    docks, pickups, returns, slots = 6, 3.0, 2.0, 8
    generator = np.zeros((docks + 2, docks + 2))  # The last state counts failures.
    for stock in range(docks + 1):
        for rate, to in ((pickups, stock - 1), (returns, stock + 1)):
            fits = 0 <= to <= docks
            generator[stock, to if fits else -1] += rate
            generator[stock, stock] -= rate * fits
    rates = np.array([[[pickups] * slots, [returns] * slots]])
    plain = Outlook(fade_hours=1e9, overdispersion=0.0)
    values = value_stock(rates, np.array([docks]), np.ones(slots, dtype=bool), plain)
    assert values.failures[0] == pytest.approx(expm(generator * slots)[:-1, -1], rel=0.01)


@pytest.mark.parametrize("minute", [0.0, 7.0, 41.5])
def test_gains_equal_the_naive_ones(minute):
    dispatcher, stock = small_zone(6, 8, seed=1)
    stations = np.array([4, 0, 3])
    gains = gains_of(dispatcher.values, stations, stock, minute, 7, 8)
    assert gains.docks.tolist() == dispatcher.values.docks[stations].tolist()
    for index, station in enumerate(stations):
        averted, expected_stock = naive_gains(dispatcher.values, station, stock[station], minute, 7, 8)
        by_step = [[of_step[bikes] for bikes in range(-8, 9)] for of_step in averted]
        assert gains.averted[index] == pytest.approx(np.array(by_step))
        assert gains.stock[index] == pytest.approx(expected_stock)


def test_routes_earn_within_two_percent_of_the_optimum():
    optimality_gaps = []
    for seed in range(12):
        dispatcher, stock = small_zone(5, 6, seed)
        route, oracle = (
            dispatcher.route(stock, 0, np.arange(5), Start(0, None, 3), 1e9),
            RouteOracle(dispatcher, stock),
        )
        for visit in route:
            assert visit.averted == pytest.approx(oracle.averted_by(visit.station, visit.minute, visit.bikes))
        optimality_gaps.append(1 - oracle.of_route(route) / oracle.optimum(3))
    assert min(optimality_gaps) > -1e-6
    assert np.mean(optimality_gaps) < 0.02


@settings(max_examples=25)
@given(st.integers(1, 60), st.integers(1, 30), st.integers(0, 99), st.floats(0, 200))
def test_every_route_can_be_driven(stations, capacity, seed, until):
    dispatcher, stock = small_zone(stations, capacity + 2, seed)
    here, clock, load, everyone = 0, 0.0, seed % capacity, np.arange(stations)
    for visit in dispatcher.route(stock, 0, everyone, Start(here, None, load), until):
        assert visit.minute == pytest.approx(
            clock + dispatcher.travel.minutes(everyone, everyone)[here, visit.station]
        )
        here, clock, load = visit.station, visit.minute + 3 + 0.5 * abs(visit.bikes), load - visit.bikes
        assert 0 <= load == visit.load <= capacity + 2
        assert visit.minute < until


def station(name, north_km, bikes, pickups=0.0, returns=0.0):
    return Station(
        id=name,
        lat=48 + north_km / 111.195,
        lon=11,
        bikes=bikes,
        docks=20,
        pickups=[pickups] * 16,
        returns=[returns] * 16,
    )


FULL_AND_EMPTY = [station("offices", 0, 20, returns=3), station("homes", 1, 0, pickups=3)]


def test_bikes_go_from_the_full_station_to_the_empty_one():
    first, second = dispatch(
        FULL_AND_EMPTY, [Truck(id="van", station="offices")], Parameters(truck_capacity=10)
    )[:2]
    assert (first.station, first.minutes, first.bikes) == ("offices", 0, -10)
    assert (second.station, second.bikes, second.load) == ("homes", 10, 0)
    assert second.minutes == pytest.approx(3 + 10 * 0.5 + 60 * 1.35 / 18, abs=0.01)
    assert 5 < second.failures_averted <= 10


def test_a_truck_keeps_to_its_zone_its_matrix_and_its_shift():
    trucks = [Truck(id=1, position=(48, 11), load=10), Truck(id=2, station="offices", load=10)]
    zoned = [replace(FULL_AND_EMPTY[0], truck=1), replace(FULL_AND_EMPTY[1], truck=2)]
    stops = dispatch(zoned, trucks, travel_minutes={("offices", "homes"): 30})
    assert [(stop.truck, stop.station, stop.minutes) for stop in stops] == [
        (1, "offices", 0),
        (2, "homes", 30),
    ]
    assert dispatch(zoned, trucks[1:], Parameters(minutes_left=29), {("offices", "homes"): 30}) == []


@pytest.mark.parametrize("load", [0, 10, 20])
def test_a_truck_with_no_worthwhile_stop_gets_no_stops(load):
    assert (
        dispatch([station("a", 0, 10, 0.1, 0.1), station("b", 1, 10)], [Truck(id=1, station="a", load=load)])
        == []
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ([], []),
        ([station("a", 0, 21)], []),
        ([station("a", 0, 1, -1)], []),
        (FULL_AND_EMPTY, [Truck(id=1, load=21)]),
        (FULL_AND_EMPTY, [Truck(id=1, station="x")]),
        (FULL_AND_EMPTY, [], None, {("homes", "offices"): -1}),
    ],
)
def test_unusable_input(arguments):
    with pytest.raises(ValueError, match=r"need|Give|must"):
        dispatch(*arguments)


def test_it_needs_neither_prefect_nor_duckdb():
    script = (
        "import sys, bikezones.trucks; print({'prefect', 'duckdb', 'great_expectations'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
