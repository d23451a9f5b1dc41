"""Which answers are stored, and under which time, on cases worked out on paper."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from bikezones.tasks.availability.record_choice import Chooser
from bikezones.tasks.availability.record_rows import Reading

START = datetime(2024, 5, 14, 8, tzinfo=UTC)


def at(minute):
    return START + timedelta(minutes=minute)


def stock(bikes):
    return pl.DataFrame({"station_id": ["a"], "num_bikes_available": [bikes]})


def stored(answers, last=None):
    """Take the minute of the fetch, the feed's minute and the bikes. Return the minute and bikes of each reading."""
    chooser, readings = Chooser(None, last and Reading(at(last[0]), stock(last[1]))), []
    for fetched, written, bikes in answers:
        readings += chooser.offer(stock(bikes), None if written is None else at(written), at(fetched))
    return [((reading.time - START) / timedelta(minutes=1), reading.stations[0, 1]) for reading in readings]


@pytest.mark.parametrize("has_time", [True, False])
def test_a_quiet_night_is_stored_every_quarter_of_an_hour(has_time):
    answers = [(minute, minute if has_time else None, 4) for minute in range(50)]
    assert stored(answers) == [(0, 4), (15, 4), (30, 4), (45, 4)]


def test_a_frozen_feed_stores_nothing_more():
    assert stored([(minute, 0, 4) for minute in range(1, 100)]) == [(0, 4)]


def test_the_skipped_reading_keeps_a_freeze_of_35_minutes_known():
    answers = [(minute, min(minute, 14), 4) for minute in range(49)] + [(49, 49, 5)]
    assert stored(answers) == [(0, 4), (14, 4), (49, 5)]


def test_a_stuck_time_loses_no_change_and_then_counts_as_no_time():
    answers = [(minute, 0, 4 + (minute >= 3) + (minute >= 20)) for minute in range(1, 40)]
    assert stored(answers) == [(0, 4), (3, 5), (20, 6), (35, 6)]


def test_one_change_under_the_same_time_does_not_excuse_a_freeze():
    assert stored([(0, 0, 4)] + [(minute, 0, 5) for minute in range(1, 90)]) == [(0, 4), (1, 5)]


def test_an_older_copy_from_a_cache_is_skipped():
    assert stored([(2, 2, 4), (3, 1, 9), (4, 4, 5)]) == [(2, 4), (4, 5)]


def test_a_feed_whose_clock_is_set_back_or_runs_ahead_gets_the_time_of_the_fetch():
    assert stored([(0, 0, 4), (1, -59, 5), (2, -58, 6), (3, 63, 7)]) == [(0, 4), (1, 5), (2, 6), (3, 7)]


def test_times_rise_even_if_the_own_clock_is_set_back():
    (first, _), (second, _) = stored([(10, None, 4), (5, None, 5)])
    assert first == 10 < second < 10.1


def test_a_restart_neither_repeats_a_frozen_answer_nor_backdates_a_change():
    assert stored([(60, 0, 4), (80, 0, 4)], last=(0, 4)) == []
    assert stored([(60, 0, 5)], last=(0, 4)) == [(60, 5)]


@pytest.mark.parametrize(
    ("zone", "fetched", "expected"),
    [("Europe/Paris", (0, 31), (0, 30)), ("Europe/Paris", (1, 31), (1, 30)), (None, (1, 31), (1, 31))],
)
def test_a_local_time_needs_the_zone_and_may_fall_in_the_repeated_hour(zone, fetched, expected):
    day = (2024, 10, 27)
    (reading,) = Chooser(zone, None).offer(
        stock(1), datetime(*day, 2, 30), datetime(*day, *fetched, tzinfo=UTC)
    )
    assert reading.time == datetime(*day, *expected, tzinfo=UTC)
