"""Synthetic statuses in the layouts that operators publish."""

import json
import zipfile
from datetime import UTC, datetime

import pytest

from bikezones.cli.main import run_command
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.feeds.stock_join import stock_by_station
from bikezones.tasks.settings import Settings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.warehouse.upkeep import tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import store, write, write_dump

KNOWN = [Station(str(n), f"Dock {n}", 48 + n / 100, 11, capacity=20) for n in range(1, 9)]
EIGHT, AT = datetime(2024, 5, 16, 8, tzinfo=UTC), "2024-05-16T08:00:00Z"


def saved(content):
    is_table = isinstance(content, list) and isinstance(content[0], str)
    return str(write("status", *(content if is_table else [json.dumps(content)])))


def joined(content, known=KNOWN, **given):
    """Return the open stations as {id: (bikes, free docks)}, and the warnings."""
    settings, notes = Settings(**given), []
    pairs = stock_by_station(
        read_status(saved(content), settings), known, Warehouse(settings), settings, notes
    )
    return {station.id: (s.bikes, s.free_docks) for station, s in pairs if s.is_open}, " ".join(notes)


def gbfs(*entries):
    names = ("station_id", "num_bikes_available", "num_docks_available")
    stations = [dict(zip(names, entry[:3], strict=True)) | dict(*entry[3:]) for entry in entries]
    return {"last_updated": int(EIGHT.timestamp()), "data": {"stations": stations}}


def citybikes(n, bikes, is_open):
    place = {
        "name": f"Dock {n}",
        "latitude": 48 + n / 100,
        "longitude": 11,
        "timestamp": "2024-05-16T08:00:00+00:00Z",
    }
    return {
        "id": f"c{n}f",
        "free_bikes": bikes,
        "empty_slots": 9,
        "extra": {"uid": n, "online": is_open},
    } | place


def tfl(n, bikes, is_open):
    facts = {"TerminalName": f"00{9 - n}", "Locked": str(not is_open), "NbBikes": bikes, "NbEmptyDocks": 9}
    properties = [{"key": key, "value": str(value), "modified": AT} for key, value in facts.items()]
    return {
        "id": f"BikePoints_{n}",
        "commonName": f"Dock {n}, Town",
        "additionalProperties": properties,
        "lat": 48 + n / 100,
        "lon": 11,
    }


def jcdecaux_1(n, bikes, is_open):
    counts = {"bike_stands": 20, "available_bike_stands": 9, "available_bikes": bikes}
    return {"number": n, "status": "OPEN" if is_open else "CLOSED", "last_update": 1715846400000} | counts


def jcdecaux_3(n, bikes, is_open):
    main, total = (
        {"availabilities": {"bikes": b, "stands": 9, "electricalBikes": 1}, "capacity": 20}
        for b in (1, bikes)
    )
    return {
        "number": n,
        "status": "OPEN" if is_open else "CLOSED",
        "lastUpdate": AT,
        "mainStands": main,
        "totalStands": total,
    }


def nextbike(n, bikes, is_open):
    counts = {"bikes": bikes + 2, "bikes_available_to_rent": bikes, "bike_racks": 20, "free_racks": 9}
    return {"uid": 700 + n, "number": n, "bike": False, "spot": True, "maintenance": not is_open} | counts


def geojson(n, bikes, is_open):
    facts = {
        "nom": f"Dock {n}",
        "nb_velos_dispo": bikes,
        "nb_places_dispo": 9,
        "etat": "En service" if is_open else "Fermée",
    }
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [11, 48 + n / 100]},
        "properties": facts,
    }


def nextbike_document(places):
    single = {"uid": 1, "number": 0, "bike": True, "spot": False, "bikes": 1}
    cities = [
        {"uid": n, "name": "Town", "available_bikes": 99, "places": some}
        for n, some in enumerate((places[:1], [*places[1:], single]))
    ]
    return {"countries": [{"name": "Bikes", "available_bikes": 99, "cities": cities}]}


