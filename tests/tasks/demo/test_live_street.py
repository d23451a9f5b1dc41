from collections import Counter
from datetime import UTC, date, datetime

import httpx
import pytest

from bikezones.tasks.demo.clock import FastClock
from bikezones.tasks.demo.docks import Docks, Ride
from bikezones.tasks.demo.feed_server import serving_feed
from bikezones.tasks.demo.live_street import LiveStreet
from bikezones.tasks.demo.synthetic import SyntheticCity
from bikezones.tasks.settings import Settings

CITY, DAY = SyntheticCity(20), date(2024, 5, 16)


def at(written):
    return datetime.fromisoformat(f"2024-05-{written}").replace(tzinfo=UTC).timestamp()


def a_street(trips):
    return LiveStreet(CITY, Docks(CITY), DAY, trips)


def counts(street):
    return {
        entry["station_id"]: entry["num_bikes_available"] for entry in street.status()["data"]["stations"]
    }


def test_the_counts_follow_the_trips_across_midnight():
    street = a_street(30)  # So few that no station runs empty or full.
    expected, now = Counter(counts(street)), datetime(2024, 5, 17, 8, 30)
    for day in (DAY, date(2024, 5, 17)):
        for started, ended, origin, destination in CITY.trips(day, 30).iter_rows():
            expected[origin] -= started <= now
            expected[destination] += ended <= now
    assert expected != counts(street)
    street.advance(at("17 08:30"))
    assert counts(street) == expected


def test_a_busy_street_keeps_its_bikes_however_it_is_stepped():
    in_steps, at_once = a_street(5000), a_street(5000)
    bikes = sum(counts(in_steps).values())
    for now in range(int(at("16 00:00")), int(at("16 09:00")) + 1, 90):
        in_steps.advance(now)
        assert sum(counts(in_steps).values()) + len(in_steps.docks.under_way) == bikes
    at_once.advance(at("16 09:00"))
    assert in_steps.status() == at_once.status()
    entries = at_once.status()["data"]["stations"]
    assert min(entry["num_bikes_available"] for entry in entries) == 0
    assert min(entry["num_docks_available"] for entry in entries) >= 0


def test_a_truck_moves_only_what_the_station_allows():
    street = a_street(1)
    docks = street.docks.capacity[0]
    for bikes, left in ((-2, docks // 2 - 2), (-99, 0), (3, 3), (99, docks)):
        street.move("S00001", bikes)
        assert counts(street)["S00001"] == left


def test_a_bike_leaves_a_city_that_a_user_has_filled():
    docks = Docks(CITY)
    assert docks.start(Ride(end=60, start=0, origin=0, destination=1))
    docks.bikes[:] = docks.capacity
    docks.dock_until(60)
    assert (docks.bikes, docks.under_way) == (docks.capacity, [])


def test_the_feed_serves_the_counts_with_their_time():
    street = a_street(500)
    with serving_feed(street) as url:
        street.advance(at("16 08:00"))
        served = httpx.get(url, trust_env=False).json()
        assert httpx.get(url.replace("status", "information"), trust_env=False).status_code == 404
    assert (served, served["last_updated"]) == (street.status(), at("16 08:00"))


@pytest.mark.parametrize(
    ("shifts", "starts", "real_minutes", "then"),
    [
        ("06:00-14:00,14:00-22:00", "16 07:30", 39, "16 14:00"),
        ("06:00-14:00,14:00-22:00", "16 07:30", 88, "17 06:00"),
        ("06:00-08:00,12:00-13:00", "16 07:30", 3, "16 12:00"),
        ("05:00-07:00", "17 05:00", 6, "17 06:00"),
        ("22:00-06:00", "16 22:00", 18, "17 01:00"),
    ],
)
def test_the_clock_is_fast_and_skips_the_hours_without_a_shift(shifts, starts, real_minutes, then):
    real = [0]
    clock = FastClock(DAY, Settings(shifts=shifts).shifts, lambda: real[0])
    real[0] += 1000
    assert clock.now() == at(starts)
    clock.start()
    real[0] += 60 * real_minutes
    has_jumped = clock.skip_time_off()
    assert (clock.now(), has_jumped) == (at(then), at(then) != at(starts) + 600 * real_minutes)
