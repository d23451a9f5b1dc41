"""A file that is refused because of its columns can be read with the suggested [columns] block."""

import random
import re
import tomllib
from datetime import datetime, timedelta

import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import read, write


def synthetic_rides():
    draw, rides = random.Random(0), []
    for number in range(200):
        start = datetime(2024, 5, 13) + timedelta(seconds=400 * number + 3)
        end, (a, b) = start + timedelta(seconds=draw.randint(200, 390)), draw.choices(range(101, 131), k=2)
        cells = {
            "start": start,
            "end": end,
            "a": a,
            "b": b,
            "card": 770000 + number,
            "bike": 5000 + number % 20,
        }
        cells |= {
            "a_name": f"Quay {a * 7}",
            "b_name": f"Quay {b * 7}",
            "a_dock": draw.randint(1, 20),
            "b_dock": draw.randint(1, 20),
        }
        rides.append(
            cells
            | {"a_lat": 48 + a / 1000 + 1e-6, "a_lon": 11.500001, "uploaded": start + timedelta(seconds=40)}
        )
    return rides


RIDES = synthetic_rides()
EXPECTED_TRIPS = [(str(ride["start"]), str(ride["end"]), str(ride["a"]), str(ride["b"])) for ride in RIDES]


def suggested_settings(path, **settings):
    with pytest.raises(BikezonesError) as refusal:
        read(path, **settings)
    assert not re.search(r"77\d{4}", str(refusal.value))
    return tomllib.loads(str(refusal.value).partition("bikezones.toml:")[2])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{card},{start},{a},{a_name},{a_dock},{end},{b},{b_name},{b_dock}"),
        ("", "{end},{b},{start},{a},{card}"),
        ("", "{card},{start:%d/%m/%Y},{start:%H:%M:%S},{a},{end:%d/%m/%Y},{end:%H:%M:%S},{b}"),
        ("f1,f2,f3,f4,f5", "{card},{start},{end},{a},{b}"),
        ("kiedy,skad,kiedy,dokad,kto", "{start},{a},{end},{b},{card}"),
        (
            "rent_wd,op_dd,op_tt,exte_card,rent_num,rent_upl,return_wd,return_date,return_time",
            "{a},{start:%Y%m%d},{start:%H%M%S},{card},{a_dock},{uploaded},{b},{end:%Y%m%d},{end:%H%M%S}",
        ),
        # These headers are recognised, but with the wrong roles.
        ("start time,end time,rent_num,rent_wd,return_id", "{start},{end},{a_dock},{a},{b}"),
        ("start time,end time,rent_num,return_num,wa,wb", "{start},{end},{a_dock},{b_dock},{a},{b}"),
        ("end time,start time,from,to", "{start},{end},{a},{b}"),
        ("cc,dd,from,to,ee", "{start:%H%M%S},{start:%Y-%m-%d},{a},{b},{end}"),
    ],
)
def test_trips(header, row):
    path = write("dump.csv", header, *(row.format(**ride) for ride in RIDES))
    assert read(path, **suggested_settings(path)).trips == EXPECTED_TRIPS


@pytest.mark.parametrize("header", ["", "wat,wer,wo,womit,wann", "operation,user,station,bike,time"])
def test_a_log_with_codes(header):
    events = [
        f"{code},{ride['card']},{ride[where]},{ride['bike']},{ride[when]}"
        for ride in RIDES
        for code, where, when in ((2, "a", "start"), (1, "b", "end"))
    ]
    path = write("log.csv", header, *events)
    assert read(path, **suggested_settings(path)).trips == EXPECTED_TRIPS


def test_a_station_list_without_a_header():
    dump = write("dump.csv", "start time,from,to", "2024-05-13 08:00,101,101")
    listed = write("list.csv", *(f"{n},Quay {n},open,48.{n}1,11.{n}2" for n in range(101, 131)))
    assert read(dump, stations=listed, **suggested_settings(dump, stations=listed)).stations == {
        "101": ["Quay 101", 48.1011, 11.1012]
    }


def test_mapping_the_clock_keeps_its_date_column_and_the_rest_is_listed_as_ignored():
    path = write("dump.csv", "start date,zz,from,to,fare", "2024-05-13,08:05:00,1,2,0")
    found = read(path, columns={"started_at": "zz"})
    assert (found.trips[0][0], found.parts[0].ignored) == ("2024-05-13 08:05:00", ["fare"])


@pytest.mark.parametrize("cell", ["#DIV/0!", "48.1 N", "unknown"])
def test_a_word_among_positions_does_not_stop_the_guessing(cell):
    rows = [f"{r['start']},{r['end']},{r['a']},{r['b']},{r['a_lat']:.6f},{r['a_lon']}" for r in RIDES]
    rows[0] = rows[0].replace(f"{RIDES[0]['a_lat']:.6f}", cell)
    with pytest.raises(BikezonesError, match='origin_lat = "c5"'):
        read(write("dump.csv", "\n".join(["c1,c2,c3,c4,c5,c6", *rows])))


@pytest.mark.parametrize(("stations", "has_note"), [(10, True), (200, False)])
def test_disjoint_origins_and_destinations_give_a_note_only_if_stations_repeat(stations, has_note):
    rows = [f"{r['start']},{r['end']},{n % stations},{500 + n % stations}" for n, r in enumerate(RIDES)]
    dump = write("dump.csv", "\n".join(["started_at,ended_at,start_station_id,end_station_id", *rows]))
    assert ("are not the same stations" in read(dump).notes) == has_note