@pytest.mark.parametrize(
    ("entry", "document", "time"),
    [
        (citybikes, lambda entries: {"network": {"id": "town", "stations": entries}}, EIGHT),
        (tfl, list, EIGHT),
        (jcdecaux_1, list, EIGHT),
        (jcdecaux_3, list, EIGHT),
        (nextbike, nextbike_document, None),
        (geojson, lambda entries: {"type": "FeatureCollection", "features": entries}, None),
    ],
)
def test_the_feeds_of_operators(entry, document, time):
    feed = document([entry(1, 4, True), entry(2, 0, True), entry(3, 5, False)])
    assert joined(feed)[0] == {"1": (4, 9), "2": (0, 9)}
    assert read_status("status", Settings()).time == time


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("stationcode;numbikesavailable;numdocksavailable;is_installed", "OUI", "NON"),
        (
            "Identifiant station;Nombre total vélos disponibles;Nombre bornettes libres;Station en fonctionnement",
            "OUI",
            "NON",
        ),
        ("Stationsnummer;Verfügbare Fahrräder;Freie Stellplätze;Status", "in Betrieb", "außer Betrieb"),
        ("Numer stacji;Dostępne rowery;Wolne stojaki;Aktywna", "tak", "nie"),
        ("id stazione;biciclette disponibili;posti liberi;stato", "attiva", "chiusa"),
        ("estación;bicis;libres;estado", "OPN", "CLS"),
        ("站点编号;可借车辆;可还车位;状态", "正常", "停用"),
        ("sno;sbi;bemp;act", "1.0", "0.0"),
    ],
)
def test_open_data_tables(header, yes, no):
    assert joined([header, f"1;4;9;{yes}", f"2;5;9;{no}"]) == ({"1": (4, 9)}, "")


def test_a_feed_in_an_archive():
    with zipfile.ZipFile("status.zip", "w") as archive:
        archive.writestr("station_status.json", json.dumps(gbfs((1, 4, 9))))
    assert read_status("status.zip", Settings()).time == EIGHT


def test_flags_are_excused_only_while_a_station_is_empty_or_full():
    not_renting, not_returning = {"is_renting": False}, {"is_returning": False}
    feed = gbfs(
        *(
            (1, 0, 20, not_renting),
            (2, 20, 0, not_returning),
            (3, 5, 15, not_renting),
            (4, 5, 15, not_returning),
        ),
        *((5, 0, 20, not_renting | not_returning), (6, 0, 0)),
    )
    assert joined(feed)[0] == {"1": (0, 20), "2": (20, 0)}


def test_an_unknown_word_is_named():
    stock, notes = joined(["id,bikes,status", "1,4,drowsy", "2,5,open"])
    assert (list(stock), "'drowsy'" in notes) == (["1", "2"], True)


def test_bikes_that_cannot_be_rented_block_docks():
    assert joined(["id,bikes,bikes_available_to_rent", "1,7,4"])[0] == {"1": (4, 13)}
    assert joined(["id,mechanical,ebike", "1.000e+00,3.000e+00,1"])[0] == {"1": (4, 16)}


def test_docks_are_free_docks_if_stations_have_more_bikes_than_that():
    assert joined(["id,bikes,docks", "1,4,18", "2,5,18"])[0] == {"1": (4, 14), "2": (5, 13)}
    assert joined(["id,bikes,docks", "1,4,16", "2,15,5", "3,20,0"])[0] == {
        "1": (4, 16),
        "2": (15, 5),
        "3": (20, 0),
    }


@pytest.mark.parametrize("placeholder", [999, 255, 0, -1])
def test_placeholders_give_way_to_the_capacity(placeholder):
    stock, notes = joined(gbfs(*((n, 2 * n - 2, placeholder) for n in range(1, 6)), (6, 20, 0), (7, 3, 9)))
    assert stock == {
        "1": (0, 20),
        "2": (2, 18),
        "3": (4, 16),
        "4": (6, 14),
        "5": (8, 12),
        "6": (20, 0),
        "7": (3, 9),
    }
    assert notes


def test_one_station_with_broken_docks_is_believed_to_be_full():
    assert joined(gbfs((1, 5, 0), (2, 5, 15))) == ({"1": (5, 0), "2": (5, 15)}, "")


@pytest.mark.parametrize("bikes", [-1, 65535, 255, "many", 2.5, None])
def test_one_bad_entry_costs_only_its_station(bikes):
    stock, notes = joined(gbfs((1, 4, 9), (2, bikes, 9)))
    assert (stock, "station 2 " in notes) == ({"1": (4, 9)}, True)


def test_of_two_entries_the_newer_counts():
    old, new = ({"last_reported": 1715846400 - age} for age in (900, 0))
    stock, notes = joined(
        gbfs((1, 4, 9, new), (1, 8, 5, old), (2, 1, 9, old), (2, 2, 9, new), (3, 1, 9), (3, 2, 9))
    )
    assert (stock, "station 3 has two" in notes) == ({"1": (4, 9), "2": (2, 9)}, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            gbfs((1, -1, 9), (2, -1, 9), (3, 4, 9)),
            "too many of its entries are bad: station 1 has '-1' bikes",
        ),
        (["station_id,bikes", "7,1,5"], "row 2 does not have the header's columns"),
        (["station_id,name", "7,Quay"], "station_id and bikes"),
        ({"data": {"stations": [{"station_id": "7", "lat": 1}]}}, "does not say how many bikes"),
        ({"data": {"stations": []}}, "it has no stations"),
        (['{"data": {"stations": [{"station_id": "7", "num_bikes_available": 1}, {"st'], "truncated"),
    ],
)
def test_a_bad_status_is_refused(content, message):
    with pytest.raises(BikezonesError, match=f"status: .*{message}"):
        joined(content)


