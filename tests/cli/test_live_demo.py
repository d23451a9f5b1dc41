import re
import signal
import socket
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx

from bikezones.cli.live_demo_city import running_simulation, store_days
from bikezones.tasks.api.server import listen, url_of
from bikezones.tasks.demo.clock import SPEED, FastClock
from bikezones.tasks.demo.setup import prepare_live_demo
from bikezones.tasks.settings import Settings
from tests.flows.hosting.watching import eventually, succeeds, survivors
from tests.helpers import run_in_process, store, write, write_dump
from tests.tasks.live.street import TOKEN, Client

SMALL_CITY = ("--stations", 30, "--trips", 3000, "--days", 1, "--trucks", 3)


@contextmanager
def a_demo(**settings):
    """Yield the demo's parts. Its time passes only in `play`."""
    dumps, street, settings = prepare_live_demo(Path("city"), 30, 3000, 1, Settings(trucks=3, **settings))
    store_days(dumps, settings, lambda: False)
    real = [0]
    clock = FastClock(street.first_day, settings.shifts, lambda: real[0])
    clock.start()
    with (
        listen("127.0.0.1", 0) as listener,
        running_simulation(street, clock, Path("state"), listener, TOKEN, settings) as simulation,
        Client(url_of(listener)) as api,
    ):

        def play(minutes):
            for _ in range(minutes):
                real[0] += 60 / SPEED
                simulation.step()

        yield SimpleNamespace(street=street, api=api, step=simulation.step, play=play)


def bikes_in_the_city(demo):
    on_trucks = sum(truck["load"] for truck in demo.api.board()["trucks"])
    return on_trucks + sum(demo.street.docks.bikes) + len(demo.street.docks.under_way)


def test_simulated_drivers_work_lose_no_bike_and_go_on_the_next_day():
    with a_demo(shifts="07:00-08:30") as demo:
        bikes = bikes_in_the_city(demo)
        for day in ("2024-05-14", "2024-05-15"):
            demo.play(55)
            board = demo.api.board()
            mine, *others = board["trucks"]
            assert (board["now"][:10], mine["state"]) == (day, "not_started")
            assert all(truck["stops_done"] >= 2 for truck in others)
            assert bikes_in_the_city(demo) == bikes
            demo.play(5)
            if day == "2024-05-14":
                board = demo.api.board()
                assert (board["now"], board["feed"]["state"]) == ("2024-05-15T07:00:00", "ok")


def test_the_users_report_moves_the_bikes_once():
    with a_demo() as demo:
        stop, before = demo.api.truck(1)["stop"], list(demo.street.docks.bikes)
        for _ in range(2):
            demo.api.report(1, stop, moved_bikes=-2)
            demo.step()
        before[int(stop["station_id"][1:]) - 1] -= 2
        assert demo.street.docks.bikes == before


def test_simulated_drivers_follow_what_a_person_does_to_their_trucks():
    with a_demo() as demo:
        demo.play(1)
        demo.api.ask("DELETE", "/trucks/2/link")
        demo.api.correct(2, load=20)
        demo.api.ask("PUT", "/trucks/3/duty", {"on_duty": False})
        demo.play(40)
        _, second, third = demo.api.board()["trucks"]
        assert (second["stops_done"] > 0, third["stops_done"]) == (True, 0)


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*") if path.suffix != ".log"}


def test_a_newcomer_drives_a_truck_twice_and_nothing_is_left(start, tmp_path):
    store(write_dump("2024-07-01"))
    write("bikezones.toml", 'stations = "real.csv"', 'timezone = "Asia/Tokyo"', 'exclude_stations = ["S*"]')
    before, port, secret = files_in(tmp_path), 0, "the-token-of-the-real-service"
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        demo = start("bikezones", "demo", "--live", *SMALL_CITY, "--port", port, BIKEZONES_LIVE_TOKEN=secret)
        eventually(lambda log=demo.log: "Ctrl-C" in log.read_text(), demo)
        link, board, feed = map(httpx.URL, re.findall(r"http://127\.0\.0\.1:\S+", demo.log.read_text()))
        assert port in (0, link.port)
        port, url = link.port, f"http://127.0.0.1:{link.port}"
        with Client(url, link.fragment) as driver, Client(url, board.fragment) as dispatcher:
            assert httpx.get(link, trust_env=False).headers["content-type"].startswith("text/html")
            truck = driver.truck(1)
            assert (truck["is_synthetic"], truck["load"], truck["now"][:10]) == (True, 0, "2024-05-14")
            assert driver.report(1, truck["stop"])["load"] == -truck["stop"]["planned_bikes"] > 0
            eventually(lambda: dispatcher.board()["trucks"][2]["last_contact_seconds"] is not None, demo)
        assert len(httpx.get(feed, trust_env=False).json()["data"]["stations"]) == 30

        demo.send_signal(stop_signal)
        shown = succeeds(demo)
        assert shown.endswith("Stopped. The synthetic city is deleted.\n")
        assert not any(word in shown for word in (secret, "Warning"))
        assert (survivors(demo), files_in(tmp_path)) == ([], before)


def test_a_port_needs_the_live_demo(capsys):
    assert "Add --live" in run_in_process(capsys, "demo", "--port", 8400, fails=True).err


def test_a_port_in_use_is_refused_before_any_work(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        shown = run_in_process(capsys, "demo", "--live", "--port", taken.getsockname()[1], fails=True)
    assert (shown.out, "Cannot listen" in shown.err) == ("", True)
