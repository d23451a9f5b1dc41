import csv
import json
import re
from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.results.stored_reports import store_reports
from bikezones.tasks.settings import Settings
from tests.helpers import select, store, write

TUE, WED, THU = "2024-05-14", "2024-05-15", "2024-05-16"
AWKWARD = "=</script><img src=x onerror=alert(1)>"
CASE = f"day = '{WED}' AND zoning = 'shift' AND trucks = 2"


@pytest.fixture
def awkward_city(city):
    listed = Path("synthetic-stations.csv")
    listed.write_text(listed.read_text().replace("Synthetic", AWKWARD))
    store(stations=listed, correct_stations=True)


def number(page, selector):
    return int(page.inner_text(selector).replace(",", ""))


def failures(where):
    return select(f"SELECT sum(failed_pickups + failed_returns) FROM replay_kpis WHERE {where}")[0][0]


def test_a_replay_appears_in_the_day_report_the_range_report_and_the_exports(cli, awkward_city, open_report):
    cli("replay", "--from", TUE, "--trucks", 1, "--trucks", 2, "--sheets")
    report, span = (
        cli("report", *options).out.strip() for options in ([], ["--from", "2024-05-01", "--to", "today"])
    )
    cli("export", "--layer", "routes", "--out", "routes.csv")
    cli("export", "--layer", "zones", "--hour", 15, "--out", "zones.json")

    rows = list(csv.DictReader(Path("routes.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(len(rows),)] == select(f"SELECT count(*) FROM replay_stops WHERE {CASE}")
    assert rows[0]["name"].startswith("'=")
    features = json.loads(Path("zones.json").read_text())["features"]
    assert {f["geometry"]["type"] for f in features} == {"Polygon"}
    zones = select(f"SELECT station_id, truck_id FROM replay_zones WHERE {CASE} AND hour(shift_start) = 14")
    assert sorted((f["properties"]["station_id"], f["properties"]["truck_id"]) for f in features) == sorted(
        zones
    )

    page = open_report(report, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert number(page, "#avoided") == failures(f"day = '{WED}' AND trucks = 0") - failures(CASE)
    for name, zoning in (("workload", "workload"), ("on-sheets", "shift-sheets")):
        left = failures(CASE.replace("shift", zoning))
        assert number(page, f"#avoided-{name}") == failures(f"day = '{WED}' AND trucks = 0") - left
    assert page.locator("#fleet-curve polyline").count() == 3
    assert page.locator("#workloads tbody tr").count() == 2
    page.focus("#shift")
    for key in ("ArrowDown", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    loads = select(
        f"SELECT load::VARCHAR FROM replay_stops WHERE {CASE} AND truck_id = 1"
        " AND hour(arrives_at) >= 14 ORDER BY arrives_at"
    )
    assert [(load,) for load in page.locator("#route td:last-child").all_text_contents()] == loads
    assert AWKWARD in page.inner_text("#route")
    assert any(label.split(",")[0] == "1" for label in page.locator(".stop-label").all_text_contents())

    page = open_report(span, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (number(page, "#total-trips"), page.locator("#days tbody tr").count()) == (4500, 3)
    assert number(page, "#avoided") == failures("trucks = 0") - failures("zoning = 'shift' AND trucks = 2")


def test_a_day_that_was_replayed_only_with_help_across_borders(cli, city, open_report):
    cli("replay", "--trucks", 2, "--trucks", 3, "--zoning", "flexible", "--border-metres", 2000)
    cli("export", "--layer", "routes", "--out", "routes.csv")
    case = "zoning = 'flexible' AND trucks = 3"
    stops = len(Path("routes.csv").read_text().splitlines()) - 1
    assert [(stops,)] == select(f"SELECT count(*) FROM replay_stops WHERE {case}")
    for options in (["--from", WED, "--to", WED], []):
        page = open_report(cli("report", *options).out.strip())
        assert "3 trucks in shift zones with help across borders" in page.inner_text("body")
        assert number(page, "#avoided") == failures("trucks = 0") - failures(case)
    assert page.locator("#fleet-curve polyline").count() == 1


def test_a_range_without_a_replay_names_the_stations_that_run_short(cli, open_report):
    rides = [f"{day} 08:00:00,,1,2" for day in (TUE, THU) for _ in range(8)]
    listed = write("list.csv", "id,name,lat,lon,capacity", f"1,{AWKWARD},48,11,10", "2,Hill,48.01,11,30")
    store(write("dump.csv", "started_at,ended_at,from,to", *rides), stations=listed)
    page = open_report(cli("report", "--from", TUE).out.strip())
    assert page.locator("#short-stations tbody tr").all_inner_texts() == [f"{AWKWARD} 1\t10\t2\t0\t6"]
    assert "missing" in page.inner_text("#days")
    assert "no day in that range" in cli("report", "--to", "2020-01-01", fails=True).err
    assert "bikezones replay" in cli("export", "--layer", "routes", fails=True).err


def test_planned_zones_the_index_and_the_drivers_sheet(cli, awkward_city, open_report):
    cli("plan", "--date", THU, "--trucks", 3, "--period-minutes", 720)
    status = write("status.csv", "id,bikes", *(f"S{n:05d},{12 * (n % 2)}" for n in range(1, 31)))
    sheet = write(
        "sheet.html", cli("dispatch", "--status", status, "--at", f"{THU} 07:00", "--format", "html").out
    )
    stops = json.loads(cli("dispatch", "--status", status, "--at", f"{THU} 07:00", "--format", "json").out)
    store_reports([date.fromisoformat(WED)], [date.fromisoformat(THU)], Settings())

    links = (
        open_report("warehouse/reports/index.html")
        .locator("a")
        .evaluate_all("links => links.map(link => link.href)")
    )
    assert [link.rpartition("/")[2] for link in links] == [f"plan-{THU}.html", f"{WED}.html"]
    assert open_report(f"warehouse/reports/plan-{THU}.html").locator("#workloads tbody tr").count() == 3
    theirs = write("warehouse/reports/index.html", "theirs")
    store_reports([], [], Settings())
    assert theirs.read_text() == "theirs\n"

    page = open_report(sheet, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    places = page.locator("li a").evaluate_all("links => links.map(link => [link.href, link.textContent])")
    assert places == [[f"geo:{stop['lat']:.6f},{stop['lon']:.6f}", stop["name"]] for stop in stops]
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) == 3
