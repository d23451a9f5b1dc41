"""The rules in docs/deliveries.md, through the real parser and real days."""

import random
import shutil
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import HEADER, select, store, write
from tests.tasks.intake.exports import (
    accounts,
    assert_holds,
    between,
    cut_to_the_hour,
    deliver,
    may,
    rides,
    save,
    shifted,
)

WEEK = rides(may(13), may(17))
MONDAY, TUESDAY = between(WEEK, may(13), may(14)), between(WEEK, may(14), may(15))


def staged_rows():
    return select("SELECT count(*) FROM 'warehouse/staged/*/*.parquet'")[0][0]


@pytest.mark.parametrize("by", [0, 1], ids=["cut by start", "cut by end"])
def test_rows_wait_for_their_day_when_the_export_is_overwritten(by):
    busy = rides(may(13), may(16), per_hour=40)
    for day in (13, 14):
        deliver(between(busy, may(day, 9), may(day + 1, 9), by), last=may(day).date())
    assert_holds(between(between(busy, may(13, 9), may(16), by), may(13), may(15)))
    assert set(accounts()["latest.csv", 2, 15]) == {"waiting"}


def test_rides_that_were_uploaded_late_do_not_move_the_edge_of_a_rolling_export():
    busy = rides(may(13), may(16), per_hour=100, stations=99)
    uploaded = [
        (ride[1] + timedelta(minutes=n * 7 % 300 * (n % 20 == 0)), ride) for n, ride in enumerate(busy)
    ]
    deliver(
        *(
            [ride for at, ride in uploaded if first <= at < last]
            for first, last in ((may(13), may(15, 9)), (may(14, 9), may(17)))
        )
    )
    assert_holds(busy)


def test_a_file_from_another_source_replaces_only_its_own_stretch():
    for day in (13, 14):
        store(save(between(WEEK, may(day, 19), may(day + 1, 19)), f"{day}.csv"))
    other = rides(may(14, 10), may(14, 14), seed=1)
    store(save(other, "fix.csv"))
    whole = between(WEEK, may(13, 19), may(15, 19))
    assert_holds([ride for ride in whole if not other[0][0] <= ride[0] <= other[-1][0]] + other)
    store("13.csv")  # The source that ran last decides.
    assert_holds(whole)


def test_a_day_missing_from_the_middle_is_withdrawn_with_a_warning(caplog):
    mended = [ride for ride in WEEK if ride not in TUESDAY]
    deliver(WEEK, mended)
    assert_holds(mended)
    assert "latest.csv no longer has rows for 2024-05-14" in caplog.text
    assert accounts()["latest.csv", 1, 14] == {"withdrawn": len(TUESDAY)}


def test_an_upload_that_was_cut_short_loses_nothing_and_says_how_to_withdraw_the_rest(caplog):
    deliver(MONDAY + TUESDAY, short := between(WEEK, may(13), may(13, 15)))
    assert_holds(MONDAY + TUESDAY)
    assert "--forget-missing --from 2024-05-13 --to 2024-05-14" in caplog.text
    store(first=date(2024, 5, 13), last=date(2024, 5, 14), forget_missing=True)
    assert_holds(short)


@pytest.mark.parametrize(
    "strays", [rides(may(13, 12), may(13, 13), seed=1), rides(may(14, 22), may(14, 23), 1, 1)]
)
def test_a_few_strays_do_not_widen_the_stretch(strays):
    wednesday = between(WEEK, may(15), may(16))
    deliver(MONDAY, TUESDAY, strays + wednesday)
    assert_holds(MONDAY + TUESDAY + wednesday + strays)


@pytest.mark.parametrize(
    "corrected",
    [
        rides(may(13), may(14), seed=1),
        MONDAY[1::2],
        cut_to_the_hour(MONDAY),
        shifted(MONDAY, hours=5),
        shifted(MONDAY[:1], minutes=30) + MONDAY[1:],
    ],
    ids=["other rides", "half the rides", "rounded times", "another time zone", "the first ride"],
)
def test_a_correction_leaves_nothing_behind_at_the_edges(corrected):
    deliver(MONDAY, corrected)
    assert_holds(corrected)


@pytest.mark.parametrize(("every", "days"), [(7, -3), (100, 9)])
def test_some_rides_get_their_true_date(every, days):
    wrong = [shifted([ride], days=days)[0] if n % every == 0 else ride for n, ride in enumerate(MONDAY)]
    deliver(wrong, MONDAY + TUESDAY)
    assert_holds(MONDAY + TUESDAY)


