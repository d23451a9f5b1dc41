import numpy as np
import polars as pl
import pytest

from benchmarks.censoring import play_without_trucks
from bikezones.trucks.forecast import PICKUPS, RETURNS, SLOTS
from bikezones.trucks.hidden_demand import Hidden, Recorded, Routes, estimate_hidden, mended_counts
from bikezones.trucks.tuning import Mending

MORNING = slice(32, 40)  # From 08:00 to 10:00.


def steady(days=1, stations=6):
    """Stations along a street, ever further apart. Each has 4 pick-ups and 4 returns in every slot."""
    counts, by_slot = np.full((days, stations, 2, SLOTS), 4), np.zeros((days, stations, SLOTS))
    lat = 48 + np.arange(stations) ** 2 / 1000
    return Recorded(counts, np.zeros(counts.shape), by_slot, by_slot + 1, lat, np.full(stations, 11.0))


def empty(city, station, slots=MORNING, day=-1):
    city.out[day, station, PICKUPS, slots], city.counts[day, station, PICKUPS, slots] = 1, 0


def full(city, station, docking_at):
    city.out[-1, station, RETURNS, MORNING], city.counts[-1, station, RETURNS, MORNING] = 1, 0
    city.counts[-1, docking_at, RETURNS, MORNING] += 4


def estimate(city, is_like=None):
    return estimate_hidden(city, np.array(is_like or [True] * len(city.counts)), Mending())


def test_an_empty_station_hides_its_usual_riders_even_on_the_first_day():
    city = steady()
    empty(city, 2)
    riders = estimate(city).riders
    assert riders[0, 2, PICKUPS, MORNING] == pytest.approx([4] * 8, rel=0.02)
    assert np.count_nonzero(riders) == 8


def test_part_of_a_slot_hides_that_part_of_its_riders():
    city = steady()
    city.out[0, 2, PICKUPS, MORNING], city.counts[0, 2, PICKUPS, MORNING] = 0.25, 3
    assert estimate(city).riders.sum() == pytest.approx(8, rel=0.02)


def test_a_station_that_is_always_empty_in_the_rush_gets_the_rush_of_the_others():
    city = steady(days=3)
    city.counts[:, :, PICKUPS, MORNING] = 12
    empty(city, 2, day=slice(None))
    assert estimate(city).riders[-1].sum() == pytest.approx(8 * 12, rel=0.2)


def test_a_quiet_day_hides_fewer_riders():
    city = steady(days=4)
    city.counts[-1] = 1
    empty(city, 2)
    assert estimate(city).riders.sum() == pytest.approx(8, rel=0.15)


def test_days_of_the_other_kind_count_for_less():
    city = steady(days=3)
    city.counts[0, 2] = 16
    empty(city, 2)
    usual_rate = (0.2 * 16 + 2 * 4) / 2.2
    riders = estimate(city, [False, True, True]).riders.sum()
    assert 8 * 4 < riders < 8 * usual_rate * 1.1 < estimate(city).riders.sum()


@pytest.mark.parametrize("reason", ["closed", "not built"])
def test_time_without_service_does_not_lower_the_rate(reason):
    city = steady(days=3, stations=40)
    city.counts[:2, 2] = 0
    if reason == "closed":
        city.closed[:2, 2] = 1
    else:
        city.known[:2, 2] = 0
    empty(city, 2)
    riders = estimate(city).riders
    assert (riders[:2].sum(), riders[2].sum()) == pytest.approx((0, 32), rel=0.05)


def test_days_without_a_history_hide_nothing_but_tell_the_rate():
    city = steady(days=2, stations=40)
    city.known[0] = 0
    empty(city, 2, slice(None))
    riders = estimate(city).riders
    assert (riders[0].sum(), riders[1].sum()) == pytest.approx((0, 4 * SLOTS), rel=0.05)


def test_returns_are_moved_back_from_the_nearest_station_with_room():
    city = steady()
    full(city, 0, docking_at=2)
    full(city, 1, docking_at=2)
    hidden = estimate(city)
    assert hidden.riders[0, :, RETURNS].sum(axis=1) == pytest.approx([32, 32, 0, 0, 0, 0], rel=0.05)
    assert hidden.diverted[0].sum(axis=1) == pytest.approx([0, 0, 64, 0, 0, 0], rel=0.05)
    assert hidden.diverted.sum() == pytest.approx(hidden.riders.sum())


