"""Follow docs/tutorial.md, with stored copies of Citi Bike's bucket and feed on loopback."""

import gzip
import json
import re
import shlex
import signal
from datetime import datetime
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from zoneinfo import ZoneInfo

import boto3
import pytest
from playwright.sync_api import expect

from tests.flows.hosting.watching import eventually, succeeds
from tests.loopback import web_server
from tests.report.live_browser import chromium, press, tabs
from tests.tasks.live.street import TOKEN

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
FEED = "https://gbfs.citibikenyc.com/gbfs/2.3/gbfs.json"
RECORDING_STARTS = datetime(2024, 3, 23, 8, tzinfo=ZoneInfo("America/New_York")).timestamp()


class StoredFeed(BaseHTTPRequestHandler):
    """Each request for the status gets the server's next snapshot, and after the last one, that one again."""

    def do_GET(self):
        name, snapshots = Path(self.path).stem, self.server.snapshots
        if name == "station_status":
            self.server.polls += 1
            answer = json.loads(
                gzip.decompress(snapshots[min(self.server.polls, len(snapshots)) - 1].read_bytes())
            )
        elif name == "station_information":
            answer = json.loads((self.server.city / "station_information.json").read_bytes())
        else:
            feeds = [
                {"name": name, "url": f"{name}.json"} for name in ("station_information", "station_status")
            ]
            answer = {"data": {"en": {"feeds": feeds}}}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answer | {"ttl": 0}).encode())


@pytest.fixture
def feed(real_data):
    with web_server(StoredFeed) as server:
        server.city, server.polls = real_data / "cities" / "jersey-city", 0
        stored = sorted((server.city / "status").iterdir())
        server.snapshots = [path for path in stored if int(path.name.partition("_")[0]) >= RECORDING_STARTS]
        yield server


@pytest.fixture
def _public_bucket(real_data, s3_endpoint, monkeypatch):
    bucket = boto3.resource("s3", endpoint_url=s3_endpoint).create_bucket(
        Bucket="tripdata", ACL="public-read"
    )
    for export in (real_data / "cities" / "jersey-city" / "dumps").iterdir():
        bucket.put_object(Key=export.name, Body=export.read_bytes(), ACL="public-read")
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_endpoint)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")


def record(arguments, feed, start):
    process = start("bikezones", *arguments, "--every", 0.01)
    eventually(lambda: feed.polls > len(feed.snapshots), process)
    process.send_signal(signal.SIGINT)
    succeeds(process)


def drive_one_stop(arguments, start):
    process = start("bikezones", *arguments, "--clock", "feed", "--port", 0, BIKEZONES_LIVE_TOKEN=TOKEN)
    url = eventually(lambda: re.search(r"The board is at (\S+)\n", process.log.read_text()), process)[1]
    with chromium() as browser, tabs(browser) as open_page:
        board = open_page(f"{url}#{TOKEN}")
        press(board.locator("#truck-1"), "Link")
        with board.expect_popup() as popup:
            board.get_by_role("link", name="Drive the truck from here").click()
        driver = popup.value
        expect(driver.locator("#count")).to_be_visible()
        station = driver.inner_text("h1")
        driver.wait_for_timeout(1100)  # A new button ignores taps for a second.
        press(driver, "Done")
        expect(driver.locator("#connection")).to_contain_text(f"at {station}")
        expect(driver.locator("h1")).not_to_have_text(station)
    process.send_signal(signal.SIGINT)
    succeeds(process)


@pytest.mark.usefixtures("_public_bucket")
def test_the_tutorials_commands_print_what_it_shows(end_to_end, feed, start):
    page = PAGE.replace(FEED, f"{feed.url}/gbfs.json")
    printed, commands, compared = "", [], 0
    for language, block in re.findall(r"```(toml|sh|text)\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            Path("bikezones.toml").write_text(block)
        elif language == "text":
            shown = ".*".join(map(re.escape, block.split("...\n")))
            assert re.search(shown, printed, re.DOTALL), printed
            compared += 1
        else:
            assert all(url.startswith("http://127.0.0.1:") for url in re.findall(r"http\S+", block))
            printed = ""
            for _, *arguments in map(shlex.split, block.splitlines()):
                commands.append(arguments[0])
                if arguments[0] == "record":
                    record(arguments, feed, start)
                elif arguments[0] == "live":
                    drive_one_stop(arguments, start)
                else:
                    out, err = end_to_end(*arguments)
                    assert "--history-rows" not in err  # A short recording is no table of changes.
                    printed += out
    assert compared == 3
    assert {"backfill", "record", "availability", "replay", "live"} < set(commands)
    for name, section in (("map", "clusters-title"), ("service", "service"), ("replay", "avoided-workload")):
        assert f'id="{section}"' in Path(f"{name}.html").read_text(encoding="utf-8")
