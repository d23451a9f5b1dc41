import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import read, write


def starts(*times, header="start time", **settings):
    path = write("dump.csv", f"{header};from;to", *(f"{time};1;2" for time in times))
    return [trip[0] for trip in read(path, **settings).trips]


@pytest.mark.parametrize(
    "written",
    [
        *("2024-05-13T20:05", "2024/5/13 20:05", "13/05/2024 20:05", "5/13/24 8:05 PM", "13.5.2024 20.05"),
        *(
            "13-May-24 8:05:00\u202fp.m.",
            "Mon, May 13, 2024, 08:05 PM",
            "13 mai 2024 20h05",
            "13MAY2024:20:05:00",
        ),
        *("2024年5月13日 20时05分", "2024. 5. 13. 오후 8:05:00", "20240513200500", "202405132005"),
        *("45425.836805555555", "45425,83680555", "1715623500", "1715623500000", "1715623500.0"),
        *(
            "2024-05-13T18:05:00Z",
            "2024-05-13 18:05:00.000 UTC",
            "2024-05-13 14:05:00-04",
            "2024-05-13 23:35:00 +0530",
        ),
        "Mon May 13 20:05:00 CEST 2024",
    ],
)
def test_formats(written):
    assert starts(written, timezone="Europe/Paris") == ["2024-05-13 20:05:00"]


def test_noon_and_midnight():
    expected = ["2024-05-13 00:00:00", "2024-05-13 00:30:00", "2024-05-13 12:30:00"]
    assert starts("5/13/2024", "5/13/2024 12:30 AM", "5/13/2024 12:30 PM") == expected


@pytest.mark.parametrize(
    "cells", ["2024-05-13;8:05", "13/05/2024 00:00;08:05:00.000", "20240513;805", "45425;0.336805556"]
)
def test_separate_date_and_time_columns(cells):
    assert starts(cells, header="start date;start time") == ["2024-05-13 08:05:00"]


def test_one_unambiguous_row_decides_the_date_order_of_the_file():
    assert starts(*["01/02/2024 08:00"] * 3000, "13/02/2024 08:00")[0] == "2024-02-01 08:00:00"


@pytest.mark.parametrize("written", ["01/02/2024 08:00", "21-03-15 08:00"])
def test_an_ambiguous_date_order_is_never_guessed(written):
    with pytest.raises(BikezonesError, match=r"dump\.csv.*row 2.*--date-order"):
        starts(written)


def test_the_chosen_order_applies_unless_the_file_contradicts_it():
    assert starts("01/02/2024 08:00", date_order="mdy") == ["2024-01-02 08:00:00"]
    assert starts("02/02/2024 08:00") == ["2024-02-02 08:00:00"]
    with pytest.raises(BikezonesError, match="not month first"):
        starts("01/02/2024 08:00", "13/02/2024 08:00", date_order="mdy")
    with pytest.raises(BikezonesError, match="one date format"):
        starts(*["02/13/2024 08:00", "13/02/2024 08:00"] * 3)


@pytest.mark.parametrize("written", ["1715623500", "2024-05-13T18:05:00Z"])
def test_utc_needs_the_time_zone(written):
    with pytest.raises(BikezonesError, match="--timezone"):
        starts(written)


def test_local_offsets_need_no_time_zone_and_a_header_may_say_utc():
    assert starts("2024-05-13 20:05:00+02:00") == ["2024-05-13 20:05:00"]
    assert starts("2024-05-13 23:05", header="start time (UTC)", timezone="Europe/Paris") == [
        "2024-05-14 01:05:00"
    ]


@pytest.mark.parametrize(
    ("written", "cause"),
    [("2024-05-13", "no time of day"), ("30:38.5", "no whole row"), ("1.71562E+12", "no whole row")],
)
def test_times_that_a_spreadsheet_has_destroyed_are_refused(written, cause):
    with pytest.raises(BikezonesError, match=cause):
        starts(written, timezone="Europe/Paris")


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("duration", "630"),
        ("Duration (min)", "10,5"),
        ("duration_ms", "630000"),
        ("Dauer", "0:10:30"),
        ("duration", "10m 30s"),
    ],
)
def test_a_duration_in_place_of_an_end(title, written):
    path = write("dump.csv", f"start time;{title};from;to", f"2024-05-13 08:00;{written};1;2")
    assert read(path).trips[0][1] == "2024-05-13 08:10:30"


def test_a_ride_that_seems_to_end_before_it_starts_still_counts():
    path = write("dump.csv", "start time,end time,from,to", "2024-10-27 01:55,2024-10-27 01:05,1,2")
    assert len(read(path).trips) == 1


def test_a_row_with_an_outlying_year_creates_no_day():
    assert set(starts(*["2024-05-13 08:00"] * 200, "2042-05-13 08:00")) == {"2024-05-13 08:00:00"}


def test_placeholder_times():
    rows = ["2024-05-13 08:00,1900-01-01 00:00,1,2", "0001-01-01T00:00:00+02:00,,1,2"]
    found = read(write("dump.csv", "start time,end time,from,to", *rows), timezone="Europe/Paris")
    assert (found.trips, found.rejects) == (
        [("2024-05-13 08:00:00", None, "1", "2")],
        [(3, "implausible_time")],
    )


def test_minutes_and_seconds_are_not_taken_for_a_clock():
    cells = ["2024-05-13;08:05:00", "2024-05-13;03:15.4", "2024-05-13;03:15.40", "2024-05-13;8.05.30"]
    assert starts(*cells, header="start date;start time") == ["2024-05-13 08:05:00", "2024-05-13 08:05:30"]


@pytest.mark.parametrize("clock", ["060000", "60000", "45425"])
def test_a_bare_number_is_not_taken_for_a_time(clock):
    with pytest.raises(BikezonesError, match=r"no time of day|no whole row"):
        starts(clock)


def test_times_without_leading_zeros_are_padded_to_the_longest_in_the_file():
    found = starts(*["20240513;318"] * 3500, "20240513;80500", header="start date;start time")
    assert (found[0], found[-1]) == ("2024-05-13 00:03:18", "2024-05-13 08:05:00")


@pytest.mark.parametrize(("last_title", "end"), [("start time", "2024-05-13 08:20:00"), ("remark", None)])
def test_a_date_alone_is_not_the_end_time(last_title, end):
    path = write(
        "dump.csv",
        f"start date,start time,from,to,end date,{last_title}",
        "2024-05-13,8:05:00,1,2,2024-05-13,08:20:00",
    )
    assert read(path).trips == [("2024-05-13 08:05:00", end, "1", "2")]
