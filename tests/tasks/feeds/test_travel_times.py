import gzip
import json
import math
import random
import re
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.travel_times import describe_travel_times, read_travel_times
from bikezones.tasks.settings import Settings
from bikezones.tasks.stations.station import Station
from tests.helpers import write
from tests.loopback import web_server


def grid(ids, width=4):
    """Stations on the equator, 0.005 degrees (556 m) apart."""
    return [Station(str(s), None, n // width / 200, 10 + n % width / 200) for n, s in enumerate(ids)]


CITY = grid(range(1, 13))


def km(a, b):
    return 111.195 * math.dist(a.position, b.position)


def seconds(a, b):
    """A minute to set off, then 15 km/h, and half a minute more when driving north."""
    return 0 if a == b else 60 + round(240 * km(a, b)) + 30 * (b.lat > a.lat)


def right(stations=CITY):
    return [[math.nan if a == b else seconds(a, b) / 60 for b in stations] for a in stations]


def in_minutes(time):
    return time / 60


def square(corner="", cell=in_minutes, labels=None, stations=CITY):
    labels = labels or [station.id for station in stations]
    rows = [
        [label, *(cell(seconds(a, b)) for b in stations)] for label, a in zip(labels, stations, strict=True)
    ]
    return [[corner, *labels], *rows]


def pairs(header, cell=in_minutes):
    return [header.split(","), *([a.id, b.id, cell(seconds(a, b))] for a in CITY for b in CITY)]


def table(rows, name="times.csv"):
    return write(name, *(";".join(map(str, row)) for row in rows))


def read(path, stations=CITY, notes=None):
    return read_travel_times(str(path), stations, Settings(), [] if notes is None else notes)


def assert_right(path, stations=CITY):
    notes = []
    np.testing.assert_allclose(read(path, stations, notes), right(stations))
    assert notes == []


@pytest.mark.parametrize(
    "lines",
    [
        ["station_id,1,2,3,99", "01,0,5,,1", "2,7.5,0,NA,1"],
        [";2;1", "1;5;0", "2;0;7,5"],
        ["Driving times", "minutes,to,from", "5,2,1", "7.5,1,2", "4,99,1", "Total,,"],
        ["1,2,5", "2,1,7.5"],
        ["99,1,4", "1,2,5", "2,1,7.5"],
        ["a,b,cost", "1,2,5", "2,1,7.5"],
        ["origin_id,destination_id,duration_seconds", "1,2,300", "2,1,450"],
        ["de,a,km,segundos", "1,2,0.8,300", "2,1,0.8,450"],
        ["from_name,from_id,to_name,to_id,distance_m,time", "A,1,B,2,800,5", "B,2,A,1,800,7.5"],
    ],
)
def test_some_pairs_as_a_square_or_in_rows(lines):
    notes = []
    matrix = read(write("times.csv", *lines), CITY[:3], notes)
    assert np.nan_to_num(matrix, nan=-1).tolist() == [[-1, 5, -1], [7.5, -1, -1], [-1, -1, -1]]
    assert ["lack 4 pair(s)" in note for note in notes] == [True]


@pytest.mark.parametrize("layout", [square, lambda title, cell: pairs(f"FROM_ID,TO_ID,{title}", cell)])
@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("DURATION_H", lambda s: s / 3600),
        ("Fahrzeit (Std.)", lambda s: str(s / 3600).replace(".", ",")),
        ("所要時間（時間）", lambda s: s / 3600),
        ("durée en secondes", str),
        ("czas [sekundy]", str),
        ("소요시간(초)", str),
        ("travelTimeMs", lambda s: f"{1000 * s:,}.0"),
        ("ms", lambda s: f"{1000 * s:,}"),
        ("seconds", lambda s: f"{s:.3f}"),
        ("tiempo", lambda s: f"{s / 60:.18e}"),
        ("duration", lambda s: f"0:{s // 60:02}:{s % 60:02}"),
        ("duration", lambda s: f"0 days 00:{s // 60:02}:{s % 60:02}"),
        ("time (mm:ss)", lambda s: f"{s // 60}:{s % 60:02}"),
        ("duration", lambda s: f"PT{s // 60}M{s % 60}S"),
        ("duration", lambda s: f"{s}s"),
        ("duration", lambda s: f"{s // 60} min {s % 60} sec"),
    ],
)
def test_the_unit_is_taken_from_the_header_or_the_cell(layout, title, cell):
    assert_right(table(layout(title, cell)))