def test_a_refusal_suggests_a_mapping_that_works():
    table = ["ref,place name,qa,qb", "1,Quay,4,9"]
    with pytest.raises(BikezonesError) as refusal:
        joined(table)
    write("bikezones.toml", str(refusal.value).partition("bikezones.toml:\n")[2])
    assert joined(table)[0] == {"1": (4, 9)}


def write_list(ids, path="list.csv", known=KNOWN, has_codes=True):
    rows = (
        f"{i},{s.name},{s.lat},{s.lon},{s.id if has_codes else ''}" for i, s in zip(ids, known, strict=True)
    )
    return str(write(path, "station_id,name,lat,lon,short_name", *rows))


@pytest.mark.parametrize("has_codes", [True, False])
def test_ids_that_overlap_the_trips_numbers_are_told_by_names_and_positions(has_codes):
    stock, _ = joined(
        gbfs(*((9 - n, n, 20 - n) for n in range(1, 9))),
        stations=write_list(range(8, 0, -1), has_codes=has_codes),
    )
    assert {station: bikes for station, (bikes, _) in stock.items()} == {str(n): n for n in range(1, 9)}


def test_a_tie_is_refused_and_a_setting_decides_it():
    table, listed = ["id,bikes", *(f"{n},{n}" for n in range(1, 9))], write_list(range(8, 0, -1))
    with pytest.raises(BikezonesError, match="status_ids"):
        joined(table, stations=listed)
    assert [joined(table, stations=listed, status_ids=ids)[0]["1"][0] for ids in ("id", "code", "trips")] == [
        8,
        1,
        1,
    ]


def test_namesakes_are_told_apart_by_position():
    known = [station._replace(name="Town Hall") for station in KNOWN]
    listed = write_list([f"u{n}" for n in range(1, 9)], known=known, has_codes=False)
    assert joined(gbfs(("u2", 2, 18), ("u7", 7, 13)), known, stations=listed)[0] == {
        "2": (2, 18),
        "7": (7, 13),
    }


def test_the_feed_of_another_city_is_refused():
    with pytest.raises(BikezonesError, match="name other places"):
        joined(["id,name,lat,lon,bikes", *(f"{n},Quay {n},52.{n},13,4" for n in range(1, 9))])


def test_the_newest_station_list_is_used_even_if_it_rebuilt_no_day():
    write_dump("2024-05-13", stations=8)
    store(stations=write_list([f"u{n}" for n in range(1, 9)]))
    assert store(stations=write_list([f"u{9 - n}" for n in range(1, 9)])) == []
    tidy_up(Settings(grace_hours=0))
    assert joined(gbfs(("u1", 4, 16)))[0] == {"8": (4, 16)}


def test_inspect_shows_a_status(capsys):
    assert (
        run_command(["inspect", saved(gbfs((1, 0, 9), (2, 4, 0), (3, 4, 4, {"is_installed": 0}))), "--json"])
        == 0
    )
    feed = json.loads(capsys.readouterr().out)["feed"]
    assert (feed["kind"], feed["layout"], feed["columns"]["bikes"]) == (
        "status",
        "GBFS",
        "num_bikes_available",
    )
    assert list(feed["facts"].values()) == [EIGHT.isoformat(), 2, 1, 1, 1, 4]
    assert run_command(["inspect", saved({"network": {"stations": [citybikes(1, 4, True)]}})]) == 0
    assert "also station status" in capsys.readouterr().out


def test_real_feeds_are_read_without_a_warning(real_data):
    for path in (
        real_data / "cities/chicago-2013/station_status.json",
        *real_data.glob("station-lists/*status*.json"),
    ):
        assert read_status(str(path), Settings()).notes == []


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        (["truck_id,station_id,load", "1,7,3"], "fleet"),
        (["origin,destination,minutes", "A,B,3", "B,A,4"], "travel_times"),
    ],
)
def test_inspect_shows_a_fleet_and_a_matrix(lines, kind, capsys):
    assert run_command(["inspect", saved(lines), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["feed"]["kind"] == kind


def test_stations_that_are_left_out_of_the_trips_are_left_out_of_a_status():
    feed = gbfs(*((str(n), 5, 15) for n in range(1, 9)), *((f"NY{n}", 5, 15) for n in range(9)))
    found, warnings = joined(feed)
    assert len(found) == 17
    assert "9 of the 17 stations in the status have no stored trips" in warnings
    for scope in ({"exclude_stations": ["ny*"]}, {"only_stations": ["Dock *"]}):
        found, warnings = joined(feed, **scope)
        assert list(found) == list("12345678")
        assert warnings == "9 station(s) are left out by exclude_stations or only_stations"