@pytest.mark.parametrize("windows", [[(0, 48), (12, 60), (30, 72)], [(0, 72), (24, 96)], [(0, 48), (48, 72)]])
def test_a_timetable_is_not_taken_for_corrected_dates(windows):
    shuttle = [ride for days in range(4) for ride in shifted(MONDAY, days=days)]
    deliver(*(between(shuttle, may(13, first), may(13, last)) for first, last in windows))
    assert_holds(between(shuttle, may(13), may(13, windows[-1][1])))


def test_rounded_rides_that_look_alike_across_a_cut_all_count():
    busy = rides(may(13), may(15), per_hour=40, stations=3)
    halves = between(busy, may(13), may(13, 23.5)), between(busy, may(13, 23.5), may(15))
    deliver(*map(cut_to_the_hour, halves))
    assert_holds(cut_to_the_hour(busy))


def test_an_archived_file_is_not_replaced_by_look_alikes():
    members, visitors = (cut_to_the_hour(rides(may(13, 8), may(13, 18), seed, 60, 6)) for seed in (1, 2))
    store(save(members, "dumps/members.csv").parent)
    Path("dumps/members.csv").unlink()
    store(save(visitors, "dumps/visitors.csv").parent)
    assert_holds(members + visitors)


def test_shared_trip_ids_decide_between_files():
    twice = MONDAY + MONDAY[:60]
    save(MONDAY, "dumps/a.csv", range(len(MONDAY)))
    store(save(twice[-80:], "dumps/b.csv", range(len(twice) - 80, len(twice))).parent)
    assert_holds(twice)


def test_trip_ids_that_count_from_one_in_each_version_decide_nothing():
    for version in (MONDAY + TUESDAY, between(WEEK, may(13, 12), may(16))):
        store(save(version, ids=range(len(version))).parent)
    assert_holds(between(WEEK, may(13), may(16)))


def test_a_shared_trip_id_follows_its_ride_out_of_the_stretch():
    corrected = shifted(MONDAY[:1], hours=9) + MONDAY[40:]
    store(save(MONDAY, ids=range(len(MONDAY))).parent)
    store(save(corrected, ids=[0, *range(40, len(MONDAY))]).parent)
    assert_holds(corrected + MONDAY[1:40])


def test_the_setting_switches_the_inference_off_and_on_again():
    second = between(WEEK, may(13, 12), may(15))
    removed = second.pop(100)
    deliver(MONDAY + TUESDAY, second, deliveries="append", grace_hours=0)
    assert_holds(MONDAY + TUESDAY)
    for mode, wanted in (("replace", second), ("auto", [r for r in MONDAY + TUESDAY if r != removed])):
        store(deliveries=mode, grace_hours=0)
        assert_holds(wanted)
    deliver(MONDAY + TUESDAY, deliveries="append")  # The row that comes back counts once.
    assert_holds(MONDAY + TUESDAY)


def test_every_row_is_accounted_for():
    hourly = [(may(13, hour), may(13, hour + 0.5), str(hour), "1") for hour in range(72)]
    deliver(hourly[:48], hourly[12:30] + hourly[31:], last=date(2024, 5, 14))
    store(save(hourly[:6], "dumps/again.csv").parent, last=date(2024, 5, 14))
    assert accounts() == {
        ("latest.csv", 1, 13): {"in_use": 12, "replaced": 12},
        ("latest.csv", 1, 14): {"replaced": 24},
        ("latest.csv", 2, 13): {"in_use": 12},
        ("latest.csv", 2, 14): {"in_use": 23},
        ("latest.csv", 2, 15): {"waiting": 24},
        ("again.csv", 1, 13): {"copies": 6},
    }
    assert select("SELECT sum(in_use) = (SELECT count(*) FROM trips) FROM deliveries") == [(True,)]


@pytest.mark.parametrize("name", ["dumps/latest.csv", "dumps/{}.csv"])
def test_a_rolling_export_stores_each_ride_once_and_builds_only_the_new_day(name):
    month = rides(may(1), may(8))
    for first in range(1, 4):
        version = between(month, may(first), may(first + 5))
        random.Random(first).shuffle(version)
        built = store(save(version, name.format(first)).parent)
    assert [run.day for run in built] == [date(2024, 5, 7)]
    assert staged_rows() == len(month)
    assert_holds(month)


def test_a_version_may_equal_what_was_left_of_an_earlier_one():
    deliver(MONDAY, between(WEEK, may(13, 12), may(15)), between(WEEK, may(13), may(13, 12)))
    assert_holds(MONDAY + TUESDAY)


def test_a_renamed_file_is_still_the_same_file():
    deliver(MONDAY)
    Path("dumps/latest.csv").rename("dumps/monday.csv")
    assert store() == []
    store(save(MONDAY[:50] + MONDAY[60:], "dumps/monday.csv").parent)
    assert_holds(MONDAY[:50] + MONDAY[60:])
    assert list(accounts()) == [("latest.csv", 1, 13), ("monday.csv", 2, 13), ("monday.csv", 3, 13)]