@pytest.mark.parametrize(
    "rows",
    [
        [["Driving times in seconds"], *square(cell=str)],
        [["Operator's times", "rush hour"], *square()],
        [[f"{float(cell or 0):.18e}" for cell in row] for row in square()],
        [[n - 1 if n else "", *row] for n, row in enumerate(square("station_id"))],
        [["", *row, ""] for row in square("id")],
        [[f"X{station.id}" for station in CITY], *square()[1:]],
        square(stations=CITY[::-1]),
    ],
    ids=["caption", "no unit in the caption", "numpy", "pandas index", "margins", "R", "reversed"],
)
def test_squares_as_programs_write_them(rows):
    assert_right(table(rows))


@pytest.mark.parametrize("mark", ",.")
def test_thousands_marks_among_whole_seconds(mark):
    stations = grid(range(1, 13), width=12)
    assert_right(table(square("seconds", lambda s: f"{s:,}".replace(",", mark), stations=stations)), stations)


def by_distance(factor):
    return [["", *(b.id for b in CITY)], *([a.id, *(factor * km(a, b) for b in CITY)] for a in CITY)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (square(cell=str), "read as minutes.* look like seconds"),
        (square(cell=lambda s: s / 3600), "look like hours"),
        (pairs("from,to,minutes", lambda s: 1000 * s), "look like milliseconds"),
        (pairs("from,to,seconds"), "read as seconds.* look like minutes"),
        (by_distance(1300), "distances in metres"),
        (by_distance(1.3), "distances in kilometres"),
        (by_distance(0.8), "distances in miles"),
        (pairs("from,to,DIST_KM"), "holds distances"),
        (pairs("InputID,TargetID,Distance"), "holds distances"),
        (square("Entfernung"), "holds distances"),
        (square(cell=lambda s: 0), "times are 0"),
        (pairs("from,to,duration", lambda s: "3:45"), "h:mm or mm:ss"),
        ([["id", 1, 2, 3], [1, 0, -5, 1]], "row 2 has a negative"),
        ([["from", "to", "minutes"], [1, 2, "soon"]], "row 2 has 'soon'"),
        ([["from", "to", "minutes"], [88, 99, 1]], "no time between"),
        ([["from", "to", "minutes"]], "no time between"),
        ([*pairs("from,to,minutes"), [1, 2, 9]], "repeats the pair from 1 to 2"),
        ([["nothing"]], "no travel times"),
    ],
)
def test_bad_times_are_refused(rows, message):
    with pytest.raises(BikezonesError, match=message):
        read(table(rows))


def test_a_fast_truck_is_believed_if_the_unit_is_named():
    rows = by_distance(1.3)
    rows[0][0] = "minutes"
    assert read(table(rows))[0, 1] == pytest.approx(1.3 * 0.556, abs=0.001)


