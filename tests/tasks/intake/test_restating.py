import shutil
from pathlib import Path

from tests.helpers import (
    HEADER,
    select,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


def test_archived_files_never_erase_stored_days(cli):
    write_dump(MON), write_stations("dumps/stations.csv")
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


def test_a_correction_under_a_new_name_replaces_the_file_that_left(cli):
    cli("backfill", write_dump(MON).parent)
    Path(f"dumps/{MON}.csv").unlink()
    write_dump(MON, "dumps/corrected.csv", count=50)
    cli("backfill", "dumps")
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