def test_no_returns_are_hidden_if_the_neighbour_received_none():
    city = steady()
    full(city, 0, docking_at=1)
    city.counts[0, 1, RETURNS, MORNING] = 0
    assert estimate(city).riders.sum() == 0


def test_a_full_station_without_a_position_hides_its_usual_returns():
    city = steady()
    full(city, 0, docking_at=1)
    city.lat[0] = city.lon[0] = np.nan
    hidden = estimate(city)
    assert (hidden.riders.sum(), hidden.diverted.sum()) == pytest.approx((32, 0), rel=0.25)


@pytest.mark.parametrize("slots", [slice(None), slice(32, 64)])
def test_a_feed_that_is_stuck_at_no_bikes_while_riders_leave_hides_few(slots):
    city = steady()
    city.out[0, 2, PICKUPS, slots] = 1
    assert estimate(city).riders.sum() < 0.25 * city.counts[0, 2, PICKUPS, slots].sum()


def test_a_station_with_few_trips_hides_at_most_twice_as_many():
    city = steady()
    city.counts[0, 2], city.out[0, 2, :, 1:] = 0, 1
    city.counts[0, 2, PICKUPS, 0] = 3
    assert estimate(city).riders[0, 2, PICKUPS].sum() == pytest.approx(6)


def test_a_station_without_any_trip_hides_nothing():
    city = steady()
    city.counts[0, 2], city.out[0, 2, PICKUPS] = 0, 1
    assert estimate(city).riders.sum() == 0


def test_mending_adds_hidden_rides_with_their_returns_and_moves_diverted_returns():
    counts = np.ones((1, 3, 2, SLOTS), dtype=np.int64)
    hidden = Hidden(np.zeros(counts.shape), np.zeros((1, 3, SLOTS)))
    hidden.riders[0, 0, PICKUPS, [10, 95]] = 8
    hidden.riders[0, 1, RETURNS, 50] = hidden.diverted[0, 2, 50] = 0.5
    routes = Routes(np.array([0, 0]), np.array([0, 0]), np.array([1, 2]), np.array([0.75, 0.25]))
    change = (mended_counts(counts, hidden, routes) - counts)[0]
    assert {tuple(cell): change[tuple(cell)] for cell in np.argwhere(change).tolist()} == {
        (0, PICKUPS, 10): 8,
        (1, RETURNS, 11): 6,
        (2, RETURNS, 11): 2,
        (0, PICKUPS, 95): 8,
        (1, RETURNS, 0): 6,
        (2, RETURNS, 0): 2,
        (1, RETURNS, 50): 0.5,
        (2, RETURNS, 50): -0.5,
    }


def test_the_estimate_is_near_the_truth_in_a_simulated_city_of_commuters():
    days, size, random = 5, 60, np.random.default_rng(0)
    city = steady(days, size)._replace(lat=48 + random.random(size) / 30, lon=11 + random.random(size) / 30)
    stations = pl.DataFrame({"lat": city.lat, "lon": city.lon, "capacity": 24})
    city.counts[:], truth = 0, np.zeros(2)
    homes, offices, anywhere = (0, 30), (30, 60), (0, 60)
    for day in range(days):
        wanted = []
        for count, hour, hours, *ends in (
            (600, 8, 1.5, homes, offices),
            (600, 17, 1.5, offices, homes),
            (2500, 13, 4, anywhere, anywhere),
        ):
            starts = (3600 * random.normal(hour, hours, count).clip(0, 23)).astype(int)
            wanted += zip(starts, starts + 600, *(random.integers(*end, count) for end in ends), strict=True)
        played = play_without_trucks(wanted, stations)
        for start, end, origin, destination in played.rides:
            city.counts[day, origin, PICKUPS, start // 900] += 1
            city.counts[day, destination, RETURNS, end // 900] += 1
        stock = np.array(played.stock).T.reshape(size, SLOTS, -1)
        city.out[day] = np.stack([stock == 0, stock == 24], axis=1).mean(axis=3)
        truth += np.bincount([kind for _, kind, _ in played.failures])
    assert truth.min() > 500
    assert estimate(city).riders.sum(axis=(0, 1, 3)) == pytest.approx(truth, rel=0.15)
