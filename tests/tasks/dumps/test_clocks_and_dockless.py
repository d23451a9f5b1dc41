"""Dates under a header that is not known, and trips that have no stations."""

import random

import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import read, write

RIDES = "08:05:10,08:15:11,1,2", "23:55:01,00:04:02,2,1"
CLOCKS = "start_time,end_time,from_station,to_station"
TRIPS = [
    ("2024-05-13 08:05:10", "2024-05-13 08:15:11", "1", "2"),
    ("2024-05-13 23:55:01", "2024-05-14 00:04:02", "2", "1"),
]


def dump(titles, *cells):
    return write("dump.csv", f"{titles},{CLOCKS}", *map(",".join, zip(cells, RIDES, strict=True)))


@pytest.mark.parametrize(
    "day", ["13/05/2024", "2024-05-13", "20240513", "13 May 2024", "2024-05-13 00:00:00"]
)
def test_dates_are_found_by_their_values_and_birthdays_are_passed_over(day):
    assert read(dump("Zrozen,Kdy", f"01/01/1999,{day}", f"01/01/2004,{day}")).trips == TRIPS


def test_serial_dates_need_a_header_that_speaks_of_a_date():
    assert read(dump("Jizda date", "45425", "45425")).trips == TRIPS
    with pytest.raises(BikezonesError, match="name the column of their dates"):
        read(dump("Kolo", "45425", "45425"))


def test_two_columns_of_dates_belong_to_the_start_and_the_end():
    assert read(dump("Kdy,Dokdy", "2024-05-13,2024-05-13", "2024-05-13,2024-05-14")).trips == TRIPS


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Kdy,Faktura", "2024-05-13,2024-06-01"),
        ("Birth date", "2001-05-13"),
        ("Time", "00:10:01"),
        ("Verze", "2.4.10"),
    ],
)
def test_clocks_without_one_clear_column_of_dates_are_refused(titles, cells):
    with pytest.raises(BikezonesError, match=r"times of day.*as start_date"):
        read(dump(titles, cells, cells))


def test_a_clock_among_timestamps_is_not_a_date():
    found = read(write("dump.csv", "started_at,from,to", "13/05/2024 08:00,1,2", "13:05:24,1,2"))
    assert (len(found.trips), found.reasons) == (1, {"unreadable_time": 1})


def test_the_dates_of_transactions_are_found_too():
    rows = "13.05.2024,08:05:10,pickup,7,1", "13.05.2024,08:15:11,return,7,2"
    assert read(write("log.csv", "Kdy,time,operation,bike,station", *rows)).trips == TRIPS[:1]


def geohash(lat, lon):
    """Return seven characters: the bits of longitude and latitude in turn, five at a time."""
    x, y = f"{int((lon + 180) / 360 * 2**18):018b}", f"{int((lat + 90) / 180 * 2**18):018b}"
    bits = "".join(a + b for a, b in zip(x, y, strict=True))
    return "".join("0123456789bcdefghjkmnpqrstuvwxyz"[int(bits[n : n + 5], 2)] for n in range(0, 35, 5))


def rides(header, end):
    draw = random.Random(0)
    spots = [(round(draw.uniform(31.1, 31.3), 5), round(draw.uniform(121.4, 121.6), 5)) for _ in range(20)]
    rows = (
        f"{draw.randrange(30)},{draw.randrange(30)},2024-05-13 08:{n % 60:02}:00,"
        + ",".join(end(number, *spots[number]) for number in draw.sample(range(20), 2))
        for n in range(100)
    )
    return write("dump.csv", header, *rows)


@pytest.mark.parametrize(
    ("header", "end"),
    [
        (
            "bike,user,start_time,start_x,start_y,end_x,end_y",
            lambda n, lat, lon: f"{lon * 5e3:.0f},{lat * 1e5:.0f}",
        ),
        ("车辆,用户,开始时间,起点纬度,起点经度,终点纬度,终点经度", lambda n, lat, lon: f"{lat},{lon}"),
        ("kolo,kdo,kdy,sirka a,delka a,sirka b,delka b", lambda n, lat, lon: f"{lat},{lon}"),
        ("", lambda n, lat, lon: f"{lat},{lon}"),
        ("bike,user,start_time,start_location,end_location", lambda n, lat, lon: f"POINT ({lon} {lat})"),
        ("kolo,kdo,kdy,odkud,kam", lambda n, lat, lon: f'"{lat}, {lon}"'),
        ("bikeid,userid,starttime,geohashed_start_loc,geohashed_end_loc", lambda n, *spot: geohash(*spot)),
        ("kolo,kdo,kdy,odkud,kam", lambda n, *spot: geohash(*spot)),
    ],
)
def test_trips_without_stations_are_called_dockless(header, end):
    with pytest.raises(
        BikezonesError, match=r"dump\.csv: its trips look dockless.*needs the station"
    ) as raised:
        read(rides(header, end))
    assert "best guesses" not in str(raised.value)


@pytest.mark.parametrize(
    ("header", "end"),
    [
        ("kolo,kdo,kdy,odkud,sirka a,delka a,kam,sirka b,delka b", lambda n, lat, lon: f"{n},{lat},{lon}"),
        ("kolo,kdo,kdy,odkud,kam", lambda n, lat, lon: f"hb1{n:02}"),
    ],
)
def test_stations_under_unknown_headers_still_get_a_suggested_mapping(header, end):
    with pytest.raises(BikezonesError, match="best guesses"):
        read(rides(header, end))
