"""Trips are joined to a station list by evidence. Station n is "Dock n", at latitude 48 + n / 100, with 10 + n docks."""

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.stations.id_scheme import with_capacities
from bikezones.tasks.stations.moves import describe_moves
from bikezones.tasks.stations.station import Station
from tests.helpers import read, select, store, write

NUMBERS = range(1, 13)
LATITUDES = {str(n): 48 + n / 100 for n in NUMBERS}
FACTS = {
    "nothing": ("", lambda n: ""),
    "names": (",{0}_name", lambda n: f",Dock {n}"),
    "positions": (",{0}_lat,{0}_lon", lambda n: f",{48.0001 + n / 100},11.0001"),
}


def other_id(n):
    return n % 12 + 1


def trips(facts, numbers=NUMBERS, day="2024-05-13", written=str):
    titles, cells = FACTS[facts]
    header = f"started_at,from_id{titles.format('from')},to_id{titles.format('to')}"
    rows = (f"{day} 08:00,{written(n)}{cells(n)},{written(n)}{cells(n)}" for n in numbers)
    return write(f"dumps/{day}.csv", header, *rows).parent


def listing(id_of=other_id, code_of=str, numbers=NUMBERS, name="Dock"):
    rows = (f"{id_of(n)},{code_of(n)},{name} {n},{48 + n / 100},11,{10 + n}" for n in numbers)
    return write("list.csv", "station_id,short_name,name,lat,lon,capacity", *rows)


def latitudes(found):
    return {station: lat for station, (_, lat, _) in found.stations.items()}


@pytest.mark.parametrize("facts", ["names", "positions"])
@pytest.mark.parametrize("fields", [(other_id, str), (str, other_id)])
def test_names_or_positions_choose_between_two_ids_that_both_match(facts, fields):
    assert latitudes(read(trips(facts), stations=listing(*fields))) == LATITUDES


def test_names_outweigh_a_greater_number_of_matching_ids():
    stations = listing(code_of=lambda n: n if n < 9 else 100 + n)
    found = read(trips("names"), stations=stations)
    assert {n: found.stations[str(n)][:2] for n in range(1, 9)} == {
        n: [f"Dock {n}", 48 + n / 100] for n in range(1, 9)
    }
    assert sorted(found.stations) == sorted(LATITUDES)


@pytest.mark.parametrize("facts", ["names", "positions"])
def test_a_list_whose_only_ids_match_by_chance_is_joined_by_name_and_position(facts):
    (run,) = store(trips(facts), stations=listing(code_of=lambda n: ""))
    assert dict(select("SELECT station_id::INT, capacity FROM stations")) == {n: 10 + n for n in NUMBERS}
    assert "the ids in list.csv belong to other stations" in run.notes[0]


def test_names_in_another_spelling_do_not_rule_out_the_ids():
    assert latitudes(read(trips("names"), stations=listing(str, lambda n: "", name="Borne"))) == LATITUDES


@pytest.mark.parametrize("id_of", [other_id, lambda n: n + 1])
def test_a_tie_or_a_lead_of_one_id_is_refused_and_the_setting_decides(id_of):
    dumps, stations = trips("nothing"), listing(id_of)
    with pytest.raises(BikezonesError, match=r"list\.csv has two ids.*'Dock \d+'.*--station-ids code"):
        read(dumps, stations=stations)
    assert latitudes(read(dumps, stations=stations, station_ids="code")) == LATITUDES
    assert latitudes(read(dumps, stations=stations, station_ids="id"))["2"] == LATITUDES["1"]


def test_a_tie_does_not_matter_if_both_ids_give_the_same_stations():
    assert latitudes(read(trips("nothing"), stations=listing(str, str))) == LATITUDES


def test_other_days_break_the_tie_of_a_quiet_day():
    trips("nothing")
    store(trips("nothing", [7, 8], "2024-05-14"), stations=listing(lambda n: n + 4))
    assert select("SELECT name FROM stations WHERE day = '2024-05-14' ORDER BY 1") == [
        ("Dock 7",),
        ("Dock 8",),
    ]


def test_a_file_in_the_other_scheme_is_translated_even_if_its_ids_are_in_both():
    trips("names")
    store(trips("names", day="2024-05-14", written=other_id), stations=listing())
    assert sorted(select("SELECT DISTINCT station_id::INT, name FROM stations")) == [
        (n, f"Dock {n}") for n in NUMBERS
    ]


def test_a_day_with_only_names_is_joined_like_the_days_that_have_ids():
    write("dumps/names.csv", "started_at,from_name,to_name", "2024-05-14 08:00,Dock 3,Dock 3")
    store(trips("names"), stations=listing())
    assert select("SELECT station_id, capacity FROM stations WHERE day = '2024-05-14'") == [("3", 13)]


def test_only_another_choice_makes_stored_days_out_of_date():
    assert len(store(trips("names"), stations=listing())) == 1
    assert store(stations="list.csv", station_ids="auto") == []
    assert len(store(stations="list.csv", station_ids="name")) == 1
    assert dict(select("SELECT station_id, lat FROM stations")) == LATITUDES


def test_a_later_list_is_joined_by_what_the_first_one_says():
    store(trips("nothing"), stations=write("first.csv", "id,name", *(f"{n},Dock {n}" for n in NUMBERS)))
    store(stations=listing())
    assert dict(select("SELECT station_id, lat FROM stations")) == LATITUDES


def test_capacities_and_moves_of_stored_stations_follow_the_right_id():
    stored = [Station(str(n), None, 48 + n / 100, 11) for n in NUMBERS]
    listed = [Station(str(other_id(n)), None, 48 + n / 100, 11, str(n), 10 + n) for n in NUMBERS]
    assert [station.capacity for station in with_capacities(stored, listed)] == [10 + n for n in NUMBERS]
    assert describe_moves(stored, listed) is None


@pytest.mark.parametrize(("north", "south", "ids"), [("7", "8", ("7", "8")), ("", "", ("n", "s"))])
def test_namesakes_are_told_apart_by_position(north, south, ids):
    stations = write("list.csv", "id,name,lat,lon,capacity", "s,Town Hall,48,11,10", "n,Town Hall,48.1,11,20")
    north, south = f"{north},Town Hall,48.1002,11", f"{south},Town Hall,48.0002,11"
    header = "started_at,from_id,from_name,from_lat,from_lon,to_id,to_name,to_lat,to_lon"
    rows = f"2024-05-13 08:00,{north},{south}", f"2024-05-13 09:00,{north},{north}"
    store(write("dump.csv", header, *rows), stations=stations)
    assert select("SELECT origin_id, destination_id FROM trips ORDER BY started_at") == [ids, (ids[0],) * 2]
    assert dict(select("SELECT station_id, capacity FROM stations")) == {ids[0]: 20, ids[1]: 10}
