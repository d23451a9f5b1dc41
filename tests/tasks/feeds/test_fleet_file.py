import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.fleet_file import FleetTruck, describe_fleet, read_fleet
from bikezones.tasks.settings import Settings
from tests.helpers import write


def read(*lines):
    notes = []
    return read_fleet(str(write("fleet.csv", *lines)), Settings(), notes), notes


@pytest.mark.parametrize(
    "header",
    [
        "truck_id,station_id,capacity,load",
        "Vehicle,Station,Load capacity,Bikes",
        "van_id,station,max_load,bikes on board",
        "id,station,maxBikes,current load",
        "truck,station,Capacity (bikes),load",
        "Fahrzeug,Station,Kapazität,Ladung",
        "camión,estación,carga máxima,carga",
    ],
)
def test_each_truck_has_its_own_capacity(header):
    assert read(header, "T1,7,8,3", "T2,9,30,25") == (
        [FleetTruck("T1", 8, "7", load=3), FleetTruck("T2", 30, "9", load=25)],
        [],
    )


def test_columns_that_only_look_like_a_role():
    assert read("truck,zone,station,free capacity,load", "1,2,7,5,3")[0] == [FleetTruck("1", 20, "7", load=3)]


def test_numbers_as_numpy_writes_them():
    row = ",".join(f"{number:.18e}" for number in (1, 17, 48.5, 11.25, 12, 30))
    assert read("truck_id,station_id,lat,lon,load,capacity", row)[0] == [
        FleetTruck("1", 30, "17", (48.5, 11.25), 12)
    ]


def test_a_missing_load_or_capacity_is_named():
    trucks, notes = read("truck_id,load,capacity", "T1,,8", "T2,n/a,8", "T3,0,")
    assert [(truck.load, truck.capacity) for truck in trucks] == [(0, 8), (0, 8), (0, 20)]
    assert "no load for truck(s) T1, T2," in notes[0]
    assert "no capacity for truck(s) T3, which are taken to hold 20" in notes[1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,9,8", "a truck holds 8"),
        ("1,0,0", "from 1 to 200"),
        ("1,0,1200", "from 1 to 200"),
        ("1,3.75e+00,8", "whole"),
    ],
)
def test_bad_rows(row, message):
    with pytest.raises(BikezonesError, match=f"row 2 .*{message}"):
        read("truck_id,load,capacity", row)


def describe(*lines):
    return describe_fleet(str(write("file.csv", *lines)), Settings())


def test_only_a_fleet_is_described_as_one():
    found = describe("Van,Station,Load,Max", "T1,7,3,8", "T2,7,4,30")
    assert found.columns == {"truck": "Van", "station": "Station", "load": "Load", "capacity": "Max"}
    assert (found.rows, found.stations, found.facts["bikes_on_board"], found.facts["total_capacity"]) == (
        2,
        1,
        7,
        38,
    )
    assert describe("id,bikes,capacity", "1,2,20") is None
    assert (
        describe("vehicle_id,bike,start_time,start_station,end_station", "1,2,2024-05-13 08:00,1,2") is None
    )
    with pytest.raises(BikezonesError, match="one row for each truck"):
        describe("truck,load", "1,0", "1,2")
