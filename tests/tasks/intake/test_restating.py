import shutil
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from tests.helpers import (
    HEADER,
    select,
    store,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


def test_archived_files_never_erase_stored_days(cli):
    write_dump(MON)
    write_stations("dumps/stations.csv")
    cli("backfill", "dumps")
    shutil.rmtree("dumps")
    write("dumps/next.csv", HEADER, *trip_lines(TUE), f"{MON} 23:59:00,{TUE} 00:10:00,1,2")
    cli("backfill", "dumps", "--force", "--grace-hours", 0)
    assert trips_by_day() == {MON: 61, TUE: 60}

    write_dump(MON, "dumps/late.csv", count=9, seed=1)
    cli("backfill", "dumps", "--grace-hours", 0)
    assert trips_by_day() == {MON: 70, TUE: 60}
    assert select(f"SELECT count(lat) FROM stations WHERE day = '{MON}'") == [(16,)]
    cli("backfill", "dumps", "--forget-missing")
    assert trips_by_day() == {MON: 10, TUE: 60}


def test_a_file_under_a_new_name_replaces_nothing_until_the_old_one_is_forgotten(cli):
    store(write_dump(MON).parent)
    Path(f"dumps/{MON}.csv").unlink()
    store(write_dump(MON, "dumps/corrected.csv", count=50).parent)
    assert trips_by_day() == {MON: 60}
    cli("run", "dumps", "--forget-missing")
    assert trips_by_day() == {MON: 50}


def test_one_file_overwritten_every_day(cli):
    cli("backfill", write_dump(MON, "latest.csv"))
    cli("backfill", write("latest.csv", HEADER, *trip_lines(TUE), f"{MON} 23:59:00,{TUE} 00:10:00,1,2"))
    assert trips_by_day() == {MON: 61, TUE: 60}


def test_days_that_came_from_a_wrong_date_order_are_emptied(cli):
    path = write("dump.csv", HEADER, "01/02/2024 08:00,,1,2")
    cli("backfill", path, "--date-order", "mdy")
    cli("backfill", path, "--date-order", "dmy")
    assert trips_by_day() == {"2024-02-01": 1}


def window(start, hours, path="dumps/latest.csv", without=()):
    """An export of the rides that ended in these hours since Monday began. One leaves every six minutes."""
    monday = datetime.fromisoformat(MON)
    starts = {n: monday + timedelta(minutes=6 * n, seconds=n * n % 59) for n in range(1000)}
    ends = {n: starts[n] + timedelta(minutes=500 if n == 50 else 1) for n in starts}
    inside = (n for n in starts if start <= (ends[n] - monday) / timedelta(hours=1) < start + hours)
    return write(
        path, HEADER, *(f"{starts[n]},{ends[n]},{n % 7},{n % 11}" for n in inside if n not in without)
    )


@pytest.mark.parametrize(("hours", "step"), [(48, 12), (48, 23), (12, 12), (8, 7)])
def test_rows_that_fall_off_a_rolling_export_are_kept(hours, step):
    for start in range(0, 25, step):
        store(window(start, hours).parent, grace_hours=0)
    assert trips_by_day()[MON] == 240
    assert store() == []
    store(force=True)
    assert trips_by_day()[MON] == 240


@pytest.mark.parametrize("source", ["dumps", "dumps/{}.csv"])
def test_a_rolling_export_may_change_its_name(source):
    for start in (0, 6, 20):
        shutil.rmtree("dumps", ignore_errors=True)
        window(start, 48, f"dumps/{start}.csv")
        store(source.format(start))
    assert trips_by_day() == {MON: 240, TUE: 240, WED: 200}


def test_a_correction_inside_the_window_still_replaces():
    store(window(0, 48).parent)
    store(window(12, 48, without=[200, 201, 300]).parent)
    assert trips_by_day() == {MON: 238, TUE: 239, WED: 120}


def test_corrected_clock_times_replace_the_day():
    store(write_dump(MON, hours=(8,)).parent)
    Path(f"dumps/{MON}.csv").write_text(
        Path(f"dumps/{MON}.csv").read_text().replace(" 08:", " 13:").replace(" 09:", " 14:")
    )
    store()
    assert trips_by_day() == {MON: 60}


def test_a_large_loss_of_trips_is_said(cli):
    store(write_dump(MON).parent)
    assert (
        "loses 30 of its 60 stored trips (changed file"
        in cli("backfill", write_dump(MON, count=30).parent).err
    )
    assert "lost 30 trips when rebuilt" in cli("status").out


@pytest.mark.parametrize("content", [b"\x1f\x8b\x08 cut off", b""])
def test_a_refused_or_empty_file_is_not_a_missing_one(content):
    write_dump(MON)
    write_dump(MON, "dumps/more.csv", seed=1)
    store()
    Path("dumps/more.csv").write_bytes(content)
    store(first=date(2024, 5, 13), last=date(2024, 5, 13), force=True, forget_missing=True)
    assert trips_by_day() == {MON: 120}


def test_a_wrong_day_is_withdrawn_and_swept(cli):
    write_dump(MON)
    write_dump(TUE)
    store()
    shutil.rmtree("dumps")
    assert "without both --from and --to" in cli("backfill", write_dump(WED).parent, "--forget-missing").err
    Path(f"dumps/{WED}.csv").unlink()
    cli("backfill", "dumps", "--forget-missing", "--from", TUE, "--to", TUE)
    assert trips_by_day() == {MON: 60, WED: 60}
    assert f"{TUE}  withdrawn" in cli("status").out
    store(forget_missing=True, grace_hours=0)
    assert sorted(path.name for path in Path("warehouse/staged").glob("*/*")) == [
        f"0-{MON}.parquet",
        f"0-{WED}.parquet",
    ]


@pytest.mark.parametrize("right_day", [WED, "2024-05-01"])
def test_corrected_dates_move_the_trips(right_day, caplog):
    wrong = write_dump(MON)
    store()
    store(write(wrong, *wrong.read_text().replace(MON, right_day).splitlines()).parent)
    assert trips_by_day() == {right_day: 60}
    assert f"has 60 rows of {MON} under another date" in caplog.text


def test_a_corrected_stray_date_leaves_no_trip_behind():
    lines = list(trip_lines(TUE))
    store(write("dumps/a.csv", HEADER, *lines, f"{MON} 09:00:00,,1,2").parent)
    store(write("dumps/a.csv", HEADER, *lines, f"{TUE} 09:00:00,,1,2").parent)
    assert trips_by_day() == {TUE: 61}
