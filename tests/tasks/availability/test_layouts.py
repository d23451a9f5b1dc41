"""One history in many layouts: station a is empty from 08:10 to 08:30 UTC, and b is full until 08:10."""

import gzip
import json
import tarfile
import zipfile
from datetime import UTC
from pathlib import Path

import polars as pl
import pytest

from bikezones.tasks.availability import files, tables
from bikezones.tasks.availability import gbfs as fast_reader
from bikezones.tasks.availability.file_times import time_in_name
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.dumps.formats import delimited
from tests.helpers import select, store_history, write
from tests.tasks.availability.histories import HEADER, at, epoch, gbfs, minutes, outages, write_table

STOCKS = {
    "08:00": {"a": 2, "b": 10},
    "08:10": {"a": 0, "b": 9},
    "08:20": {"a": 0, "b": 9},
    "08:30": {"a": 1, "b": 9},
}
ROWS = [(at(clock), s, bikes, 10 - bikes) for clock, stock in STOCKS.items() for s, bikes in stock.items()]
EXPECTED = [("a", "empty", "13 08:10", "13 08:30"), ("b", "full", "13 08:00", "13 08:10")]


def entries(clock, entry):
    return [entry(station, bikes) for station, bikes in STOCKS[clock].items()]


SNAPSHOTS = {
    "GBFS 2": lambda clock: gbfs(epoch(clock), **STOCKS[clock]),
    "GBFS 3": lambda clock: json.dumps(
        {
            "last_updated": f"{at(clock).isoformat()}+00:00",
            "data": {
                "stations": entries(
                    clock,
                    lambda s, n: {
                        "station_id": s,
                        "num_vehicles_available": n,
                        "num_docks_available": 10 - n,
                        "is_renting": n > 0,
                    },
                )
            },
        }
    ),
    "JCDecaux": lambda clock: json.dumps(
        entries(
            clock,
            lambda s, n: {
                "number": s,
                "available_bikes": n,
                "available_bike_stands": 10 - n,
                "status": "OPEN",
                "last_update": 1000 * (epoch(clock) - 100 * (s == "b")),
            },
        )
    ),
    "CityBikes": lambda clock: json.dumps(
        {
            "network": {
                "stations": entries(
                    clock,
                    lambda s, n: {
                        "id": s,
                        "free_bikes": n,
                        "empty_slots": 10 - n,
                        "timestamp": f"{at(clock).isoformat()}.1+00:00Z",
                    },
                )
            }
        }
    ),
}


def write_snapshots(snapshot=SNAPSHOTS["GBFS 2"]):
    return [write(f"history/{n}.json", snapshot(clock)) for n, clock in enumerate(STOCKS)]


@pytest.mark.parametrize("layout", SNAPSHOTS)
@pytest.mark.parametrize("packing", ["files", "lines", "lines from Windows"])
def test_snapshots(layout, packing):
    if packing == "files":
        write_snapshots(SNAPSHOTS[layout])
    elif packing == "lines":
        write("history/all.jsonl", *map(SNAPSHOTS[layout], STOCKS))
    else:
        write(
            "history/all.jsonl", *(f"{SNAPSHOTS[layout](clock)}\r\n\r" for clock in STOCKS), encoding="utf-16"
        )
    (record,) = store_history(timezone="UTC")
    assert (outages(), record.notes) == (EXPECTED, [])


@pytest.mark.parametrize(
    "name", ["{epoch}", "{epoch}000", "s_{:%Y%m%dT%H%M%S}Z", "{:%Y/%m/%d/%H-%M}", "{:%Y-%m-%d %H.%M}"]
)
def test_snapshots_whose_time_is_only_in_their_name(name):
    for clock, stock in STOCKS.items():
        rows = [(station, bikes, 10 - bikes) for station, bikes in stock.items()]
        write_table(
            rows,
            f"history/{name.format(at(clock), epoch=epoch(clock))}.csv",
            "station,vélos disponibles,places libres",
        )
    store_history(timezone="UTC")
    assert outages() == EXPECTED


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("2024-05-13/status-2024-05-13T08:05:09+02:00.json", "2024-05-13 08:05:09+02:00"),
        ("2024-05-13T08-05-09.json", "2024-05-13 08:05:09"),
        ("2024-05-13T08:05:09-0400.json", "2024-05-13 08:05:09-04:00"),
        ("2024-05-13.zip/0805.json", None),
        ("2024-05-13/status_0805.json", "2024-05-13 08:05:00"),
        ("status-2024-05-13.csv", None),
        ("2024-05-13/2024-05-13.csv", None),
        ("20240513/20240513_2024.csv", "2024-05-13 20:24:00"),
        ("2024-05-13-20-24-05.json", "2024-05-13 20:24:05"),
        ("a1715587200f.json", None),
    ],
)
def test_times_in_names(name, time):
    assert time_in_name(name) == time


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("station_id,datetime,bikes,docks", lambda t, s, n, d: (s, t, n, d)),
        ("station_id,datetime,bikes,docks", lambda t, s, n, d: (s, t, n, 10)),
        ("timestamp,id,bikes,free docks", lambda t, s, n, d: (f"{t:%d/%m/%Y %H:%M}", s, n, d)),
        ("timestamp,id,bikes,free docks", lambda t, s, n, d: (f"{t:%m/%d/%y %I:%M:%S %p}", s, n, d)),
        ("Fecha,Hora,id,bicis,huecos libres", lambda t, s, n, d: (f"{t:%d/%m/%Y}", f"{t:%H:%M}", s, n, d)),
        (
            "last_reported,station_id,bikes,free docks",
            lambda t, s, n, d: (t.replace(tzinfo=UTC).timestamp(), s, n, d),
        ),
        ("last_reported,last_updated,id,bikes,free docks", lambda t, s, n, d: (1715000000, t, s, n, d)),
        ("last_reported,fetched_at,id,bikes,free docks", lambda t, s, n, d: (1715000000, t, s, n, d)),
    ],
)
def test_long_tables(header, row):
    write_table((row(*cells) for cells in ROWS), header=header)
    (record,) = store_history(timezone="UTC")
    assert (outages(), record.notes) == (EXPECTED, [])


