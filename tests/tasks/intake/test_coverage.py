from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.intake.backlog import backlog_for
from bikezones.tasks.intake.coverage import Coverage
from bikezones.tasks.intake.pull import pull
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import select
from tests.tasks.intake.exports import between, deliver, may, rides, save

WEEK = rides(may(13), may(17), per_hour=12)
WEDNESDAY = date(2024, 5, 15)


def coverage(*files):
    for number, some in enumerate(files):
        save(some, f"dumps/{number}.csv")
    return Coverage(pull("dumps", Settings()).ledger.counting("auto"))


@pytest.mark.parametrize("hour", [1, 9, 19, 22])
@pytest.mark.parametrize("is_its_own_file", [False, True])
def test_the_first_hours_of_a_day_are_not_its_dump(hour, is_its_own_file):
    before, begun = between(WEEK, may(13), may(15)), between(WEEK, may(15), may(15, hour))
    found = coverage(before, begun) if is_its_own_file else coverage(before + begun)
    assert found.missing_hours(WEDNESDAY) == [(hour, 24)]
    assert (found.has_ended(date(2024, 5, 14)), found.has_ended(WEDNESDAY)) == (True, False)


@pytest.mark.parametrize("is_its_own_file", [False, True])
def test_a_small_day_is_whole(is_its_own_file):
    before, snow = between(WEEK, may(13), may(15)), rides(may(15, 9), may(15, 16), per_hour=2)
    found = coverage(before, snow) if is_its_own_file else coverage(before + snow)
    assert (found.has_ended(WEDNESDAY), found.missing_hours(WEDNESDAY)) == (True, [])


def test_hours_in_which_the_system_is_always_closed_are_not_missing():
    found = coverage(*(between(WEEK, may(day, 6), may(day, 20)) for day in (13, 14, 15)))
    assert (found.has_ended(WEDNESDAY), found.missing_hours(WEDNESDAY)) == (True, [])


def test_a_stray_ride_does_not_make_its_day_whole():
    assert not coverage([*between(WEEK, may(13), may(15, 9)), WEEK[-290], WEEK[-1]]).has_ended(WEDNESDAY)


def test_several_rides_dated_tomorrow_do_not_make_today_whole():
    assert not coverage(
        between(WEEK, may(13), may(15, 9)) + between(WEEK, may(16, 10), may(16, 11))
    ).has_ended(WEDNESDAY)


def test_a_quiet_morning_at_the_end_of_an_export_is_not_a_small_day():
    weekdays = [ride for ride in between(WEEK, may(13), may(15)) if ride[0].hour >= 5]
    assert not coverage(weekdays + rides(may(15, 5), may(15, 9), per_hour=2)).has_ended(WEDNESDAY)


def test_a_day_that_closed_early_stops_being_partial_when_a_later_version_spans_it():
    early = between(WEEK, may(13), may(15, 15))
    assert deliver(early)[-1].partial_note
    assert [run.partial_note for run in deliver(early + between(WEEK, may(16), may(17)))] == [None, None]


def test_a_day_without_rides_has_ended_only_if_a_file_spans_it():
    assert not coverage(between(WEEK, may(13), may(15))).has_ended(WEDNESDAY)
    assert coverage([ride for ride in WEEK if ride[0].day != 15]).has_ended(WEDNESDAY)


def test_a_skipped_export_leaves_a_hole_that_is_not_waited_for():
    found = coverage(between(WEEK, may(13), may(15, 6)), between(WEEK, may(15, 12), may(17)))
    assert (found.has_ended(WEDNESDAY), found.missing_hours(WEDNESDAY)) == (True, [(6, 12)])


def test_a_partial_day_says_so_until_it_is_built_with_the_rest(cli):
    def notices():
        cli("report", "--date", "2024-05-14", "--out", "report.html")
        ((notes,),) = select("SELECT notes FROM runs WHERE live AND day = '2024-05-14'")
        texts = notes, cli("status").out, Path("report.html").read_text(encoding="utf-8")
        return ["no file has its rows from 09:00 to 24:00" in text for text in texts]

    cli("backfill", save(between(WEEK, may(13), may(14, 9))).parent, "--period-minutes", 1440)
    assert notices() == [True] * 3
    cli("backfill", save(between(WEEK, may(14, 9), may(15))).parent, "--period-minutes", 1440)
    assert notices() == [False] * 3


@pytest.mark.parametrize("city", ["london", "chicago-2013", "new-york-2017"])
def test_real_days_are_whole(real_data, city):
    found = Coverage(pull(str(real_data / "cities" / city / "dumps"), Settings()).ledger.counting("auto"))
    days = [day for day, departures in found.departures().items() if departures > 50]
    assert days
    assert {day: hours for day in days if (hours := found.missing_hours(day))} == {}


@pytest.mark.parametrize("hour", [1, 9])
def test_a_day_that_has_only_begun_is_no_measure_of_the_usual_volume(hour):
    week = rides(may(13), may(18), per_hour=12)
    save(between(week, may(13), may(16, hour)), "dumps/export.csv")
    save(between(week, may(17), may(17, hour)), "dumps/later.csv")
    settings = Settings()
    backlog = backlog_for(pull("dumps", settings), None, None, Warehouse(settings), settings)
    monday_and_tuesday = len(between(week, may(13), may(15)))
    assert backlog.work(WEDNESDAY, WEDNESDAY, force=False)[0].typical_departures == monday_and_tuesday / 2
