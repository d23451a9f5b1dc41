import numpy as np

from bikezones.trucks.simulation import City, Rides
from bikezones.trucks.travel import Travel

EIGHT = 8 * 3600


def city(stock, *rides):
    """Three stations of two docks in a row. The middle one is nearer to the last."""
    start, origin, destination, end = np.array(rides).T
    travel = Travel(np.array([0, 0.02, 0.03]), np.zeros(3), 4.5)
    return City(
        travel,
        np.full(3, 2),
        np.array(stock),
        [Rides(EIGHT + start * 1.0, origin, destination, EIGHT + end * 1.0)],
    )


def test_a_morning_worked_on_paper():
    played = city([1, 2, 1], (0, 0, 1, 10), (30, 0, 2, 900))
    played.finish()
    assert (played.failed_pickups, played.failed_returns) == ({(0, 8): 1}, {(1, 8): 1})
    assert played.stock == [0, 2, 2]
    assert played.empty_seconds == [14 * 3600]
    assert played.full_seconds == [16 * 3600 + 14 * 3600 - 60]


def test_in_one_second_returns_come_first_then_stops_then_pick_ups():
    played = city([1, 0, 0], (0, 0, 1, 100), (100, 1, 2, 200))
    played.run_until(EIGHT + 100)
    assert played.stop(EIGHT + 100, 1, -5, load=0, capacity=20) == -1
    played.finish()
    assert played.failed_pickups == {(1, 8): 1}


def test_a_stop_moves_what_stock_docks_and_truck_allow():
    played = city([1, 2, 0], (0, 0, 0, 0))
    assert [played.stop(0, *stop) for stop in ((0, 9, 9, 20), (1, -2, 19, 20), (2, 2, 1, 20))] == [1, -1, 1]
