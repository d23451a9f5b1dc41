"""A GBFS feed that a test controls, and the real live service on a thread. Use them with the `city` fixture."""

import csv
import json
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import httpx

from bikezones.tasks.api.app import create_app
from bikezones.tasks.api.server import listen, serving, url_of
from bikezones.tasks.live.options import LiveOptions
from bikezones.tasks.live.service import running_service
from bikezones.tasks.settings import Settings
from tests.loopback import web_server

TOKEN = "the-dispatcher-token-of-the-tests"
IDS = [f"S{number:05d}" for number in range(1, 31)]


def at(written):
    """Return the Unix time of a date and time in UTC. A time alone is on Thursday, the day after the city's last."""
    moment = datetime.fromisoformat(written if " " in written else f"2024-05-16 {written}")
    return int(moment.replace(tzinfo=UTC).timestamp())


class Street:
    """It starts at 08:00, with stations that are alternately empty and full. Change its fields at any time."""

    def __init__(self):
        self.now, self.lag, self.ttl = at("08:00"), 0, 0
        listed = csv.DictReader(Path("synthetic-stations.csv").read_text().splitlines())
        self.docks = {row["station_id"]: int(row["capacity"]) for row in listed}
        self.bikes = {station: self.docks[station] * (number % 2) for number, station in enumerate(IDS)}
        self.changes = {}  # By station: fields of its entry that differ from the usual ones.
        self.error = None  # An HTTP status to answer with.
        self.requests = 0

    def status(self):
        stations = [
            {
                "station_id": station,
                "num_bikes_available": bikes,
                "num_docks_available": self.docks[station] - bikes,
            }
            | {
                "is_installed": True,
                "is_renting": True,
                "is_returning": True,
                "last_reported": self.now - self.lag,
            }
            | self.changes.get(station, {})
            for station, bikes in self.bikes.items()
        ]
        return {"last_updated": self.now, "ttl": self.ttl, "data": {"stations": stations}}

    def close(self, station):
        self.changes[station] = {"is_installed": False}


@contextmanager
def serving_feed(street):
    """Serve a street on loopback. It gets the field `url`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            street.requests += 1
            body = json.dumps(street.status()).encode()
            self.send_response(street.error or 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with web_server(Handler) as server:
        street.url = f"{server.url}/station_status.json"
        yield street


class Client(httpx.Client):
    """Calls the routes under /api. `url` is the address of the pages."""

    def __init__(self, url, token=TOKEN):
        headers = {"Authorization": f"Bearer {token}"}
        super().__init__(base_url=f"{url}/api", headers=headers, trust_env=False, verify=False, timeout=60)
        self.url = url

    def ask(self, method, path, body=None, status=200):
        response = self.request(method, path, json=body)
        assert response.status_code == status, response.text
        return response.json()

    def truck(self, number):
        return self.ask("GET", f"/trucks/{number}")

    def report(self, number, stop, status=200, **body):
        """Report a stop. By default it is done as planned."""
        body = body or {"moved_bikes": stop["planned_bikes"]}
        return self.ask("POST", f"/trucks/{number}/stops/{stop['id']}", body, status)

    def correct(self, number, status=200, **body):
        return self.ask("PUT", f"/trucks/{number}", body, status)

    def board(self):
        return self.ask("GET", "/board")


@contextmanager
def live(street, options=None, public_url=None, tiles=None, port=0, **settings):
    """Run the service for a street that is being served, and yield a client. It gets the field `service`."""
    options = LiveOptions(
        **{"status": street.url, "clock": "feed", "publish_seconds": 3600} | (options or {})
    )
    with (
        running_service(options, Settings(**{"trucks": 3, "timezone": "UTC"} | settings)) as service,
        listen("127.0.0.1", port) as listener,
        serving(create_app(service, TOKEN, public_url, tiles), listener),
        Client(url_of(listener)) as client,
    ):
        client.service = service
        yield client
