"""Reading in bulk gives the same result as reading row by row."""

import io
from datetime import datetime, timedelta
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bikezones import sql
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.layout import find_layout, is_header
from bikezones.tasks.dumps.formats import bulk_text, delimited, lines, parquet
from bikezones.tasks.dumps.formats.containers import Unpacker
from bikezones.tasks.dumps.rows import clean
from bikezones.tasks.dumps.rows.filing import file_rows
from bikezones.tasks.dumps.rows.raw_rows import RawRowWriter
from bikezones.tasks.settings import Settings
from tests.helpers import read

TITLES = [
    "start_station_name",
    "started_at",
    "ended_at",
    "end_station_name",
    "user_type",
    "start_station_location",
]
START = datetime(2024, 5, 13, 8)
MISSING_VALUE_MARKERS = r"null (null) <NULL> \N NA <NA> n/a #N/A NaN NaT None - -- ?"
AWKWARD = st.sampled_from(
    [
        *(
            "",
            "NULL",
            " padded ",
            "tab\tbed",
            "Église",
            "\ufeffmark",
            "x^",
            "\0",
            "Staff",
            "2024-05-13 09:00",
        ),
        *(
            '""',
            '"a,b"',
            '"a;b"',
            '"a""b"',
            ' "spaced"',
            '"closed" ',
            'stray"',
            '"open',
            'shut"',
            "a,b",
            "a;b",
        ),
        *('"two\nlines"', '"carriage\rreturn"', '"a,b,c,d,e,f\ng,h,i,j,k,l\nm"'),
    ]
)


def ride(n):
    start = START + timedelta(minutes=n)
    times = (str(start), str(start + timedelta(minutes=9)))
    return [f"Dock {n % 5}", *times, f"Dock {n % 7}", "member", f"POINT (11.{n % 5}1 48.1)"]


def ride_with_changes(n, changes):
    return [changes.get(column, cell) for column, cell in enumerate(ride(n))]


ROWS = st.one_of(
    st.builds(ride, st.integers(0, 50)),
    st.builds(ride_with_changes, st.integers(0, 50), st.dictionaries(st.integers(0, 5), AWKWARD, max_size=3)),
    st.lists(AWKWARD, max_size=8),
    st.sampled_from([TITLES, TITLES[::-1], [""] * 6, []]),
)


@st.composite
def texts(draw):
    separator, ending = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n"]))
    rows = [["Trips"], TITLES, *map(ride, range(25)), *draw(st.lists(ROWS, min_size=10, max_size=50))]
    text = ending.join(map(separator.join, rows)) + draw(st.sampled_from(["", ending, "\x1a"]))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@st.composite
def parquet_files(draw):
    def column(usual, odd, kind=None):
        return pa.array([*usual, *draw(st.lists(st.none() | odd, min_size=12, max_size=12))], kind)

    times, width = [START + timedelta(minutes=n) for n in range(12)], draw(st.sampled_from([32, 64]))
    table = {
        "started_at": column(times, st.datetimes(START, START + timedelta(1))),
        "ended_at": column(map(str, times), AWKWARD),
        "start_station_id": column(range(12), st.integers(-5, 2**62)),
        "end_station_id": column(map(float, range(12)), st.floats()),
        "start_station_name": column((f"Dock {n}" for n in range(12)), AWKWARD).dictionary_encode(),
        "start_lat": column([48.1] * 12, st.floats(width=width), f"float{width}"),
        "start_lng": column([11.5] * 12, st.sampled_from([-0.0, 1e-5, 12.0, 0.1])),
    }
    pq.write_table(pa.table(table), file := io.BytesIO())
    return file.getvalue()


TIMES = st.from_regex(
    r"(2024|2023|2000|2061|1999)-(02|04|05|13)-(13|29|30|31)[ T](00|23|24):(00|59)(:(00|60)(\.[05]{1,10})?)?(Z|\+02:00)?",
    fullmatch=True,
) | st.sampled_from(["", "2024-05-13", "13/05/2024 09:00", "2024-05-13 00:00:00"])
WORDS = st.sampled_from(
    [
        "",
        "007",
        "7.0",
        "0",
        "٠٧",
        "None",
        "N/A",
        "Nice",
        "-",
        "'12",
        "=1",
        "1.2E+15",
        "x\xa0",
        "x\u200b",
        " x",
        "é",
    ]
)
NUMBERS = st.sampled_from(
    ["", "-0.0", "+5", "5.", ".5", "1e1", "181", "nan", "inf", "(3.5)", " 4", "4,5", "0:12:30", "1_0"]
)
TYPED_COLUMNS = {
    "started_at": TIMES,
    "ended_at": TIMES,
    "ride_id": WORDS,
    "bike_id": WORDS,
    "start_station_id": WORDS,
    "end_station_id": WORDS,
    "start_lat": NUMBERS,
    "start_lng": NUMBERS,
    "tripduration": NUMBERS,
    "user_type": st.just("Staff"),
}


