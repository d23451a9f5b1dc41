import json
import re

import pytest

from bikezones.report import live_pages
from bikezones.report.live_pages import content_security_policy, live_files
from bikezones.report.live_view import map_data
from bikezones.report.results import Tiles


def test_every_file_that_a_page_or_a_script_names_is_served():
    files = live_files(None)
    [folder] = {path.rpartition("/")[0] for path in files if path.startswith("/assets/")}
    text = "".join(file.body.decode() for path, file in files.items() if "leaflet" not in path)
    named = {*re.findall(r'(?:src|href)="(/[^"]+)"', text)}
    named |= {f"{folder}/{name}" for name in re.findall(r'from "\./([^"]+)"', text)}
    assert named == set(files) - {"/", "/truck/{n}", "/driver_worker.js"}


def test_a_change_in_any_file_changes_the_worker_and_every_assets_path(monkeypatch):
    before, read = live_files(None), live_pages._asset
    monkeypatch.setattr(live_pages, "_asset", lambda name: read(name) + " " * (name == "live/driver.html"))
    after = live_files(None)
    assert before.keys() & after.keys() == {"/", "/truck/{n}", "/driver_worker.js"}
    assert before["/driver_worker.js"] != after["/driver_worker.js"]


@pytest.mark.parametrize(
    ("url", "images"),
    [
        (None, "data:"),
        ("https://tiles.example/{z}/{x}/{y}.png?key=secret", "data: https://tiles.example"),
        ("http://{s}.tiles.example:8080/{z}/{x}/{y}", "data: http://*.tiles.example:8080"),
        ("https://[::1]/{z}/{x}/{y}", "data: https:"),
        ("https://a; script-src *", "data: https:"),
    ],
)
def test_the_policy_allows_no_other_host_than_that_of_the_tiles(url, images):
    policy = content_security_policy(url and Tiles(url, ""))
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules.pop("img-src") == images
    assert set(rules.values()) == {"'self'", "'none'"}
    assert rules["default-src"] == rules["frame-ancestors"] == "'none'"


def test_the_map_keeps_the_order_of_stations_and_colours_each_zone():
    nowhere = float("nan")
    stations = [
        ("b", "B", 50.0, 8.0),
        ("a", None, 50.0, 8.002),
        ("c", "C", 50.2, 8.0),
        ("d", "D", nowhere, nowhere),
    ]
    data = json.loads(json.dumps(map_data(stations, [2, 7, 0, 2]), allow_nan=False))
    assert data["stations"] == [*map(list, stations[:3]), ["d", "D", None, None]]
    assert data["truckOf"] == [2, 7, 0, 2]
    assert [set(cell[2::3]) - {-1} for cell in data["voronoiCells"]] == [{1}, {0}, set(), set()]
    assert data["colours"].keys() == {"2", "7"}
    assert data["colours"]["2"] != data["colours"]["7"]


@pytest.mark.parametrize("stations", [[], [("a", None, 50.0, 8.0)]])
def test_a_map_without_zones_has_no_colours(stations):
    assert map_data(stations, [0] * len(stations))["colours"] == {}
