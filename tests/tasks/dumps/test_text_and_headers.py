import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.dumps.formats.lines import split_rows
from tests.helpers import HEADER, read, write

START, END = "2024-05-13 08:00:00", "2024-05-13 08:10:00"
ROW, TRIP = f"{START},{END},1,2", (START, END, "1", "2")


@pytest.mark.parametrize(
    ("encoding", "origin", "destination"),
    [
        ("utf-8-sig", "Gare de l'Église", "서울역"),
        ("utf-16", "Plac Świętego", "西湖"),
        ("utf-16-le", "Größe Straße", "Niño"),
        ("cp1252", "Größe Straße", "Müller Platz"),
        ("cp1252", "Peñón de Álvarez", "Niños Héroes"),
        ("cp1250", "Dworzec Główny", "Plac Świętej Żanny"),
        ("cp1251", "Вокзал", "Парк Победы"),
        ("gbk", "西湖文化广场", "武林门"),
        ("cp932", "東京駅前ポート", "みなと公園"),
        ("cp950", "捷運公館站", "臺灣大學側門"),
        ("cp949", "서울역 광장", "망원역"),
    ],
)
def test_encodings(encoding, origin, destination):
    path = write(
        "dump.csv", "start time,end time,from,to", f"{START},{END},{origin},{destination}", encoding=encoding
    )
    assert read(path).trips == [(START, END, origin, destination)]


def test_a_code_page_that_shows_only_late_in_the_file():
    path = write(
        "dump.csv",
        f"{HEADER},end_station_name",
        *[f"{ROW},Quay"] * 30_000,
        f"{START},{END},1,3,Café",
        encoding="cp1252",
    )
    assert read(path).stations["3"][0] == "Café"


def test_a_spreadsheet_export_with_everything_in_it():
    header = "Start Time;End Time;Start Station ID;End Station ID;Start Lat;Start Lon;;"
    row = f'{START};{END}; 1 ;"2";48,5;-3,25;;'
    lines = [
        "sep=;",
        "Trips, May 2024;;;;;;;",
        "",
        header,
        row,
        ";;;;;;;",
        header,
        row,
        f"{START};NULL;1;\\N;;;;",
    ]
    found = read(write("dump.csv", *(line + "\r" for line in lines)))
    assert (found.trips, found.rejects, found.stations["1"]) == (
        [TRIP] * 2,
        [(9, "no_station")],
        [None, 48.5, -3.25],
    )
    assert "1 repeated header" in found.notes


def test_columns_that_change_order_within_a_file():
    found = read(
        write(
            "dump.csv",
            HEADER,
            ROW,
            "end_station_id,start_station_id,started_at,ended_at",
            f"2,1,{START},{END}",
        )
    )
    assert found.trips == [TRIP] * 2


@pytest.mark.parametrize(
    "header",
    [
        "STARTTIME, stopTime ,from_station_id,To Station #",
        "Checkout Date,Return Date,Checkout Kiosk,Return Kiosk",
        "Departure,Arrival,Origin,Destination",
        "pickup_datetime,dropoff_datetime,pickup_location_id,dropoff_location_id",
        "Fecha de inicio,Fecha de fin,Estación de origen,Estación de destino",
        "Date de départ,Date d'arrivée,Station de départ,Station d'arrivée",
        "Début de location,Date de retour,N° borne départ,N° borne retour",
        "Startzeit,Endzeit,Startstationsnummer,Zielstationsnummer",
        "Ausleihzeitpunkt,Rückgabezeitpunkt,Ausleihstation,Rückgabestation",
        "DATE_FROM,DATE_UNTIL,START_RENTAL_ZONE_HAL_ID,END_RENTAL_ZONE_HAL_ID",
        "Data wypożyczenia,Data zwrotu,Stacja początkowa,Stacja końcowa",
        "대여일시,반납일시,대여 대여소번호,반납대여소번호",
        "借车时刻,还车时刻,借出车站号,还车车站号",
        "借車時間,還車時間,借車站,還車站",
        "start_date,end_date,emplacement_pk_start,emplacement_pk_end",
        "01 - Local Start Time,01 - Local End Time,03 - Rental Start Station ID,02 - Rental End Station ID",
        "Data de retirada,Data de devolução,Estação de retirada,Estação de devolução",
        "Data e ora inizio,Data e ora fine,Stazione di prelievo,Stazione di riconsegna",
        "Starttijd,Eindtijd,Vertrekstation,Aankomststation",
        "貸出日時,返却日時,貸出ポート番号,返却ポート番号",
        "Starttid,Sluttid,Startstation,Slutstation",
        "Starttidspunkt,Sluttidspunkt,Fra stasjon,Til stasjon",
        "Lähtöaika,Paluuaika,Lähtöaseman tunnus,Paluuaseman tunnus",
        "acmeStartTime,acmeEndTime,acmeStartStationId,acmeEndStationId",
    ],
)
def test_headers_are_recognised_in_each_language(header):
    extras = "start station district,借出车位号,대여거치대,user_type,birth date"
    assert read(write("dump.csv", f"{extras},{header}", f"5,6,7,member,1990-01-01,{ROW}")).trips == [TRIP]