def test_a_title_that_says_utc_is_believed():
    write_table(ROWS, header=HEADER.replace("time", "time_utc"))
    store_history(timezone="Europe/Paris")
    assert outages()[0] == ("a", "empty", "13 10:10", "13 10:30")


def test_times_that_are_not_local_need_a_time_zone():
    write_snapshots()
    with pytest.raises(BikezonesError, match=r"0\.json: its times are not local.*--timezone"):
        store_history()
    assert not Path("warehouse").exists()


def test_a_collector_that_keeps_changes_by_name_in_parquet():
    rows = [("Quai Nord", 48.1, "00:00", 0), ("Quai Nord", 48.2, "00:00", 4), ("Gare", 48.3, "00:00", 4)]
    rows += [("Quai Nord", 48.1, "03:00", 1), ("Gare", 48.3, "05:00", 10), ("Quai Nord", 48.2, "07:00", 5)]
    records = [
        {"station": name, "longitude": 2.0, "latitude": lat, "commit_at": at(clock).replace(tzinfo=UTC)}
        | {"skipped_updates": 0, "bikes": bikes, "stands": 10 - bikes}
        for name, lat, clock, bikes in rows
    ]
    pl.DataFrame(records).write_parquet("May.parquet")
    store_history("May.parquet", timezone="Europe/Paris")
    assert minutes() == {
        "Gare": (420, 0, 120),
        "Quai Nord (48.1000, 2.0000)": (420, 180, 0),
        "Quai Nord (48.2000, 2.0000)": (420, 0, 0),
    }
    assert outages()[0] == ("Gare", "full", "13 07:00", "13 09:00")


def test_mapped_columns():
    write_table(ROWS, header="w,x,y,z")
    with pytest.raises(BikezonesError, match=r"(?s)holds no readings.*table\.csv.*\[status_columns\]"):
        store_history()
    store_history(status_columns={"time": "w", "id": "x", "bikes": 3, "free_docks": "z"})
    assert outages() == EXPECTED


def test_ambiguous_dates_follow_the_other_files_or_are_refused():
    rows = [(f"{time:03/05/%Y %H:%M}", *rest) for time, *rest in ROWS]
    write_table(rows, "history/1.csv")
    with pytest.raises(BikezonesError, match="--date-order"):
        store_history()
    write_table([(f"{time:%d/%m/%Y %H:%M}", *rest) for time, *rest in ROWS], "history/2.csv")
    assert [str(record.day) for record in store_history()] == ["2024-05-03", "2024-05-13"]


DAMAGE = {
    "cut": b'{"last_updated": 1715587500, "data": {"stat',
    "empty": b"",
    "page": b"<html>Bad gateway</html>",
}
DAMAGE |= {"error": b'{"error": "busy"}', "nobody": gbfs(epoch("08:05")).encode(), "zeros": bytes(100)}
DAMAGE |= {"cut gzip": gzip.compress(gbfs(epoch("08:05"), a=7).encode())[:-20]}


@pytest.mark.parametrize("packing", ["folder", "zip", "tar.gz"])
def test_damaged_snapshots_are_gaps_and_are_counted(packing):
    paths = write_snapshots()
    for name, data in DAMAGE.items():
        paths.append(Path(f"history/1 {name}.json{'.gz' * ('gzip' in name)}"))
        paths[-1].write_bytes(data)
    paths += [write("history/README.md", "Hello"), write("history/system_information.json", '{"data": {}}')]
    if packing != "folder":
        with zipfile.ZipFile("all.zip", "w") as one, tarfile.open("all.tar.gz", "w:gz") as other:
            for path in sorted(paths):
                one.write(path)
                other.add(path)
    (record,) = store_history("history" if packing == "folder" else f"all.{packing}", timezone="UTC")
    assert outages() == EXPECTED
    assert select("SELECT readings, damaged_snapshots FROM service_days") == [(8, len(DAMAGE))]
    assert "7 damaged snapshot(s) are left out" in record.notes[0]
    assert "1 cut.json" in record.notes[0]


