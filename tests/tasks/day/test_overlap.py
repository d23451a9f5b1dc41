import random
from datetime import datetime, timedelta

import pytest

from tests.helpers import HEADER, read, select, store, trips_by_day, write

DAY = "2024-05-13"


def rides(count=150, stations=30, seed=0):
    """Return random (start, origin, destination). About every tenth is a group ride of two people."""
    draw, found = random.Random(seed), []
    while len(found) < count:
        start = datetime.fromisoformat(DAY) + timedelta(seconds=draw.randrange(7 * 3600, 11 * 3600))
        found += [(start, draw.randint(1, stations), draw.randint(1, stations))] * (
            1 + (len(found) % 10 == 0)
        )
    return sorted(found[:count])


def save(name, some, clock=lambda start: start, prefix=""):
    return write(
        f"dumps/{name}.csv", HEADER, *(f"{clock(s)},,{prefix}{a},{prefix}{b}" for s, a, b in some)
    ).parent


CLOCKS = {
    "same": lambda start: start,
    "cut to the minute": lambda start: start.replace(second=0),
    "rounded to the minute": lambda start: (start + timedelta(seconds=30)).replace(second=0),
    "cut to the hour": lambda start: start.replace(minute=0, second=0),
    "rounded to the hour": lambda start: (start + timedelta(minutes=30)).replace(minute=0, second=0),
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("parts", [(slice(0, 100), slice(100, None)), (slice(0, None, 2), slice(1, None, 2))])
def test_rides_in_a_whole_file_and_in_its_parts_count_once_with_the_more_precise_times(clock, parts):
    save("whole", rides(), CLOCKS[clock])
    for number, part in enumerate(parts):
        save(number, rides()[part])
    found = read("dumps")
    assert [trip[0] for trip in found.trips] == [str(start) for start, _, _ in rides()]
    assert found.reasons == {"duplicate_trip": 150}


def test_windows_that_overlap_in_part():
    save("a", rides()[:100])
    assert len(read(save("b", rides()[70:])).trips) == 150


@pytest.mark.parametrize("clock", ["same", "cut to the hour"])
@pytest.mark.parametrize("stations", [4, 30])
def test_files_with_different_rides_of_one_day_all_count(clock, stations):
    everyone = rides(stations=stations)
    group = [everyone[75]] * 12
    save("a", everyone[:75] + group, CLOCKS[clock])
    save("b", group + everyone[75:], CLOCKS[clock])
    assert len(read("dumps").trips) == 174
    save("a", everyone[::2], CLOCKS[clock])
    save("b", everyone[1::2], CLOCKS[clock])
    assert len(read("dumps").trips) == 150


def test_a_doubtful_overlap_fails_a_check_that_names_both_files(cli):
    save("a", rides())
    save("b", rides()[::2] + rides(75, seed=1))
    assert "files_distinct" in cli("run", "dumps").err
    assert (
        "a.csv and b.csv" in select("SELECT observed FROM checks WHERE expectation = 'files_distinct'")[0][0]
    )
    assert trips_by_day() == {DAY: 300}
    assert "a.csv and b.csv may hold the same rides" in read(save("b", rides(), prefix="X")).notes


def test_a_day_that_was_counted_twice_is_out_of_date(monkeypatch):
    from bikezones.tasks.day import loading
    from bikezones.tasks.intake import recipes

    save("a", rides())
    save("b", rides(), CLOCKS["cut to the minute"])
    write("dumps/alone.csv", HEADER, "2024-05-14 08:00:00,,1,2")
    with monkeypatch.context() as patch:
        patch.setattr(recipes, "ALGORITHM_VERSION", 1)
        patch.setattr(loading, "reject_duplicate_rides", lambda *_: ([], []))
        assert [run.trips for run in store()] == [300, 1]
    assert [run.trips for run in store()] == [150]