@pytest.mark.parametrize(
    ("header", "pickup", "dropoff"),
    [
        ("Operation ID,Bike ID,User ID or Operator ID,Station ID,Timestamp", "Pick up", "DROP_OFF"),
        ("event_type,bike,card_number,station,time", "checkout", "check-in"),
        ("action,bike_no,customer,kiosk_id,datetime", "rent", "return"),
        ("Tipo de operación,Bicicleta,Usuario,Estación,Fecha y hora", "Retiro", "Devolución"),
        ("Opération,Numéro de vélo,Carte,Station,Date et heure", "Emprunt", "Restitution"),
        ("Vorgang,Fahrradnummer,Kundennummer,Stationsnummer,Zeitstempel", "Ausleihe", "Rückgabe"),
        ("Rodzaj operacji,Numer roweru,Numer karty,Stacja,Data i godzina", "Wypożyczenie", "Zwrot"),
        ("거래구분,자전거번호,회원번호,대여소번호,거래일시", "대여", "반납"),
        ("操作类型,车号,卡号,车站号,交易时间", "借车", "还车"),
    ],
)
def test_transaction_logs_in_each_language(header, pickup, dropoff):
    found = read(write("log.csv", header, f"{pickup},9,u,1,{START}", f"{dropoff},9,u,2,{END}"))
    assert found.trips == [TRIP]
    assert "rider_id" in found.parts[0].columns


def test_unknown_headers_are_mapped_by_name():
    path = write("dump.csv", "wann,ended_at,woher,wohin", ROW)
    with pytest.raises(
        BikezonesError, match=r"(?s)dump\.csv: no start time or origin station .*wann.*\[columns\]"
    ):
        read(path)
    assert read(
        path, columns={"started_at": "Wann", "origin_id": "woher", "destination_id": "wohin"}
    ).trips == [TRIP]


def test_files_without_a_header_are_mapped_by_number_and_no_rider_is_printed():
    path = write("dump.csv", f"rider-secret,{ROW}")
    with pytest.raises(BikezonesError, match="no header row") as refusal:
        read(path)
    assert "secret" not in str(refusal.value)
    columns = {"started_at": 2, "ended_at": 3, "origin_id": 4, "destination_id": 5}
    columns |= {"station_id": 1, "station_name": 2, "lat": 3, "lon": 4}
    found = read(path, columns=columns, stations=write("list.csv", "1,Quay,48.5,11.5,open"))
    assert (found.trips, found.stations["1"]) == ([TRIP], ["Quay", 48.5, 11.5])


def test_damaged_rows_are_rejected_by_line_and_harm_no_other():
    lines = [
        f'{ROW},"two\nlines"',
        f"{START},{END},1",
        f"{ROW},a{ROW},b",
        f'{ROW},"cut',
        f'{ROW},"whole, quoted"',
        f"{START},{END},Quay, North,2,",
        f"{START[:9]},{END},1,2,",
        f",{END},1,2,",
        f"1970-01-01 00:00:00,{END},1,2,",
        f'{ROW},5" pipe',
    ]
    found = read(write("dump.csv", f"{HEADER},note", *lines))
    assert found.trips == [TRIP] * 3
    assert found.rejects == [
        *((4, "too_few_fields"), (5, "too_many_fields"), (6, "broken_quotes"), (8, "too_many_fields")),
        *((9, "unreadable_time"), (10, "missing_time"), (11, "implausible_time")),
    ]


