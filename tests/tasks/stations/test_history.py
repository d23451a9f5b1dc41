import json

import pytest

from tests.helpers import HEADER, everything_stored, read, select, store, write, write_dump

MON, TUE = "2024-05-13", "2024-05-14"


def ride(day, *pairs):
    return write(f"dumps/{day}.csv", HEADER, *(f"{day} 08:00:00,,{pair}" for pair in pairs)).parent


def listing(*entries):
    return write("list.csv", "id,name,lat,lon,capacity", *entries)


def stations(day):
    return select(f"SELECT station_id, name, lat, capacity FROM stations WHERE day = '{day}' ORDER BY 1")


def test_a_stored_day_keeps_its_stations_and_a_new_list_only_fills_missing_facts(cli):
    store(ride(MON, "1,2", "2,3"), stations=listing("1,Quay,48.0,11,20", "2,Hill,48.01,11,"))
    first = [("1", "Quay", 48.0, 20), ("2", "Hill", 48.01, None), ("3", None, None, None)]
    reused = listing("1,Airport,48.05,11,40", "9,New,48.02,11,10")
    result = cli("backfill", "dumps", "--stations", reused)
    assert "Nothing to do" in result.out
    assert "1 by 5.6 km" in result.err

    (tuesday,) = store(ride(TUE, "1,9"), stations=reused)
    assert "1 by 5.6 km" in tuesday.notes[0]
    for list_given in ({"stations": reused}, {}):
        store(force=True, grace_hours=0, **list_given)
        assert stations(MON) == first

    fuller = listing("1,Airport,48.05,11,40", "2,Hilltop,48.011,11,15", "3,Park,48.03,11,12")
    assert len(store(stations=fuller)) == 1
    assert stations(MON) == [first[0], ("2", "Hill", 48.01, 15), ("3", "Park", 48.03, 12)]

    store(stations=listing("1,Old Quay,48.001,11,22"), correct_stations=True)
    assert stations(MON) == [
        ("1", "Old Quay", 48.001, 22),
        ("2", "Hill", 48.01, 15),
        ("3", "Park", 48.03, 12),
    ]
    assert store(stations="list.csv", correct_stations=True) == []


def test_an_implausible_position_in_a_new_list_rebuilds_the_day_only_once():
    near = ["1,A,48,11,9", "2,B,48.01,11,9", "3,C,48.02,11,9", "5,E,48.03,11,9"]
    store(ride(MON, "1,2", "3,4", "5,5"), stations=listing(*near))
    assert len(store(stations=listing(*near, "4,Far,10,100,9"))) == 1
    assert store(stations=listing(*near, "4,Far,10,100,9", "9,New,48,11,9")) == []


def test_the_position_in_the_rows_wins_if_it_is_far_from_the_listed_one():
    rows = [f"{MON} 08:00,7,Quay,48.101,11.001,8,Hill,48.2001,11.001"]
    header = "started_at,from_id,from_name,from_lat,from_lon,to_id,to_name,to_lat,to_lon"
    found = read(
        write("dump.csv", header, *rows), stations=listing("7,Airport,48.15,11,", "8,The Hill,48.2,11,")
    )
    assert found.stations == {"7": ["Quay", 48.101, 11.001], "8": ["The Hill", 48.2, 11.0]}
    assert "far from where the list does" in found.notes


FEEDS = {
    "vehicle_status": {"vehicles": [{"vehicle_id": "b", "lat": 48.3, "lon": 11.2, "station_id": "1"}]},
    "free_bike_status": {
        "bikes": [{"bike_id": "b", "name": "b", "lat": 48.3, "lon": 11.2, "station_id": "1"}]
    },
    "system_regions": {"regions": [{"region_id": "1", "name": "North"}]},
    "station_status": {
        "stations": [{"station_id": "1", "num_bikes_available": 3, "last_reported": 1715587200}]
    },
    "gbfs": {"en": {"feeds": [{"name": "station_status", "url": "station_status.json"}]}},
}


def test_other_gbfs_feeds_are_recognised_and_not_read_as_station_lists():
    information = {"stations": [{"station_id": "1", "name": "Quay", "lat": 48.0, "lon": 11.0}]}
    for number, data in enumerate([information, *FEEDS.values()]):
        write(f"dumps/{number}.json", json.dumps({"ttl": 0, "data": data}))
    write("dumps/z.csv", "bike_id,station_id,lat,lon", "5,1,48.3,11.2")
    found = read(ride(MON, "1,1"))
    assert found.stations == {"1": ["Quay", 48.0, 11.0]}
    assert all(f"GBFS feed {name}," in found.notes for name in FEEDS)


@pytest.mark.parametrize(
    ("name", "header", "rest"),
    [
        ("users.csv", "id,name,email", ",ann@example.org"),
        ("export.csv", "id,name", ""),
        ("export.csv", "id,name,contact,lat,lon", ",ann@example.org,48,11"),
        ("export.csv", "id,name,gender,lat,lon", ",f,48,11"),
        ("customers.csv", "id,name,lat,lon", ",48,11"),
        ("export.csv", "member_id,name,station_id", ",1"),
        ("export.csv", "", ",ann@example.org"),
    ],
)
def test_nothing_is_stored_from_a_table_about_people(name, header, rest):
    write(f"dumps/{name}", header, f"1,Ann Secret{rest}")
    assert len(store(write_dump(MON).parent)) == 1
    assert "Secret" not in everything_stored()


def test_a_table_of_only_ids_and_names_is_a_station_list_if_given_as_one():
    assert read(ride(MON, "1,1"), stations=write("x.csv", "id,name", "1,Quay")).stations["1"][0] == "Quay"


@pytest.mark.parametrize(
    "title",
    [
        "capacity",
        "dpcapacity",
        "dockcount",
        "nbDocks",
        "totalDocks",
        "# of Racks",
        "number_of_locks",
        "Capacité",
        "Anzahl Stellplätze",
        "거치대수",
        "桩数",
    ],
)
def test_capacity_under_its_usual_names(title):
    store(
        ride(MON, "1,1"),
        stations=write("list.csv", f"id,name,lat,lon,nbBikes,nbEmptyDocks,{title}", "1,Quay,48,11,3,4,19"),
    )
    assert stations(MON) == [("1", "Quay", 48.0, 19)]