@pytest.mark.parametrize("cell", [in_minutes, lambda s: s // 60])
@pytest.mark.parametrize("size", [3, 12])
@pytest.mark.parametrize(("top", "left"), [(1, 1), (0, 1), (1, 0)])
def test_a_matrix_without_ids_is_refused(top, left, size, cell):
    rows = square(cell=cell, stations=grid(range(1, size + 1)))
    with pytest.raises(BikezonesError, match="station ids"):
        read(table(row[left:] for row in rows[top:]))


@pytest.mark.parametrize(
    ("ids", "first"),
    [
        (range(1, 13), 0),
        (range(1, 4), 0),
        (range(1, 161), 0),
        (range(12), 1),
        (range(101, 113), 0),
        (range(101, 113), 1),
        ([1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 14, 15], 1),
        (sorted(range(1, 13), key=str), 1),
        (random.Random(1).sample(range(1, 13), 12), 1),
    ],
)
def test_a_matrix_numbered_by_position_is_refused(ids, first):
    stations = grid(ids)
    rows = square(labels=range(first, first + len(stations)), stations=stations)
    with pytest.raises(BikezonesError, match=f"numbered by position, from {first} to .* stations' ids"):
        read(table(rows), stations)


@pytest.mark.parametrize("in_service", [slice(None), slice(1, None), slice(2, 9), slice(3)])
@pytest.mark.parametrize("first", [0, 1])
def test_ids_that_count_up_are_believed_if_the_distances_agree(first, in_service):
    stations = grid(range(first, first + 12))
    assert_right(table(square(stations=stations)), stations[in_service])


def test_doubtful_times_are_warned_of():
    rows, notes = square(), []
    rows[1][12] = 0
    assert math.isnan(read(table(rows), notes=notes)[0, 11])
    assert "1 travel time(s), such as from 1 to 12" in notes[0]
    ids, notes = list(range(101, 113)), []
    read(table(square(labels=random.Random(1).sample(ids, 12))), grid(ids), notes)
    assert "hardly grow with the distance" in notes[0]


def durations(sources, targets):
    return [[seconds(a, b) for b in targets] for a in sources]


def osrm(sources, targets, metres=20):
    def snapped(stations):
        return [{"location": [s.lon, s.lat + metres / 111_195], "distance": metres} for s in stations]

    sides = {"sources": snapped(sources), "destinations": snapped(targets)}
    return {"code": "Ok", **sides, "durations": durations(sources, targets)}


def valhalla(sources, targets):
    sides = {"sources": sources, "targets": targets}
    cells = [[{"distance": 1.0, "time": time} for time in row] for row in durations(sources, targets)]
    return {"sources_to_targets": cells} | {
        side: [{"lat": s.lat + 0.0002, "lon": s.lon} for s in stations] for side, stations in sides.items()
    }


@pytest.mark.parametrize("router", [osrm, valhalla])
def test_a_routers_answers_are_matched_by_position(router):
    whole = json.dumps(router(CITY[::-1], random.Random(0).sample(CITY, 12)), indent=1)
    assert_right(write("whole.json", whole, encoding="utf-16"))
    assert_right("whole.json", CITY[3:8])
    Path("whole.json.gz").write_bytes(gzip.compress(whole.encode()))
    assert_right("whole.json.gz")
    blocks = [json.dumps(router(a, b)) for a in (CITY[:5], CITY[5:]) for b in (CITY[:7], CITY[7:])]
    assert_right(write("lines.json", *blocks))
    assert_right(write("list.json", f"[{','.join(blocks)}]"))
    for number, block in enumerate(blocks):
        write(f"folder/{number}.json", block)
    assert_right(write("folder/README.md", "Asked in May.").parent)


def test_a_station_does_not_take_its_neighbours_point():
    twin, neighbour = CITY[0]._replace(id="twin"), CITY[0]._replace(id="neighbour", lat=-0.001)
    answer = valhalla(CITY, CITY)
    answer["sources_to_targets"][1][2]["time"], answer["targets"][3] = None, None
    matrix = read(write("times.json", json.dumps(answer)), [*CITY, twin, neighbour])
    assert matrix[12, 5] == matrix[0, 5] == seconds(CITY[0], CITY[5]) / 60
    assert np.isnan([*matrix[13], *matrix[:, 3], matrix[1, 2]]).all()


def test_stations_far_from_a_road():
    assert_right(write("times.json", json.dumps(osrm(CITY, CITY, metres=400))))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"code": "TooBig", "message": "Too many table coordinates"}, "error TooBig"),
        ({"error_code": 150, "error": "Exceeded max locations"}, "error 150"),
        ({"code": "Ok", "distances": [[0]]}, "distances, not travel times"),
        ({"code": "Ok", "durations": [[0]]}, "without skip_waypoints"),
        ({"sources_to_targets": {"durations": [[0]], "distances": [[0]]}}, '"verbose": true'),
        (osrm(CITY, CITY) | {"durations": [[0]]}, "not a whole answer"),
        (osrm(*[[s._replace(lat=s.lon, lon=s.lat) for s in CITY]] * 2), "order of latitude and longitude"),
        (json.dumps(osrm(CITY, CITY))[:-9], "truncated"),
    ],
)
def test_bad_answers_are_refused(answer, message):
    with pytest.raises(BikezonesError, match=message):
        read(write("times.json", answer if isinstance(answer, str) else json.dumps(answer)))


