import gzip
import io
import json
import re
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import duckdb
import openpyxl
import polars as pl
import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake import staging
from tests.helpers import HEADER, read, run_in_process, trip_lines, write

LINES = [
    HEADER,
    "2024-05-13 08:00:00,2024-05-13 08:10:00,094,3593.10",
    "2024-05-13 20:00:00,2024-05-13 20:10:00,7,094",
]
TRIPS = [tuple(line.split(",")) for line in LINES[1:]]
CSV = "\n".join(LINES).encode()
RECORDS = [dict(zip(HEADER.split(","), trip, strict=True)) for trip in TRIPS]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred():
    buffer, member = io.BytesIO(), tarfile.TarInfo("../outside.csv")
    member.size = len(CSV)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(CSV))
    return buffer.getvalue()


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def parquet():
    buffer = io.BytesIO()
    pl.DataFrame(RECORDS).with_columns(pl.col("started_at", "ended_at").str.to_datetime()).write_parquet(
        buffer
    )
    return buffer.getvalue()


def saved(data, name="dump"):
    Path(name).write_bytes(data)
    return name


NESTED = [
    {"start": {"time": {"$date": a}, "station": {"id": c}}, "end": {"time": b, "station": {"id": d}}}
    for a, b, c, d in TRIPS
]
TYPED = [[datetime.fromisoformat(a), datetime.fromisoformat(b), c, d] for a, b, c, d in TRIPS]
CONTAINERS = {
    "tsv": CSV.replace(b",", b"\t"),
    "gzip": gzip.compress(CSV),
    "tar": tarred(),
    "zip": zipped(
        {"a/t.csv": CSV, "__MACOSX/a/._t.csv": b"\0\5\26\7", "README.txt": "Trips, by day", "notes.txt": "Hi"}
    ),
    "parts": zipped(
        {
            "1.csv": "\n".join(LINES[:2]),
            "in.zip": zipped({"2.csv.gz": gzip.compress("\n".join(LINES[::2]).encode())}),
        }
    ),
    "parquet": parquet(),
    "xlsx": workbook([["About"], ["Made up"]], [["Trips in May"], [], HEADER.split(","), *TYPED]),
    "json": json.dumps(RECORDS, indent=2).encode(),
    "wrapped json": json.dumps({"links": [{"rel": "self"}], "data": {"trips": NESTED}}).encode("utf-16"),
    "json lines": "\n".join(map(json.dumps, NESTED)).replace('"3593.10"', "3593.10").encode(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_the_format_is_detected_from_the_content(kind):
    found = read(saved(CONTAINERS[kind]))
    assert (found.trips, found.rejects) == (TRIPS, [])


def test_every_member_is_accounted_for():
    stations = "id,name,lat,lon\n94,Quay,48,11"
    found = read(
        saved(
            zipped({"t.csv": CSV, "docks.csv": stations, "readme.md": "", "fares.csv": "plan,price\nday,5"})
        )
    )
    kinds = {
        "dump/docks.csv": "stations",
        "dump/fares.csv": "skipped",
        "dump/readme.md": "skipped",
        "dump/t.csv": "trips",
    }
    assert {part.name: part.kind for part in found.parts} == kinds
    assert found.stations["94"] == ["Quay", 48, 11]


def test_a_member_that_may_hold_trips_is_never_skipped():
    with pytest.raises(BikezonesError, match=r"(?s)dump/2\.csv.*\[columns\]"):
        read(saved(zipped({"1.csv": CSV, "2.csv": CSV.replace(HEADER.encode(), b"aa,bb,cc,dd")})))


def test_a_workbook_with_separate_date_and_time_cells():
    rows = [
        ["Start date", "Start time", "End time", "From", "To"],
        [date(2024, 5, 13), time(23, 50), time(0, 5), 7, 8.0],
    ]
    assert read(saved(workbook(rows))).trips == [("2024-05-13 23:50:00", "2024-05-14 00:05:00", "7", "8")]


def test_a_broken_json_line_is_one_reject():
    first, second = map(json.dumps, RECORDS)
    found = read(write("dump.json", first[:30], first, "[" * 5000, second))
    assert (found.trips, found.rejects) == (TRIPS, [(1, "broken_json"), (3, "broken_json")])


@pytest.mark.parametrize("kind", ["gzip", "tar", "zip", "parquet", "xlsx", "json"])
def test_a_truncated_container_is_refused_by_name(kind):
    with pytest.raises(BikezonesError, match=r"dump.*: .*truncated"):
        read(saved(CONTAINERS[kind][:-25]))


def test_aggregated_counts_are_refused_by_name():
    with pytest.raises(BikezonesError, match=r"od\.csv: it holds aggregated counts"):
        read(
            write(
                "od.csv", "hour,origin,destination,trips", "2024-05-13 08:00,1,2,14", "2024-05-13 08:00,2,1,1"
            )
        )


def nested_zip(depth):
    return zipped({"inner.zip": nested_zip(depth - 1)}) if depth else CSV


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (nested_zip(7), {}),
        (CSV + b"\n" + b"ab" * (1 << 20), {}),
        (gzip.compress(b"0" * (8 << 20)), {}),
        (b"[" * 100 + b"]" * 100, {}),
        (zipped({"t.csv": CSV * 100}), {"max_unpacked_gb": 1e-6}),
        (gzip.compress(CSV * 100), {"max_unpacked_gb": 1e-6}),
    ],
    ids=["nesting", "line", "one byte", "json depth", "zip size", "gzip size"],
)
def test_limits(data, settings):
    with pytest.raises(BikezonesError, match="limit"):
        read(saved(data), **settings)


