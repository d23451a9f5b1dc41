import json

import pytest

from tests.helpers import read, select, store, write

NAMED = "start_station_id,start_station_name,end_station_id,end_station_name"


def dump(header, *rows, day="2024-05-13", path="dump.csv"):
    return write(path, f"started_at,{header}", *(f"{day} 08:00,{row}" for row in rows))


def ends(found):
    return sorted(trip[2:] for trip in found.trips)


def test_spellings_of_one_number_are_one_station():
    found = read(dump("from,to", "094,131.0", "94,131", "3593.1,3593.10", "A1,a1"))
    assert ends(found) == [("094", "131"), ("094", "131"), ("3593.10", "3593.10"), ("A1", "a1")]


def test_spellings_of_one_number_are_two_stations_if_names_or_positions_differ():
    assert ends(read(dump(NAMED, "3.1,Quay,3.10,Hill", "3.1,Hill,3.1,Quay"))) == [
        ("3.1", "3.10"),
        ("3.10", "3.1"),
    ]
    assert ends(read(dump("from,to,from_lat,from_lon,to_lat,to_lon", "07,7,48.0,11,48.1,11"))) == [
        ("07", "7")
    ]
    twins = write("list.csv", "id,name,lat,lon", "3.1,Quay,48,11", "3.10,Hill,48.1,11")
    assert ends(read(dump("from,to", "3.1,3.10"), stations=twins)) == [("3.1", "3.10")]


def test_an_id_keeps_its_first_spelling_unless_the_station_list_has_another(cli):
    cli("run", dump("from,to", "094,7", path="dumps/1.csv"))
    cli("run", dump("from,to", "94,007", day="2024-05-14", path="dumps/2.csv"))
    assert select("SELECT DISTINCT origin_id, destination_id FROM trips") == [("094", "7")]
    cli("backfill", "dumps", "--stations", write("list.csv", "id,lat,lon", "0094,48,11"))
    assert select("SELECT DISTINCT origin_id, destination_id FROM trips") == [("0094", "7")]


def test_names_instead_of_ids():
    stations = write("list.csv", "id,name,lat,lon", "5,Old Quay,48,11", "93,Hill,48.1,11")
    found = read(dump("from,to", "OLD  QUAY\u00a0,New Park", "0093 Hill,new park"), stations=stations)
    assert ends(found) == [("5", "New Park"), ("93", "New Park")]


def test_an_id_at_one_end_only():
    found = read(dump("start_station_id,start_station_name,end_station_name", "1,Quay,Hill", "2,Hill,Park"))
    assert ends(found) == [("1", "2"), ("2", "Park")]


def test_many_names_for_an_id_and_a_name_without_its_id():
    found = read(dump(NAMED, "1,Quay,2,Hill", "1,Quay,,Hill", "1,Quay (temporary),,BIKE 707"))
    assert (ends(found), found.stations["1"][0], found.reasons) == (
        [("1", "2")] * 2,
        "Quay",
        {"no_station": 1},
    )


def test_placeholders_and_excluded_stations():
    rows = [
        "1,Quay,3000,Virtual Station",
        "1,Quay,-1,",
        "1,Quay,X,",
        "1,Quay,09,Depot",
        "1,Quay,8,TEST dock",
        "1,Quay,0,Unknown",
    ]
    found = read(dump(NAMED, *rows), exclude_stations=["9", "test *"])
    assert (ends(found), found.reasons) == ([("1", "0")], {"no_station": 3, "excluded_station": 2})
    found = read(dump(NAMED, *rows), only_stations=["quay", "0", "8"], exclude_stations=["test *"])
    assert (ends(found), found.reasons) == ([("1", "0")], {"no_station": 3, "excluded_station": 2})
    assert ends(read(dump("from,to", "Rynek Główny,Poza stacją"))) == []
    assert ends(read(dump("from,to", "A,X"))) == [("A", "X")]


ENTRY = {"station_id": "f00d-1", "short_name": "7.10", "name": "Quay", "lat": 48.5, "lon": 11.5}
POINT = {"type": "Point", "coordinates": [11.5, 48.5]}
LISTS = {
    "gbfs 2": json.dumps({"ttl": 5, "data": {"stations": [ENTRY | {"rental_uris": {"ios": "x"}}]}}),
    "gbfs 3": json.dumps(
        {
            "data": {
                "stations": [
                    ENTRY | {k: [{"text": ENTRY[k], "language": "en"}] for k in ("name", "short_name")}
                ]
            }
        }
    ),
    "geojson": json.dumps(
        {
            "features": [
                {"type": "Feature", "geometry": POINT, "properties": {"number": "7.10", "name": "Quay"}}
            ]
        }
    ),
    "repeated": "Station #;Name;Breite;Länge;bikes\n" + "7.10;Quay;48,5;11,5;3\n" * 3,
    "one cell": 'id,nom,coordonnées\n7.10,Quay,"48.5, 11.5"',
}