def test_a_snapshot_without_a_time_says_where_to_put_one():
    write("history/now.csv", "station_id,bikes", "a,3")
    with pytest.raises(BikezonesError, match=r"now\.csv: it does not say when it was taken"):
        store_history()


@pytest.mark.parametrize("in_bulk", [False, True])
def test_every_row_is_used_or_counted(monkeypatch, in_bulk):
    if in_bulk:
        monkeypatch.setattr(delimited, "BULK_FROM_BYTES", 0)
        monkeypatch.setattr(tables, "_SAMPLE_ROWS", 6)
    bad = [(at("08:05"), "a", -1, 3), ("soon", "a", 1, 3), (at("08:05"), "", 1, 3), (at("08:05"), "a", 1)]
    others = [HEADER.split(","), (), ("", "", "", ""), ROWS[0]]
    write_table([*ROWS, *bad, *others], header=f"Report of 13 May\n{HEADER}")
    (record,) = store_history(history_rows="snapshots")
    assert outages() == EXPECTED
    assert select("SELECT readings, bad_readings FROM service_days") == [(8, 4)]
    assert "table.csv row 11 (station a) has '-1' bikes" in record.notes[0]


def test_duckdb_reads_gbfs_as_the_general_reader_does(monkeypatch):
    odd = [
        {"station_id": 7, "num_bikes_available": "0", "num_docks_available": 3.0, "is_renting": False},
        {"station_id": " x ", "num_bikes_available": 4, "num_docks_available": None, "num_bikes_disabled": 1},
        {"station_id": "off", "num_bikes_available": None, "is_installed": "false"},
        {
            "station_id": "shut",
            "num_bikes_available": 3,
            "num_docks_available": 0,
            "station_status": "out_of_service",
        },
        {"station_id": "bad", "num_bikes_available": -3},
        {"num_bikes_available": 3},
    ]
    for n, clock in enumerate(STOCKS):
        feed = json.loads(SNAPSHOTS["GBFS 2"](clock))
        feed["data"]["stations"] += odd * (n > 0)
        write(f"history/[{n}]*.json", json.dumps(feed))
    taken = []
    add = fast_reader.add_snapshots
    monkeypatch.setattr(files, "_QUEUE_LENGTH", 2)
    monkeypatch.setattr(
        fast_reader, "add_snapshots", lambda queued, *rest: taken.append(add(queued, *rest)) or taken[-1]
    )
    store_history(timezone="UTC", warehouse="fast")
    assert taken == [[], []]
    monkeypatch.setattr(fast_reader, "layout_for_many", lambda *_: None)
    store_history(timezone="UTC", warehouse="general")
    for table in ("station_hours", "outages", "service_days", "service_stations"):
        assert select(f"FROM {table} ORDER BY ALL", "fast") == select(f"FROM {table} ORDER BY ALL", "general")
    assert minutes("fast")["7"] == (20, 20, 0)


def test_a_list_of_snapshots():
    write(
        "history/all.json", json.dumps([json.loads(SNAPSHOTS["GBFS 2"](clock)) for clock in STOCKS], indent=1)
    )
    store_history(timezone="UTC")
    assert outages() == EXPECTED


def test_docks_that_never_change_are_free_docks_in_a_long_table():
    write_table([(at(clock), "a", 5, 5) for clock in STOCKS], header="time,station,bikes,docks")
    assert "docks is read as free docks, though" in store_history()[0].notes[0]
    assert minutes() == {"a": (30, 0, 0)}


def test_of_two_entries_in_a_snapshot_the_newer_counts():
    for n, clock in enumerate(STOCKS):
        feed = json.loads(SNAPSHOTS["GBFS 2"](clock))
        stale = feed["data"]["stations"][0] | {"num_bikes_available": 4, "last_reported": 1700000000}
        feed["data"]["stations"].append(stale)
        write(f"history/{n}.json", json.dumps(feed))
    store_history(timezone="UTC")
    assert outages() == EXPECTED


def test_an_id_that_is_a_number_keeps_its_last_zero():
    for n, clock in enumerate(STOCKS):
        write(f"history/{n}.json", SNAPSHOTS["GBFS 2"](clock).replace('"a"', "5329.10"))
    store_history(timezone="UTC")
    assert set(minutes()) == {"5329.10", "b"}


def test_names_that_are_not_unicode(caplog):
    caplog.set_level("INFO", "bikezones")
    paths = write_snapshots()
    paths[-1].rename("history/3 caf\udce9.json")
    write("history/9 caf\udce9.json", "{")
    store_history(timezone="UTC")
    assert (outages(), select("SELECT damaged_snapshots FROM service_days")) == (EXPECTED, [(1,)])
    assert "\udce9" not in caplog.text