@st.composite
def trips_with_one_odd_cell(draw):
    def usual(n):
        cells = [*ride(n)[1:3], f"r{n}", f"b{n}", str(n % 5), str(n % 7), "48.1", "11.5", "540", "member"]
        return dict(zip(TYPED_COLUMNS, cells, strict=True))

    odd = st.one_of(st.fixed_dictionaries({title: cells}) for title, cells in TYPED_COLUMNS.items())
    rows = [
        *map(usual, range(25)),
        *(usual(9) | cell for cell in draw(st.lists(odd, min_size=60, max_size=60))),
    ]
    return "\n".join([";".join(TYPED_COLUMNS), *(";".join(row.values()) for row in rows)]).encode()


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 300)
    monkeypatch.setattr(bulk_text, "BATCH_CHARACTERS", 400)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 7)
    monkeypatch.setattr(clean, "ROWS_PER_FILE", 20)


def table_of(content, in_bulk):
    with patch.object(delimited, "BULK_FROM_BYTES", 0):
        table = next(Unpacker(partial(is_header, mapped={}), Settings()).tables(io.BytesIO(content), "dump"))
    assert table.in_bulk
    table.in_bulk = table.in_bulk if in_bulk else None
    return table


def filed(content, *, in_bulk):
    table, scratch = table_of(content, in_bulk), Path(mkdtemp("[1]", dir="."))
    with sql.connect() as db:
        sql.run(db, "read/macros")
        described = file_rows(db, table, find_layout(table, {}), Settings(timezone="Europe/Berlin"), scratch)
        assert (scratch / "clean").exists() == in_bulk
        rows = db.sql("FROM filed_rows ORDER BY row_number")
        return described, rows.description, rows.fetchall()


def raw_rows(content, *, in_bulk):
    table = table_of(content, in_bulk)
    writer = RawRowWriter(find_layout(table, {}), Settings())
    writer.write(table, path := Path("raw_rows.tsv"), None)
    return sorted(path.read_bytes().split(b"\n")), writer.skipped


@settings(max_examples=80)
@given(texts() | parquet_files())
def test_both_readers_give_the_same_cells_damage_and_row_numbers(content):
    assert raw_rows(content, in_bulk=True) == raw_rows(content, in_bulk=False)


@settings(max_examples=8)
@given(trips_with_one_odd_cell())
def test_the_fast_path_for_clean_trips_gives_the_same_rows_as_the_sql(content):
    assert filed(content, in_bulk=True) == filed(content, in_bulk=False)


def test_the_fast_path_leaves_every_cell_that_needs_cleaning_to_the_sql():
    padded = [text for space in " \xa0\u200b\u202f\u3000\ufeff" for text in (f"{space}7", f"7{space}")]
    trip_ids = {"7": "7", "'7": "7", "1.2E+15": None, "1.2e+15": None}
    trip_ids |= dict.fromkeys(MISSING_VALUE_MARKERS.split()) | dict.fromkeys(padded, "7")
    rows = [f"{START},{START},1,2,{trip_id},180" for trip_id in trip_ids]
    rows.append(f"{START},{START},1,2,7,180.5")
    content = "\n".join(["started_at,ended_at,from,to,ride_id,start_lng", *rows]).encode()

    _, columns, found = in_bulk = filed(content, in_bulk=True)
    assert in_bulk == filed(content, in_bulk=False)
    values = dict(zip((name for name, *_ in columns), zip(*found, strict=True), strict=True))
    assert values["trip_id"] == (*trip_ids.values(), "7")
    assert values["origin_lon"] == (*[180] * len(trip_ids), None)


@settings(max_examples=5)
@given(texts())
def test_both_readers_give_the_same_trips_and_rejects(content):
    Path("dump.csv").write_bytes(content)
    row_by_row = read("dump.csv")
    with patch.object(delimited, "BULK_FROM_BYTES", 0):
        assert vars(read("dump.csv")) == vars(row_by_row)


def test_only_the_damaged_line_is_read_row_by_row():
    rows = [",".join(ride(n)) for n in range(200)]
    rows[70] = 'Dock,"cut off'
    batches = list(bulk_text.read_batches(iter(rows), ",", 6, [0, 1], set()))
    assert [row for batch in batches for row in batch.others([])] == [(71, "broken_quotes")]
    assert sum(len(batch.plain) for batch in batches) == 199


