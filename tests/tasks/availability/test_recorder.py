"""The recorder against a real server on loopback, with a clock that the test moves."""

import json
import logging
import signal
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from bikezones.tasks.availability import recorder
from bikezones.tasks.availability.recorder import Clock, Recorder
from bikezones.tasks.base import web
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.progress import log
from bikezones.tasks.intake.pull import read_station_list
from bikezones.tasks.settings import Settings
from bikezones.tasks.stations.station import Station
from tests.helpers import write
from tests.loopback import web_server

START = datetime(2024, 5, 14, 23, tzinfo=UTC)
HANG = object()


def gbfs(minute, bikes, ttl=0, **more):
    stations = [
        {"station_id": s, "num_bikes_available": bikes, "num_docks_available": 2} | more for s in "ab"
    ]
    return {"last_updated": int(START.timestamp() + 60 * minute), "ttl": ttl, "data": {"stations": stations}}


def changing(minute):
    return gbfs(minute, minute)


@pytest.fixture
def feed(monkeypatch):
    """Each of `pages` is a function of the minute. It gives a document, bytes, an HTTP status or HANG."""
    monkeypatch.setattr(web, "PAUSES", ())
    feed, finished = SimpleNamespace(minute=0, pages={"status": changing}, asked=[]), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            page = self.path[1:].partition("?")[0]
            feed.asked.append((page, feed.minute))
            answer = feed.pages.get(page, lambda _: 404)(feed.minute)
            if answer is HANG:
                finished.wait()
                return
            self.send_response(answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    with web_server(Handler) as server:
        feed.url = server.url
        yield feed
        finished.set()


@pytest.fixture
def messages(caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    monkeypatch.setattr(log, "propagate", False)
    caplog.set_level(logging.INFO, log.name)
    return caplog


def record(feed, until, page="status", to="history", every=60, between=lambda minute: None, **settings):
    """Record up to and including a minute, and then press Ctrl-C."""

    def sleep(seconds):
        if feed.minute + seconds / 60 > until:
            raise KeyboardInterrupt
        feed.minute += round(seconds / 60)
        between(feed.minute)

    clock = Clock(lambda: START + timedelta(minutes=feed.minute), sleep)
    recording = Recorder(f"{feed.url}/{page}", to, every, Settings(**settings), clock)
    recording.run()
    return recording.tally


def table(folder="history"):
    return pl.concat(map(pl.read_parquet, Path(folder).glob("*.parquet")), how="diagonal")


def readings(folder="history"):
    """Return the minute and the bikes of each stored reading of station a."""
    rows = table(folder).filter(station_id="a").select("snapshot_time", "num_bikes_available").iter_rows()
    return sorted(((time - START) // timedelta(minutes=1), bikes) for time, bikes in rows)


def test_a_night_ends_as_one_file_a_day_and_one_an_hour(feed):
    counts = []
    record(
        feed, 130, every=600, between=lambda _: counts.append(len(list(Path("history").glob("*.parquet"))))
    )
    assert readings() == [(minute, minute) for minute in range(0, 131, 10)]
    assert counts == [1, 2, 3, 4, 5, 6, 7, 3, 4, 5, 6, 7, 8]
    names = sorted(path.name.partition("Z")[0] for path in Path("history").glob("*.parquet"))
    assert names == ["bikezones-2024-05-14", "bikezones-2024-05-15T00", "bikezones-2024-05-15T01"]


@pytest.mark.parametrize(
    ("ttl", "minutes"),
    [(300, [0, 5, 10]), (10, [0, 2, 4]), ("soon", [0, 2, 4]), (-1, [0, 2, 4]), (86_400, [0, 30, 60])],
)
def test_polls_wait_for_the_ttl(feed, ttl, minutes):
    feed.pages["status"] = lambda minute: gbfs(minute, 1, ttl)
    record(feed, minutes[-1], every=120)
    assert [minute for _, minute in feed.asked] == minutes


def test_a_feed_with_only_stations_times_is_not_taken_for_frozen(feed):
    feed.pages["status"] = lambda _: [{"number": "a", "available_bikes": 3, "last_update": 1715000000000}]
    record(feed, 20, every=300)
    assert readings() == [(0, 3), (15, 3), (20, 3)]


@pytest.mark.parametrize(
    "failure", [503, b"", b"<html>Back soon</html>", b'{"data": {"stat', b"\x1f\x8b\xff", {"data": {}}, HANG]
)
def test_an_outage_is_ridden_out_from_the_start_and_keeps_the_reading_before_it(
    feed, failure, messages, monkeypatch
):
    monkeypatch.setattr(web, "SILENCE_SECONDS", 0.5 if failure is HANG else 10)
    feed.pages["status"] = lambda minute: failure if minute in (0, 4, 5) else gbfs(minute, 7)
    tally = record(feed, 8)
    assert readings() == [(1, 7), (3, 7), (8, 7)]
    assert (tally.answers, tally.failed_polls, tally.stored) == (6, 3, 3)
    assert messages.text.count("keeps trying") == messages.text.count("answers again") == 2


def test_a_missing_page_is_an_error_only_if_the_feed_has_never_worked(feed):
    feed.pages["status"] = lambda minute: changing(minute) if minute in (1, 4) else 404
    with pytest.raises(BikezonesError, match=r"answered 404\. Check the URL"):
        record(feed, 9)
    feed.minute = 1
    record(feed, 2)
    record(feed, 4)
    assert readings() == [(1, 1), (4, 4)]


@pytest.mark.parametrize(
    ("status", "to", "problem"),
    [
        ("http://", "history", "is not a URL"),
        ("gbfs.json", "history", "no files are there"),
        ("gbfs.json", "file/history", "cannot be written to"),
    ],
)
def test_a_wrong_place_is_an_error(status, to, problem):
    write("file", "x")
    with pytest.raises(BikezonesError, match=problem):
        Recorder(status, to, 60, Settings()).run()


@pytest.mark.parametrize(("room", "kept"), [(1 << 20, [2, 3, 4, 5]), (0, [4, 5])])
def test_readings_wait_while_the_folder_fails(feed, monkeypatch, room, kept):
    def break_and_mend(minute):
        if minute == 2:
            Path("history").rename("away")
            write("history", "a file in the way")
        elif minute == 4:
            Path("history").unlink()
            Path("away").rename("history")

    monkeypatch.setattr(recorder, "MAX_WAITING_BYTES", room)
    tally = record(feed, 5, between=break_and_mend)
    assert [minute for minute, _ in readings()] == [0, 1, *kept]
    assert tally.lost == 4 - len(kept)


def test_another_feed_is_refused_but_a_new_key_is_not(feed):
    record(feed, 0, "status?city=1&apiKey=old")
    feed.minute = 1
    record(feed, 1, "status?apiKey=new&city=1")
    feed.minute = 2
    with pytest.raises(BikezonesError, match="another feed"):
        record(feed, 2, "status?city=2&apiKey=new")
    assert readings() == [(0, 0), (1, 1)]


def test_a_restart_on_a_frozen_feed_stores_nothing(feed):
    feed.pages["status"] = lambda _: gbfs(0, 3)
    record(feed, 1)
    feed.minute = 30
    assert record(feed, 31).stored == 0


def add_discovery(feed, stations, query=""):
    links = [
        {"name": "station_status", "url": f"{feed.url}/status{query}"},
        {"name": "station_information", "url": f"{feed.url}/list{query}"},
    ]
    feed.pages["gbfs.json"] = lambda _: {"ttl": 3600, "data": {"en": {"feeds": links}}}
    feed.pages["list"] = lambda minute: {"last_updated": minute, "data": {"stations": stations(minute)}}


def listed(station, **more):
    return {
        "station_id": station,
        "name": station * 3,
        "short_name": f"{station}1",
        "lat": 1.5,
        "lon": 2.5,
    } | more


def test_the_station_list_is_refreshed_daily_and_keeps_stations_that_have_left(feed):
    add_discovery(feed, lambda minute: [listed("a", capacity=9), listed("b" if minute < 2000 else "c")])
    versions = set()
    path = Path("history/station_information.json")
    record(feed, 2880, "gbfs.json", every=6 * 3600, between=lambda _: versions.add(path.stat().st_mtime_ns))
    assert len(versions) == 1
    for page in ("gbfs.json", "list"):
        assert [minute for asked, minute in feed.asked if asked == page] == [0, 1440, 2880]
    assert read_station_list(str(path), Settings()) == [
        Station("a", "aaa", 1.5, 2.5, "a1", 9),
        Station("b", "bbb", 1.5, 2.5, "b1"),
        Station("c", "ccc", 1.5, 2.5, "c1"),
    ]
    assert record(feed, 2880, "status").answers == 1  # The same feed, by its direct URL.


def test_a_users_own_station_list_is_not_overwritten(feed, messages):
    add_discovery(feed, lambda _: [listed("a")])
    own = write("history/station_information.json", '{"data": {"stations": []}}')
    before = own.read_bytes()
    record(feed, 0, stations=f"{feed.url}/list")
    assert own.read_bytes() == before
    assert "does not update it" in messages.text


def test_no_key_is_stored_or_logged_even_if_the_feed_echoes_it(feed, messages):
    given, linked = "GIVENxq7-0123456789abcdefghijklmnopqrstuvwxyz", "LINKEDzv"
    echo = f"{given} {linked}"
    add_discovery(feed, lambda _: [listed("a", name=echo, rental_uris={"web": echo})], f"?token={linked}")
    answers = [
        f"Bad key {linked},{given}\n1,2".encode(),
        gbfs(1, 1, name=echo, num_docks_disabled=given),
        403,
    ]
    feed.pages["status"] = answers.__getitem__
    record(feed, 2, f"gbfs.json?k={given}")
    assert set(table()["name"]) == {"*** ***"}
    assert "Bad key ***" in messages.text
    stored = [path.name + path.read_text() for path in Path("history").glob("*.json")]
    assert len(stored) == 2
    for text in (messages.text, table().write_csv(), *stored):
        assert "GIVEN" not in text
        assert "LINKED" not in text


def test_recording_to_s3_and_restarting(feed, bucket):
    add_discovery(feed, lambda _: [listed("a")])
    record(feed, 20, "gbfs.json", f"s3://{bucket.name}/city/", every=600)
    record(feed, 70, "gbfs.json", f"s3://{bucket.name}/city", every=600)
    for item in bucket.objects.all():
        Path(item.key).parent.mkdir(exist_ok=True)
        Path(item.key).write_bytes(item.get()["Body"].read())
    assert len(list(Path("city").iterdir())) == 4  # A day, an hour, the list and the mark of the feed.
    assert readings("city") == [(minute, minute) for minute in range(0, 71, 10)]
    with pytest.raises(BikezonesError, match="no such bucket"):
        record(feed, 70, to="s3://no-such-bucket/city")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_process_that_is_stopped_while_the_feed_hangs_keeps_its_readings(feed, start, stop):
    answers = iter([gbfs(0, 0), gbfs(1, 1), gbfs(2, 2), gbfs(3, 2)])
    feed.pages["status"] = lambda _: next(answers, HANG)
    process = start(
        "bikezones", "record", "--status", f"{feed.url}/status", "--to", "history", "--every", 0.01
    )
    while len(feed.asked) < 5:
        assert process.poll() is None, process.log.read_text()
        time.sleep(0.02)
    process.send_signal(stop)
    if stop == signal.SIGKILL:
        process.wait()
        assert readings() == [(0, 0), (1, 1), (2, 2)]
    else:
        assert process.wait() == 0
        assert readings() == [(0, 0), (1, 1), (2, 2), (3, 2)]
        assert "Readings stored: 4." in process.log.read_text()