def test_reading_a_file_again_with_the_right_settings_undoes_the_wrong_reading():
    deliver(MONDAY)
    write("dumps/latest.csv", HEADER, "05/05/2024 08:00,,1,2", "05/06/2024 08:00,,1,2")
    store(date_order="dmy")  # From 5 May to 5 June, with Monday missing from its middle.
    assert select("SELECT count(*) FROM trips") == [(2,)]
    store(date_order="mdy")
    assert_holds([*MONDAY, (may(5, 8), None, "1", "2"), (may(6, 8), None, "1", "2")])


def test_archived_transactions_stay_without_a_range():
    for day in (13, 14):
        lines = (
            f"{what},B{day}-{n},{station},{at}"
            for n, (start, end, origin, destination) in enumerate(between(WEEK, may(day), may(day + 1)))
            for what, station, at in (("pick-up", origin, start), ("drop-off", destination, end))
        )
        write(f"dumps/{day}.csv", "operation,bike_id,station_id,timestamp", *lines)
    store()
    Path("dumps/13.csv").unlink()
    store(forget_missing=True)
    assert_holds(MONDAY + TUESDAY)


def test_a_blocked_day_whose_file_was_deleted_stops_no_later_run_and_says_how_to_withdraw_it(cli):
    write("dumps/bad.csv", HEADER, *(",".join(map(str, ride)) for ride in MONDAY), *["broken"] * 60)
    cli("backfill", "dumps", fails=True)
    shutil.rmtree("dumps")
    cli("backfill", save(TUESDAY).parent, "--period-minutes", 1440)
    refused = cli("run", save(MONDAY, "dumps/good.csv").parent, "--date", "2024-05-13", fails=True)
    assert "rows of bad.csv that are no longer in the source" in refused.err


def test_a_missing_ledger_entry_is_an_error_and_empties_no_day():
    deliver(MONDAY, TUESDAY)
    min(Path("warehouse/ledger").iterdir()).unlink()
    with pytest.raises(BikezonesError, match="is missing"):
        store()
    shutil.rmtree("warehouse/ledger")
    store()
    assert_holds(MONDAY + TUESDAY)


def test_two_runs_that_record_the_same_version_at_once_count_it_once():
    deliver(MONDAY)
    shutil.copytree("warehouse", "twin")
    deliver(rolled := between(WEEK, may(13, 12), may(15)))
    store(warehouse="twin")
    for folder in ("ledger", "staged"):
        shutil.copytree(f"twin/{folder}", f"warehouse/{folder}", dirs_exist_ok=True)
    store(force=True)
    assert_holds(MONDAY + TUESDAY)
    assert sum(accounts()["latest.csv", 2, day]["in_use"] for day in (13, 14)) == len(rolled)


def test_many_late_rides_beside_a_quiet_day_do_not_erase_the_day_before():
    late, quiet = rides(may(13, 12), may(13, 22), 1, per_hour=1), TUESDAY[::6]
    deliver(MONDAY, late + quiet)
    assert_holds(MONDAY + late + quiet)


def test_an_archive_may_drop_a_member_that_repeated_another():
    def deliver_zip(some, names):
        with zipfile.ZipFile("dumps.zip", "w") as archive:
            for name in names:
                archive.write(save(some), name)
        store("dumps.zip")

    deliver_zip(MONDAY + TUESDAY, ["a.csv", "copy.csv"])
    deliver_zip(between(WEEK, may(13, 12), may(15, 12)), ["a.csv"])
    assert_holds(between(WEEK, may(13), may(15, 12)))


@pytest.mark.parametrize("rotated", ["dumps/1.csv", "dumps/old.csv"])
def test_a_rotated_file_can_still_be_corrected(rotated):
    deliver(MONDAY)
    Path("dumps/latest.csv").rename(rotated)
    deliver(TUESDAY)
    store(save(MONDAY[:50] + MONDAY[60:], rotated).parent)
    assert_holds(MONDAY[:50] + MONDAY[60:] + TUESDAY)


def test_unchanged_days_can_show_that_ids_are_the_same():
    ride, ids = (may(14, 8), may(14, 9), "1", "2"), range(len(MONDAY) + 1)
    store(save([*MONDAY, *shifted([ride], days=9, minutes=7)], ids=ids).parent)
    store(save([*MONDAY, ride], ids=ids).parent)
    assert_holds([*MONDAY, ride])


def test_forgetting_without_a_range_keeps_the_hours_before_an_exports_window():
    deliver(between(WEEK, may(13), may(14, 9)), between(WEEK, may(14, 9), may(15)), forget_missing=True)
    assert_holds(MONDAY + TUESDAY)