DATE_FORMATS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%-m-%-d-%Y", "%Y/%m/%d", "%y-%m-%d"]
CLOCK_FORMATS = ["%H:%M", "%-H:%M:%S", "%I:%M %p", "%-I:%M:%S %p", "%H:%M:%S.%f"]
ODD_CLOCKS = st.from_regex(
    r"(0|00|7|12|13|24):(00|59|60)(:(00|07|60)(\.[05]{1,8})?)?( AM| PM| pm|Z)?", fullmatch=True
)
ODD_DATES = st.sampled_from(
    ["31/02/2024", "13/13/2024", "0/5/2024", "05/13/1994", "13.5/2024", "2024-05-13", "13/05/2061"]
)


@st.composite
def trips_with_local_dates(draw):
    dates, clocks = draw(st.sampled_from(DATE_FORMATS)), draw(st.sampled_from(CLOCK_FORMATS))
    starts = [datetime(2024, 5, 11) + timedelta(seconds=n * 601.25) for n in range(400)]
    times = [
        [[f"{at:{dates}}", f"{at:{clocks}}"] for at in (start, start + timedelta(minutes=9))]
        for start in starts
    ]
    for part, odd, count in ((0, ODD_DATES, 3), (1, ODD_CLOCKS, 40)):
        for row in draw(st.lists(st.integers(30, 399), min_size=count, max_size=count)):
            times[row][row % 2][part] = draw(odd)
    rows = (f"{' '.join(start)},{' '.join(end)},{n % 5},{n % 7}" for n, (start, end) in enumerate(times))
    return "\n".join(["started_at,ended_at,from,to", *rows]).encode()


def rows_or_refusal(content, *, in_bulk):
    try:
        return filed(content, in_bulk=in_bulk)
    except UnreadableFileError as error:
        return str(error)


@settings(max_examples=15, phases=[Phase.generate])  # Shrinking a file of this size takes minutes.
@given(trips_with_local_dates())
def test_day_first_and_month_first_dates_give_the_same_rows_as_the_sql(content):
    with patch.object(bulk_text, "BATCH_CHARACTERS", 6000), patch.object(clean, "ROWS_PER_FILE", 150):
        assert rows_or_refusal(content, in_bulk=True) == rows_or_refusal(content, in_bulk=False)


@pytest.mark.parametrize(
    ("last", "outcome"),
    [
        ("13/05/2024", "2024-05-01"),
        ("05/13/2024", "2024-01-05"),
        ("02/05/2024", "could be day first or month first (row 2"),
    ],
)
def test_the_last_row_can_settle_the_order_of_all_dates_in_bulk(last, outcome):
    rows = [f"{day} 08:{n:02},{day} 09:00,1,2" for n, day in enumerate(["01/05/2024"] * 50 + [last])]
    found = rows_or_refusal("\n".join(["started_at,ended_at,from,to", *rows]).encode(), in_bulk=True)
    assert outcome in (found if isinstance(found, str) else str(found[0].days[0]["day"]))


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_typed_parquet_columns_give_the_same_rows_as_their_text(unit):
    odd_times = [None, datetime(2024, 5, 13), datetime(1999, 5, 13, 8), datetime(2024, 5, 13, 8, 0, 0, 5000)]
    odd_degrees = [None, float("nan"), float("inf"), 181.0, -0.0, 1e-7, 48.0, 48.123456789012345]
    rows = [(START, START, 48.1)] * 30 + list(product(odd_times, odd_times, odd_degrees))
    starts, ends, degrees = zip(*rows, strict=True)
    table = {
        "started_at": pa.array(starts, pa.timestamp(unit)),
        "ended_at": pa.array(ends, pa.timestamp(unit)),
        "start_station_id": [float(n % 5) for n in range(len(rows))],
        "end_station_id": [n % 7 for n in range(len(rows))],
        "start_lat": degrees,
        "start_lng": pa.array(degrees, pa.float32()),
    }
    pq.write_table(pa.table(table), file := io.BytesIO())
    assert filed(file.getvalue(), in_bulk=True) == filed(file.getvalue(), in_bulk=False)


def test_labels_are_forgotten_once_their_trips_are_written():
    trips = clean.CleanTrips(Path("clean"))
    times = dict.fromkeys(("started_at", "ended_at"), "2024-05-13 08:00")
    for first in range(0, 105, 7):
        numbers = range(first, first + 7)
        trips.take(pl.DataFrame({"row_number": numbers, "origin_id": list(map(str, numbers))} | times))
    assert trips.rows == 105
    assert len(trips._label.categories.to_series()) < clean.ROWS_PER_FILE