class MockRouter(BaseHTTPRequestHandler):
    def do_GET(self):
        points = [point.split(",") for point in self.path.removeprefix("/table/v1/driving/").split(";")]
        stations = [Station(None, None, float(lat), float(lon)) for lon, lat in points]
        self.answer(200, osrm(stations, stations))

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        sources, targets = ([Station(None, **p) for p in request[side]] for side in ("sources", "targets"))
        is_allowed = self.path == "/sources_to_targets" and len(sources) * len(targets) <= 2500
        self.answer(
            200 if is_allowed else 400, {"sources_to_targets": {"durations": durations(sources, targets)}}
        )

    def answer(self, status, document):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


@pytest.mark.parametrize("address", ["localhost:5000", "localhost:8002"])
def test_the_recipes_in_the_docs(address):
    manual = (Path(__file__).parents[3] / "docs" / "trucks.md").read_text(encoding="utf-8")
    (script,) = (code for code in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if address in code)
    stations = grid(range(1, 104), width=10)
    write("stations.csv", "station_id,lat,lon", *(f"{s.id},{s.lat},{s.lon}" for s in stations))
    with web_server(MockRouter) as server:
        exec(script.replace(address, f"127.0.0.1:{server.server_port}"), {})
    assert_right("times.json", stations)


def describe(path, stations=()):
    return describe_travel_times(str(path), stations, Settings())


def test_times_are_described():
    found = describe(table(pairs("from,to,duration_s", str)), CITY[:5])
    assert (found.layout, found.rows, found.stations, found.columns["time"]) == (
        "pairs",
        144,
        12,
        "duration_s",
    )
    assert (found.facts["unit"], found.facts["matched_pairs"]) == ("seconds", 20)
    assert "count from 0 to 11" in describe(table(square(labels=range(12)))).notes[-1]
    found = describe(write("times.json", json.dumps(osrm(CITY, CITY))))
    assert (found.layout, found.stations) == ("OSRM", 12)
    with pytest.raises(BikezonesError, match="look like seconds"):
        describe(table(square(cell=str)), CITY)
    with pytest.raises(BikezonesError, match="station ids"):
        describe(table(row[1:] for row in square(stations=CITY[:4])[1:]))


@pytest.mark.parametrize(
    "lines",
    [
        ["start_time,start_station,end_station,duration", "2024-05-13 08:00,1,2,300"],
        ["when,from,to,minutes", "2024-05-13 08:00,1,2,5"],
        ["origin,destination,time", "1,2,08:15"],
        ["origin,destination,trips", "1,2,5", "2,1,1"],
        ["station_id,name,lat,lon", "1,Quay,48.1,11.1"],
        ["truck_id,station_id,load", "1,2,0", "2,1,0"],
        ['{"data": {"stations": [{"station_id": "1", "num_bikes_available": 2}]}}'],
        ['{"start": "1", "end": "2"}', "{broken", '{"start": "1", "end": "2"}'],
        [],
    ],
)
def test_other_files_are_not_described_as_times(lines):
    assert describe(write("other.csv", *lines), CITY) is None