@given(st.lists(st.lists(st.text('ab,;"\n', max_size=4), min_size=6, max_size=6), max_size=6))
def test_splitting_undoes_what_the_csv_module_writes(rows):
    rows = [[*row[:1], *(cell.replace("\n", "") for cell in row[1:])] for row in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    assert [cells for _, cells in split_rows(iter(text.getvalue().splitlines()), ",")] == rows


def test_the_number_of_a_bike_or_a_slot_is_never_taken_for_the_station():
    header = (
        "start time,start bike id,start dock number,start station,end dock id,end station,acme end station id"
    )
    assert read(write("dump.csv", header, f"{START},7,8,Quay,9,Hill,5")).trips == [
        (START, None, "Quay", "Hill")
    ]


def test_two_equally_uncertain_headers_for_one_role_are_refused():
    with pytest.raises(BikezonesError, match="no start time column"):
        read(write("dump.csv", "booked start time,real start time,from,to", ROW))


def test_columns_that_change_order_beside_an_untitled_one():
    swapped = ",started_at,ended_at,end_station_id,start_station_id"
    found = read(write("dump.csv", f",{HEADER}", f"0,{ROW}", swapped, f"0,{START},{END},2,1"))
    assert found.trips == [TRIP] * 2


@pytest.mark.parametrize(
    ("row", "settings"),
    [
        ("'{}','{}','{}'", {}),
        ('"\t{}";"\t{}";"\t{}"', {}),
        ("~{}~^~{}~^~{}~", {"separator": "^", "quote": "~"}),
        ("{}\t{}\t{}", {"separator": "tab", "quote": "none"}),
    ],
)
def test_quotes_and_delimiters(row, settings):
    path = write(
        "dump.csv", row.format("start time", "from", "to"), row.format(START, "St Mary's, North", "Hill")
    )
    stations = write("list.csv", "id,name,lat,lon", "7,Hill,48,11")
    assert read(path, stations=stations, **settings).trips == [(START, None, "St Mary's, North", "7")]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Start Location", "POINT (11.5 48.25)"),
        ("start_geom", "SRID=4326;POINT(11.5 48.25)"),
        ("from coordinates", '"48.25, 11.5"'),
        ("geolocation_unlock", "\"{'type': 'Point', 'coordinates': [11.5, 48.25]}\""),
        ("start acme", "\"{'lng': 11.5, 'lat': 48.25}\""),
        ("StartX,StartY", "11.5,48.25"),
        ("대여_X좌표,대여_Y좌표", "11.5,48.25"),
    ],
)
def test_positions_in_one_cell_or_under_x_and_y(titles, cells):
    assert read(write("dump.csv", f"{HEADER},{titles}", f"{ROW},{cells}")).stations["1"] == [
        None,
        48.25,
        11.5,
    ]


def test_a_very_wide_station_table():
    minutes = [f"14:{minute:02} Available" for minute in range(60)]
    stations = write(
        "list.csv",
        ",".join(["Station Number,Station,Latitude,Longitude", *minutes]),
        "1,Quay,48,11" + ",3" * 60,
    )
    assert read(write("dump.csv", HEADER, ROW), stations=stations).stations["1"] == ["Quay", 48, 11]


@pytest.mark.parametrize(
    ("title", "staff", "rider", "settings"),
    [
        ("UserRole", "Maintenance", "Member", {}),
        ("membership type", "Rebalancer", "Personal", {}),
        ("trip_type", "rebalancing", "one way", {}),
        ("user_id", "STAFF-7", "u7", {}),
        ("user_type", "3", "1", {"staff_values": [3]}),
        ("wer", "Crew", "Guest", {"staff_values": ["crew"], "columns": {"rider_type": "wer"}}),
    ],
)
def test_staff_moves_in_a_table_of_trips(title, staff, rider, settings):
    rows = [f"{ROW},annual,{rider}"] * 300 + [f"{ROW},annual,{staff}"]
    assert read(write("dump.csv", f"{HEADER},passholder_type,{title}", *rows), **settings).rejects == [
        (302, "staff_move")
    ]