def test_a_copy_of_a_file_counts_once_but_group_rides_all_count():
    write("dumps/a.csv", *LINES, LINES[1])
    saved(gzip.compress(Path("dumps/a.csv").read_bytes()), "dumps/a again.gz")
    found = read("dumps")
    assert (len(found.trips), found.reasons) == (3, {"duplicate_file": 3})


def test_overlapping_files_with_trip_ids_count_once():
    rows = [f"{number},{line}" for number, line in enumerate(trip_lines("2024-05-13", 30))]
    write("dumps/a.csv", f"ride_id,{HEADER}", *rows[:20])
    write("dumps/b.csv", f"ride_id,{HEADER}", *rows[15:])
    write("dumps/numbered anew.csv", f"ride_id,{HEADER}", f"1,{LINES[2]}")
    found = read("dumps")
    assert (len(found.trips), found.reasons) == (31, {"duplicate_trip": 5})


def test_inspect_prints_a_table_that_can_be_pasted_and_writes_nothing(capsys):
    shown = run_in_process(capsys, "inspect", write("dump.csv", *LINES, "short")).out
    assert all(
        fact in shown for fact in ("utf-8", "','", "2024-05-13", "2 trips", "1 too_few_fields, such as row 4")
    )
    assert [path.name for path in Path().iterdir()] == ["dump.csv"]
    write(
        "bikezones.toml",
        shown[shown.index("\n[columns]") :]
        .replace("origin_id", "swap")
        .replace("destination_id", "origin_id")
        .replace("swap", "destination_id"),
    )
    assert read("dump.csv").trips[0][2:] == ("3593.10", "094")


def test_inspect_starts_neither_prefect_nor_great_expectations():
    script = (
        "import sys; from bikezones.cli.main import run_command; run_command(['inspect', 'dump', '--json']);"
        "print({'prefect', 'great_expectations', 'numba', 'pandas'} & set(sys.modules))"
    )
    saved(CSV)
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("}\nset()\n")


def test_parquet_with_a_garbled_column_name_is_refused_by_name():
    with pytest.raises(BikezonesError, match=r"dump: .*corrupt"):
        read(saved(parquet().replace(b"started_at", b"st\xa8rted_at")))


@pytest.mark.parametrize("start", [b"", b'[{"started_at": "2024-05-13 08:00", "from": 1, "to": "\\"]]"}, '])
def test_deep_json_is_refused_before_the_parser_sees_it(start):
    tracemalloc.start()
    with pytest.raises(BikezonesError, match="nested over the limit"):
        read(saved(start + b"[" * 100_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_too_many_stations_are_reported_as_a_wrong_column():
    rows = (f"2024-05-13 08:00:00,{n},1" for n in range(100_001))
    with pytest.raises(BikezonesError, match=r"limit of 100,000.*taken for the station.*'from'"):
        read(write("dump.csv", "started_at,from,to", *rows))


def test_more_stations_than_fit_in_memory_are_reported_in_the_same_way(monkeypatch):
    monkeypatch.setattr(staging, "_MEMORY_LIMIT", "40MB")
    duckdb.sql(
        """SELECT TIMESTAMP '2024-05-01 08:00' + to_days(range % 20) AS started_at, started_at AS ended_at,
        sha256(range::VARCHAR) AS "from", 1 AS "to" FROM range(800_000)"""
    ).write_parquet("dump.parquet")
    with pytest.raises(BikezonesError, match=r"limit of 100,000.*taken for the station.*'from'"):
        read("dump.parquet")


def test_a_strict_open_xml_workbook():
    book = openpyxl.Workbook()
    for row in (["started_at", "from", "to"], ["2024-05-13 08:00:00", "Quay", "Hill"]):
        book.active.append(row)
    book.save("usual.xlsx")
    with zipfile.ZipFile("usual.xlsx") as usual, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for member in usual.namelist():
            pattern = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
            strict.writestr(member, re.sub(pattern, rb"http://purl.oclc.org/ooxml/\1/", usual.read(member)))
    assert read("strict.xlsx").trips == [("2024-05-13 08:00:00", None, "Quay", "Hill")]


def test_hidden_empty_and_unreadable_files_are_all_reported():
    write("dumps/a.csv", "started_at,from,to", "2024-05-13 08:00:00,1,2")
    write("dumps/.b.csv")
    write("dumps/.git/x")
    zipfile.ZipFile("dumps/empty.zip", "w").close()
    Path("dumps/link.csv").symlink_to("nowhere")
    assert sorted(part.name for part in read("dumps").parts) == [
        ".b.csv",
        ".git",
        "a.csv",
        "empty.zip",
        "link.csv",
    ]
    with zipfile.ZipFile("dumps/trips.ods", "w") as sheet:
        sheet.writestr("content.xml", "<office/>")
    with pytest.raises(BikezonesError, match=r"trips\.ods: .*Save it as"):
        read("dumps")