@pytest.mark.parametrize("kind", LISTS)
def test_station_lists(kind):
    found = read(dump("from,to", "7.1,99"), stations=write("list", LISTS[kind]))
    assert (ends(found), found.stations) == (
        [("7.10", "99")],
        {"7.10": ["Quay", 48.5, 11.5], "99": [None] * 3},
    )


def test_a_station_gets_the_median_position_of_its_rows():
    rows = ["1,2,48.1,(11.3)", "1,2,48.3,11.1-", "1,2,48.2,-11.2", "1,2,0,0", "1,2,0,0", "1,2,,"]
    assert read(dump("from,to,from_lat,from_lon", *rows)).stations["1"] == [None, 48.2, -11.2]


def test_implausible_positions_count_as_missing_and_swapped_ones_are_corrected():
    entries = [
        "1,48.1,11.5",
        "2,48.2,11.6",
        "3,48.1,11.6",
        "4,0,0",
        "5,40.7,-74",
        "６,11.5,48.2",
        "7,48.1,11.4",
    ]
    found = read(
        dump("from,to", "1,2", "3,4", "5,6", "7,7"), stations=write("list.csv", "id,lat,lon", *entries)
    )
    assert [found.stations[key][1:] for key in "456"] == [[None, None], [None, None], [48.2, 11.5]]
    assert "far outside the system and count as unplaced: 5" in found.notes


def test_a_whole_list_with_swapped_axes():
    path, stations = dump("from,to", "1,1"), write("list.csv", "id,lat,lon", "1,11.5,48.1")
    assert "may be swapped" in read(path, stations=stations).notes
    assert read(path, stations=stations, timezone="Europe/Berlin").stations["1"][1:] == [48.1, 11.5]
    assert read(path, stations=write("list.csv", "id,lat,lon", "1,120.1,30.2")).stations["1"][1:] == [
        30.2,
        120.1,
    ]


def test_ids_that_look_like_names_and_names_that_look_like_ids():
    stations = write("list.csv", "id,name,lat,lon", "NORTH,文三路12号,30,120", "SOUTH,Pier-17,30.1,120")
    assert ends(read(dump("from,to", "NORTH,Pier-17", "SOUTH,文三路12号"), stations=stations)) == [
        ("NORTH", "SOUTH"),
        ("SOUTH", "NORTH"),
    ]


def test_a_position_in_full_width_characters():
    found = read(dump("from,to", "1,1"), stations=write("list.csv", "id,lat,lon", "1,４８．５,－３．２５"))
    assert found.stations["1"][1:] == [48.5, -3.25]


@pytest.mark.parametrize("first", ["1,2", "2,300"])
def test_both_ids_of_a_list_are_one_station_across_days(first):
    """The second id of station 1 is 2, which is also an id."""
    stations = write("list.csv", "id,name,terminalName,lat,lon", "1,Quay,2,48,11", "2,Hill,300,48.1,11")
    is_by_id = first == "1,2"
    store(dump("from,to", first, path="dumps/1.csv").parent, stations=stations)
    store(
        dump("from,to", "2,300" if is_by_id else "1,2", day="2024-05-14", path="dumps/2.csv").parent,
        stations=stations,
    )
    assert select("SELECT DISTINCT origin_id || ',' || destination_id FROM trips") == [(first,)]
    assert sorted(select("SELECT DISTINCT name, lat FROM stations")) == [("Hill", 48.1), ("Quay", 48)]
    assert sorted(read("dumps", stations=stations).stations.values()) == [
        ["Hill", 48.1, 11],
        ["Quay", 48, 11],
    ]


def test_twins_are_reported_and_an_alias_merges_them():
    path = dump("from,from_lat,from_lon,to", "2,48,11,2", "902,48.00001,11,2")
    assert "twins at one spot (2 and 902)" in read(path).notes
    store(path)
    store(path, station_aliases={"902": "2"})
    assert select("SELECT station_id FROM stations") == [("2",)]
    assert ends(read(dump("from,to", "Old Quay,Quay North"), station_aliases={"old quay": "Quay North"})) == [
        ("Quay North",) * 2
    ]


def test_names_match_despite_damaged_characters_or_a_common_prefix():
    path = dump(
        "from,to", "中山路口,Gare de l'Église", "中山路@,Gare de l'?glise", "基隆路口,Gare de l'Ã‰glise"
    )
    path.write_bytes(path.read_bytes().replace(b"@", "口".encode()[:2]))
    found = read(path)
    assert (sorted(found.stations), "3 name(s) were matched" in found.notes) == (
        ["Gare de l'Église", "中山路口", "基隆路口"],
        True,
    )
    stations = write(
        "list.csv",
        "sno,sna,lat,lng",
        *(f"{n},Bike2.0_{name},25.0{n},121" for n, name in enumerate(["中山路口", "基隆路口", "x"], 1)),
    )
    assert [trip[0] for trip in ends(read(path, stations=stations))] == ["1", "1", "2"]
