import gzip
import json
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace

import pytest

from bikezones.tasks.base import web
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.feeds.stock_join import join_stock
from bikezones.tasks.settings import Settings, load_settings
from bikezones.tasks.stations.station import Station
from tests.helpers import everything_stored, select, store, write, write_dump
from tests.loopback import web_server

EIGHT = datetime(2024, 5, 16, 8, tzinfo=UTC)
GBFS = {
    1: (
        1715846400,
        {"num_bikes_available": 4, "num_bikes_disabled": 2, "is_renting": 1},
        {"is_installed": 0},
    ),
    2: (
        1715846400,
        {"num_bikes_available": 4, "num_bikes_disabled": 2, "is_renting": True},
        {"is_returning": False},
    ),
    3: (
        "2024-05-16T10:00:00+02:00",
        {"num_vehicles_available": 4, "num_vehicles_disabled": 2},
        {"is_renting": False},
    ),
}


def feed(version):
    updated, stock, closed = GBFS[version]
    stations = [{"station_id": "7", "num_docks_available": 9} | stock, {"station_id": 8} | stock | closed]
    return json.dumps({"last_updated": updated, "data": {"stations": stations}})


@pytest.mark.parametrize("version", GBFS)
def test_gbfs_status(version):
    status = read_status(str(write("status.json", feed(version))), Settings())
    assert status.time == EIGHT
    assert [(s.id, s.bikes, s.working_docks, s.blocked_docks, s.is_open) for s in status.stations] == [
        ("7", 4, 13, 2, True),
        ("8", 4, None, 2, False),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "station_id,bikes,free_docks",
        "id,num_bikes_available,num_docks_available",
        "Station;nbBikes;nbEmptyDocks",
        "estación|bicis disponibles|anclajes libres",
    ],
)
def test_a_plain_table_of_stock(header):
    separator = next(mark for mark in ",;|" if mark in header)
    (stock,) = read_status(str(write("status.csv", header, separator.join("749"))), Settings()).stations
    assert (stock.id, stock.bikes, stock.working_docks) == ("7", 4, 13)


def test_stock_is_joined_by_whichever_id_the_list_gives():
    status = read_status(str(write("status.csv", "id,bikes", "f00d,1", "beef,2", "cafe,3")), Settings())
    known = [Station("7.10", "Quay", 48, 11), Station("8", "Hill", 48.01, 11)]
    listed = [
        Station("f00d", "Quay", 48, 11, "7.1"),
        Station("beef", code="8"),
        Station("cafe", "New", 48.02, 11, "9"),
    ]
    assert [(station.id, stock.bikes) for station, stock in join_stock(status, known, listed)] == [
        ("7.10", 1),
        ("8", 2),
        ("9", 3),
    ]
    with pytest.raises(BikezonesError, match=r"such as f00d, match none.*--stations"):
        join_stock(status, known, [])


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        (["06:00-14:00", "13:00-22:00"], "overlap"),
        (["05:00-14:00", "22:00-06:00"], "overlap"),
        (["6-14"], "not a time of day"),
    ],
)
def test_bad_shifts(shifts, message):
    with pytest.raises(BikezonesError, match=message):
        load_settings(shifts=shifts)


@pytest.fixture
def site(monkeypatch):
    """A web server on loopback. `answers` maps a path to a body, or to the statuses and body of its next requests."""
    monkeypatch.setattr(web, "PAUSES", (0, 0))
    state = SimpleNamespace(answers={}, seen=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.seen.append(path := self.path.partition("?")[0])
            answer = state.answers.get(path, 404)
            answer = answer.pop(0) if isinstance(answer, list) else answer
            if answer == "silence":
                return time.sleep(0.3)
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Encoding", "gzip")
            self.end_headers()
            return self.wfile.write(gzip.compress(str(answer).encode()))

    with web_server(Handler) as server:
        state.url = server.url
        yield state


@pytest.mark.parametrize("version", [2, 3])
def test_gbfs_json_leads_to_both_feeds_and_its_api_key_is_never_stored(site, version):
    feeds = {
        "feeds": [
            {"name": name, "url": f"{site.url}/{name}"} for name in ("station_status", "station_information")
        ]
    }
    information = {
        "data": {"stations": [{"station_id": "7", "name": "Quay", "lat": 48, "lon": 11, "capacity": 15}]}
    }
    site.answers = {
        "/gbfs.json": json.dumps({"data": feeds if version == 3 else {"en": feeds}}),
        "/station_status": [503, 429, feed(version)],
        "/station_information": json.dumps(information),
    }
    url = f"{site.url}/gbfs.json?key=hush"
    assert read_status(url, Settings()).stations[0].bikes == 4
    store(write_dump("2024-05-13"), stations=url)
    assert select("SELECT name, capacity FROM stations WHERE station_id = '7'") == [("Quay", 15)]
    assert "hush" not in everything_stored() + Settings(stations=url).model_dump_json()


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        (404, "answered 404", 1),
        (500, "answered 500", 3),
        ("silence", "Timeout", 3),
        ("x" * 3000, "over the limit", 1),
    ],
)
def test_a_feed_that_fails(site, monkeypatch, answer, message, requests):
    monkeypatch.setattr(web, "SILENCE_SECONDS", 0.1 if answer == "silence" else 10)
    monkeypatch.setattr(web, "MAX_BYTES", 2000)
    site.answers["/feed"] = answer
    with pytest.raises(BikezonesError, match=message) as raised:
        read_status(f"{site.url}/feed?key=hush", Settings())
    assert (len(site.seen), "hush" in str(raised.value)) == (requests, False)
