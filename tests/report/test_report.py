import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import pytest

from bikezones.report.colours import choose_colours
from bikezones.report.outline import outline
from bikezones.report.voronoi import NO_NEIGHBOUR, voronoi_cells
from tests.flows.hosting.watching import eventually
from tests.helpers import HEADER, SMALL, select, trip_lines, write, write_dump, write_stations

DAY = "2024-05-13"
NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "=1+2",
    "+Plus",
    "-Minus",
    "@At",
    'Café "中" {{ 7*7 }} <!--',
]


@pytest.fixture
def day(cli):
    """Station 16 has no position, and the first six have awkward names."""
    rows = list(csv.reader(write_stations(stations=15).read_text().splitlines()))
    for row, name in zip(rows[1:], NAMES, strict=False):
        row[1] = name
    with Path("stations.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    write("dump.csv", HEADER, *trip_lines(DAY, 301, hours=(8, 12, 17)), f"{DAY} 08:00:00,,1,")
    cli("run", "dump.csv", "--stations", "stations.csv", *SMALL, "--spread", 1)


def test_the_report_shows_what_the_warehouse_holds(cli, day, open_report):
    page = open_report(cli("report").out.strip())

    def number(selector):
        return float(page.inner_text(selector).replace(",", "").removesuffix(" km"))

    totals = select("SELECT sum(trips), sum(q) / 2, sum(geographic_q) / 2 FROM period_kpis")[0]
    assert (number("#total-trips"), number("#stranded"), number("#stranded-geographic")) == totals
    assert "no_station\t1" in page.inner_text("#rows")
    assert "stations_listed" in page.inner_text("#checks")
    assert page.locator("#charts svg").count() == 4
    assert "trips that the clusters were fitted to" in page.inner_text("#clusters-summary")
    assert [(number("#most-to-move"),)] == select("SELECT max(bikes_to_move) FROM cluster_kpis")
    assert "by chance" in page.inner_text("#similarity-readout")

    page.focus("#period")
    page.keyboard.press("End")
    assert page.inner_text("#period-label") == "17:00"
    at_five = "WHERE hour(period_start) = 17"
    shown = tuple(number(f"#period-{name}") for name in ("trips", "clusters", "q", "ad"))
    assert [shown] == select(f"SELECT trips, clusters, q, round(ad_km, 2) FROM period_kpis {at_five}")

    page.focus("#cluster")
    listed = []
    for cluster, stations, balance in select(
        f"SELECT cluster_id, count(*), sum(net_inflow) FROM assignments {at_five} GROUP BY 1 ORDER BY 1"
    ):
        page.keyboard.press("ArrowDown")
        assert (number("#cluster-stations"), number("#cluster-balance")) == (stations, balance)
        to_collect = (
            f"SELECT count(*) FROM assignments {at_five} AND cluster_id = {cluster} AND net_inflow > 0"
        )
        assert [(page.locator("#collect tr").count(),)] == select(to_collect)
        listed += page.locator("#details td:first-child").all_text_contents()
    assert set(NAMES) < set(listed)


def test_hovering_and_clicking_a_station(cli, open_report):
    stations = write(
        "stations.csv", "id,name,lat,lon", f"1,{NAMES[0]},48,11", "2,West,48,10.99", "3,East,48,11.01"
    )
    cli("run", write("dump.csv", HEADER, f"{DAY} 08:00,,2,1", f"{DAY} 08:00,,3,1"), "--stations", stations)
    page = open_report(cli("report").out.strip())
    page.hover("#map")
    assert page.inner_text(".leaflet-tooltip") == f"{NAMES[0]}\nNet inflow +2, cluster 1"
    page.click("#map")
    assert page.input_value("#cluster") == "1"


def test_phone_width_and_opt_in_tiles(cli, day, open_report, monkeypatch):
    page = open_report(cli("report", "--out", "a/b.html").out.strip(), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    monkeypatch.setenv("BIKEZONES_TILES_URL", "http://127.0.0.1/tiles/{z}/{x}/{y}.png")
    requests = []
    open_report(cli("report", "--tiles").out.strip(), requests=requests).wait_for_selector(
        ".leaflet-tile-loaded"
    )
    assert all(request.url.startswith("http://127.0.0.1/tiles/") for request in requests)


def test_charts_without_positions_and_data_docs_for_a_blocked_day(cli, open_report):
    cli("run", write_dump(DAY), *SMALL)
    cli("run", write("bad.csv", HEADER, *trip_lines(DAY), *["broken"] * 30), fails=True)
    cli("run", "bad.csv", "--warehouse", "never-published", fails=True)
    report, data_docs = cli("report", "--date", DAY).out.split()
    page = open_report(report)
    assert (page.locator("#map").count(), page.locator("#charts svg").count()) == (0, 1)
    assert "rows_undamaged" in page.inner_text(".alert")
    assert Path(page.get_attribute(".alert a", "href")) == Path(data_docs)
    assert any(
        "rows_undamaged" in path.read_text() for path in Path(data_docs).parent.glob("validations/**/*.html")
    )

    page = open_report(cli("report", "--warehouse", "never-published").out.split()[0])
    assert "too_few_fields\t30" in page.inner_text("#rows")


def test_csv_export_keeps_names_as_text(cli, day):
    cli("export", "--date", DAY, "--format", "csv", "--out", "out.csv")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbfday,period_start")
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    stored = select(
        "SELECT period_start::VARCHAR, station_id, cluster_id::VARCHAR, net_inflow::VARCHAR FROM assignments"
    )
    assert sorted(
        (r["period_start"], r["station_id"], r["cluster_id"], r["net_inflow"]) for r in rows
    ) == sorted(stored)
    assert {NAMES[0], "'=1+2", "'+Plus", "'-Minus", "'@At", NAMES[5]} < {row["name"] for row in rows}


def test_geojson_export_follows_rfc_7946(cli, day):
    cli("export", "--format", "geojson", "--out", "out.json", "--hour", 8)
    features = json.loads(Path("out.json").read_text(encoding="utf-8"))["features"]
    stations = {f["properties"]["station_id"]: f for f in features if f["properties"]["kind"] == "station"}
    assert stations["1"]["geometry"] == {"type": "Point", "coordinates": [11, 48]}
    assert stations["16"]["geometry"] is None
    assert [stations[str(number)]["properties"]["name"] for number in range(1, 7)] == NAMES
    assert [(len(features) - len(stations),)] == select(
        "SELECT clusters FROM period_kpis WHERE hour(period_start) = 8"
    )
    rings = [
        f["geometry"]["coordinates"][0] for f in features if (f["geometry"] or {}).get("type") == "Polygon"
    ]
    assert rings
    for ring in rings:
        assert ring[0] == ring[-1]
        assert sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(ring)) > 0


def test_outlines_of_few_or_aligned_stations():
    assert outline(np.array([[np.nan, np.nan]])) is None
    assert outline(np.array([[1.0, 1], [1, 1]])) == {"type": "Point", "coordinates": (1, 1)}
    line = outline(np.array([[1.0, 1], [3, 3], [2, 2]]))
    assert (line["type"], sorted(line["coordinates"])) == ("LineString", [(1, 1), (3, 3)])
    (ring,) = outline(np.array([[0.0, 0], [4, 0], [1, 1], [0, 4]]))["coordinates"]
    assert sorted(ring[:-1]) == [(0, 0), (0, 4), (4, 0)]


def test_neighbouring_clusters_get_different_colours():
    cells = [(x, y) for x in range(30) for y in range(30)]
    rows = [
        {"period_start": 0, "lat": y / 100, "lon": x / 100, "cluster_id": x // 3 * 10 + y // 3}
        for x, y in cells
    ]
    colours = choose_colours(pl.DataFrame(rows))
    assert all(
        colours[c] != colours[c + step] for c in range(90) for step in (1, 10) if step == 10 or c % 10 < 9
    )


def test_the_report_of_a_plan(cli, day, open_report):
    cli("plan", "--date", "2024-05-14", *SMALL, "--period-minutes", 360)
    cli("run", write_dump("2024-05-14"))
    page = open_report(cli("report", "--plan").out.strip())
    assert page.inner_text("#total-trips") == "301"
    assert [(int(page.inner_text("#stranded-actual")),)] == select("SELECT sum(actual_q) / 2 FROM plan_kpis")
    page.select_option("#cluster", "1")
    assert page.locator("#details tr").count() == int(page.inner_text("#cluster-stations"))


def test_a_voronoi_cell_is_nearer_to_its_own_station_than_to_any_other():
    points = np.vstack([48 + np.random.default_rng(0).uniform(0, 0.02, (60, 2)), [[np.nan, np.nan]]])
    cells, flat = voronoi_cells(np.vstack([points, points[:1]])), [1, np.cos(np.radians(48.01))]
    assert cells[60] == cells[61] == []
    for own, cell in enumerate(cells[:60]):
        for corner in cell:
            distances = np.hypot(*((points[:60] - corner[:2]) * flat).T)
            assert distances[own] == pytest.approx(distances.min(), abs=1e-6)
            assert corner.neighbour == NO_NEIGHBOUR or distances[corner.neighbour] == pytest.approx(
                distances[own], abs=1e-6
            )


@pytest.mark.parametrize("stations", [1, 2, 5])
def test_voronoi_cells_of_stations_in_a_line_are_anticlockwise_and_know_their_neighbours(stations):
    cells = voronoi_cells(np.array([[48, 11 + row / 500] for row in range(stations)]))
    for row, cell in enumerate(cells):
        assert sum(a.lon * b.lat - b.lon * a.lat for a, b in pairwise(cell + cell[:1])) > 0
        neighbours = {row - 1, row + 1} & set(range(stations))
        assert {corner.neighbour for corner in cell} == neighbours | {NO_NEIGHBOUR}


def test_positions_that_differ_only_by_floating_point_error_share_one_voronoi_cell():
    points = np.array([[-37.31885669902443, 47.19843004753949], [-37.31061699339551, 47.20247363175745]])
    cells = voronoi_cells(np.vstack([points, np.nextafter(points, 90)]))
    assert [bool(cell) for cell in cells] == [True, True, False, False]


def test_only_a_served_page_requests_openstreetmap_tiles_and_it_sends_a_referer(cli, day, open_report, start):
    result = cli("report", "--tiles")
    assert "Add --serve" in result.err
    assert "run report with --serve" in open_report(result.out.strip()).inner_text("#map-note")

    tiles = {
        "BIKEZONES_TILES_URL": "http://127.0.0.1/tiles/{z}/{x}/{y}.png",
        "BIKEZONES_TILES_ATTRIBUTION": "<b>Our maps</b>",
    }
    server = start("bikezones", "report", "--tiles", "--serve", **tiles)
    address = eventually(lambda: re.search(r"(http://127\.0\.0\.1:\d+)/\S+", server.log.read_text()), server)
    requests = []
    page = open_report(address[0], requests=requests)
    page.wait_for_selector(".leaflet-tile-loaded")
    assert {request.headers["referer"] for request in requests} == {f"{address[1]}/"}
    assert page.inner_text(".leaflet-control-attribution") == "<b>Our maps</b>"
    assert httpx.get(address[1], trust_env=False).status_code == 404
