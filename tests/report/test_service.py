"""The section on service, with a history that is small enough to work out on paper."""

import csv
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from bikezones.report.formats import percent
from bikezones.tasks.results.reporting import write_report, write_span_report
from bikezones.tasks.results.stored_reports import store_reports
from bikezones.tasks.settings import Settings
from tests.helpers import HEADER, select, store, store_history, write, write_dump

MON, TUE, WED = (date(2024, 5, day) for day in (13, 14, 15))
STATION = "</script><img src=x onerror=alert(1)> {{ 7*7 }}"
RULE = '<script>alert("rule")</script><!--'
RULES = [
    {"name": RULE, "longer_than_minutes": 60, "penalty_per_hour": 10},
    {"name": "lenient", "longer_than_minutes": 1000},
]


def write_history(day):
    """Three stations, which are known until 20:00.

    Station 1 is empty from 08:00 to 12:00. Station 2 is full from 08:00 to 09:30. Station 3 is closed until 10:00.
    """
    rows = []
    for step in range(41):
        at, hour = datetime.fromisoformat(str(day)) + timedelta(minutes=30 * step), step / 2
        rows += [
            f"{at},1,{'0,10' if 8 <= hour < 12 else '5,5'}",
            f"{at},2,{'10,0' if 8 <= hour < 9.5 else '5,5'}",
            f"{at},3,{'0,0' if hour < 10 else '5,5'}",
        ]
    write(f"history/{day}.csv", "time,station_id,num_bikes_available,num_docks_available", *rows)


def write_list():
    """Station 3 has no name and no position."""
    with Path("list.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [("id", "name", "lat", "lon", "capacity"), (1, STATION, 48, 11, 10), (2, "Quay", 48.01, 11, 10)]
        )
    return "list.csv"


def day_page(day=None):
    return write_report(day, None, Settings())[0]


def range_page():
    return write_span_report(None, None, None, Settings())[0]


def cells(page, rows):
    return [row.locator("th, td").all_text_contents() for row in page.locator(rows).all()]


def heat_cell(page, row, hour):
    return page.locator("#heat-map tbody tr").nth(row).locator("td").nth(hour)


def test_a_day_without_trips_shows_its_service(open_report):
    write_history(MON)
    store_history(stations=write_list(), service_rules=RULES)
    page = open_report(day_page())

    # Of 72 station hours, 60 are known and 50 open. Of those, 4 are empty and 1.5 full.
    tiles = [page.inner_text(f"#{name}") for name in ("observed-pct", "empty-pct", "full-pct", "penalty")]
    assert tiles == ["83.3%", "8.0%", "3.0%", "35.00"]
    assert "No trips are loaded" in page.inner_text("#summary")
    assert "unknown for 16.7%" in page.inner_text("#summary")
    assert page.locator("#hidden-riders").count() == 0
    assert cells(page, "#worst-stations tbody tr") == [
        [STATION, "20.0%", "0%", "16.7%", "30"],
        ["Quay", "0%", "7.5%", "16.7%", "5"],
        ["Station 3", "0%", "0%", "16.7%", "0"],
    ]
    assert "1 station(s) without a position" in page.inner_text("#service-note")

    hints = page.locator("#service-hours title").all_text_contents()
    assert (hints[9], hints[20]) == ("09:00: empty 50.0%, full 25.0%, observed 100%.", "20:00: unknown.")
    assert page.locator("#service-hours .unknown").count() == 2 * 4  # The columns and their strips.
    assert heat_cell(page, 1, 9).get_attribute("title") == "Quay, 09:00: full for 30 of 60 minutes."
    looks = {hour: heat_cell(page, 2, hour).screenshot() for hour in (5, 15, 22)}
    assert len(set(looks.values())) == 3  # Closed, served and unknown.
    assert "transparent 0%" in heat_cell(page, 2, 22).get_attribute("style")

    (broken, *figures), kept = cells(page, "#rules tbody tr")
    assert (broken.strip().startswith(RULE), figures) == (True, ["2", "2", "210", "35.00"])
    assert kept[1:] == ["0", "0", "0", "0.00"]
    costliest, *figures = cells(page, "#breach-list tbody tr")[0]
    assert " ".join(costliest.split()) == f"{STATION}: empty Mon 08:00 to 12:00 · {RULE}"
    assert figures == ["180", "30.00"]

    page.click("#worst-stations button >> nth=0")
    assert page.inner_text("#service-map .leaflet-tooltip").startswith(f"{STATION}\nEmpty 20.0%")
    page.select_option("#worst-by", "time full")
    assert page.locator("#heat-map tbody th").all_text_contents() == ["Quay", STATION, "Station 3"]
    assert page.locator("main img, main script").count() == 0


def test_a_range_shows_a_missing_day_as_unknown_and_fills_the_page(open_report):
    for day in (MON, WED):
        write_history(day)
    store_history(stations=write_list(), service_rules=RULES)
    page = open_report(range_page())
    assert "covers 2 of the 3 days" in page.inner_text("#summary")
    assert [[cell.strip() for cell in row] for row in cells(page, "#days tbody tr")][:2] == [
        [f"Mon {MON}", "done", "83.3%", "8.0%", "3.0%", "2", "35.00"],
        [f"Tue {TUE}", "missing", "–", "–", "–", "–", "–"],
    ]
    assert page.locator("#service-days title").all_text_contents()[1] == f"{TUE}: unknown."
    assert heat_cell(page, 1, 9).get_attribute("title") == "Quay, 09:00: full for 60 of 120 minutes."
    assert (page.inner_text("#penalty"), page.locator("#short-stations").count()) == ("70.00", 0)
    for path in (range_page(), day_page()):
        page = open_report(path, width=360)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        for cell in (
            heat_cell(page, 0, 23),
            page.locator("#worst-stations td").last,
            page.locator("#rules td").last,
        ):
            box = cell.bounding_box()
            assert box["width"] > 10
            assert box["x"] + box["width"] < 360


def test_a_range_of_trips_has_a_wide_chart_and_no_service_section(open_report):
    for day in (MON, WED):
        write_dump(str(day))
    store()
    page = open_report(range_page())
    page.wait_for_function("() => document.querySelector('#charts svg').viewBox.baseVal.width > 1100")
    assert page.locator("#service").count() == open_report(day_page()).locator("#service").count() == 0


def test_unknown_docks_names_and_positions_among_many_stations(open_report):
    rows = (f"{MON} 00:{minute}0:00,{n},{n % 100}" for minute in (0, 3) for n in range(1, 301))
    write("history/bikes.csv", "time,station_id,num_bikes_available", *rows)
    store_history()
    page = open_report(day_page())
    assert (page.inner_text("#empty-pct"), page.inner_text("#full-pct")) == ("1.0%", "unknown")
    assert "No service rules are set" in page.inner_text("#breaches")
    assert page.locator("#service-map, #penalty").count() == 0
    assert cells(page, "#worst-stations tbody tr")[0] == ["Station 100", "100%", "unknown", "97.9%"]
    assert "--served" not in heat_cell(page, 5, 0).get_attribute("style")
    page.click("#more-stations")
    assert page.inner_text("#heat-count") == "120 of 300 station(s)"
    page.fill("#find-station", "299")
    assert page.locator("#heat-map tbody th").all_text_contents() == ["Station 299"]


@pytest.mark.parametrize(
    ("day", "second_hour"),
    [
        (date(2024, 3, 31), "the clocks skipped this hour"),
        (date(2024, 10, 27), "empty for 120 of 120 minutes"),
    ],
)
def test_days_on_which_the_clocks_change_are_fully_observed(open_report, day, second_hour):
    start = datetime.fromisoformat(str(day)).replace(tzinfo=UTC) - timedelta(hours=3)
    rows = (f"{start + timedelta(minutes=30 * step):%Y-%m-%dT%H:%M:%SZ},1,0,9" for step in range(60))
    write("history/all.csv", "time,station_id,num_bikes_available,num_docks_available", *rows)
    store_history(timezone="Europe/Berlin")
    page = open_report(day_page(day))
    assert (page.inner_text("#observed-pct"), page.locator("#service-hours .unknown").count()) == ("100%", 0)
    assert heat_cell(page, 0, 2).get_attribute("title") == f"Station 1, 02:00: {second_hour}."


def test_a_blocked_history_is_explained_and_earlier_figures_stay(cli, open_report):
    write_history(MON)
    cli("availability", "history")
    write("bikezones.toml", "[checks.history_covers_day]", 'severity = "block"')
    write_history(TUE)
    cli("availability", "history", "--force", fails=True)
    (earlier, docs), (never, _) = (cli("report", "--date", day).out.split() for day in (MON, TUE))
    span = range_page()

    page = open_report(earlier)
    assert re.search("earlier run.*history_covers_day", page.inner_text("#service-error"))
    assert Path(page.get_attribute("#service-error a", "href")) == Path(docs)
    assert Path(docs).exists()
    assert page.inner_text("#empty-pct") == "8.0%"
    page = open_report(never)
    assert "83.3%" in page.inner_text("#service-quality")
    assert page.locator("#empty-pct").count() == 0
    assert open_report(span).inner_text("#days").count("blocked") == 2


def test_a_replay_stands_beside_what_happened(cli, open_report):
    rides = [
        f"{day} {hour:02}:10:00,,{ends}"
        for day in (MON, TUE, WED)
        for hour in range(7, 19)
        for ends in ("1,2", "1,2", "2,1")
    ]
    store(write("dump.csv", HEADER, *rides), stations=write_list())
    assert "real)" not in cli("replay", "--trucks", 1).out
    write_history(WED)
    store_history(stations="list.csv")
    printed = cli("replay", "--from", TUE, "--trucks", 1).out

    # From 06:00 to 22:00, 42 of 48 station hours are known and 38 open. Of those, 4 are empty and 1.5 full.
    assert re.search(r"\(real\) +10\.5 +3\.9\n", printed)
    assert all(words in printed for words in ("1 of 2 replayed days", "not like for like", "87.5%"))
    ((empty, full),) = select(
        f"SELECT empty_pct, full_pct FROM replay_kpis WHERE day = '{WED}' AND trucks = 0"
    )
    assert re.search(rf"none +0 +{empty:.1f} +{full:.1f}\n", printed)
    ((hidden,),) = select("SELECT round(sum(hidden_pickups)) + round(sum(hidden_returns)) FROM station_hours")
    for path in (day_page(), range_page()):
        page = open_report(path)
        happened, _, without = cells(page, "#real-shares tbody tr")
        assert (happened[1:], without[1:]) == (["10.5%", "3.9%"], [percent(empty), percent(full)])
        assert "not like for like" in page.inner_text("#real-shares")
        assert int(page.inner_text("#hidden-riders")) == hidden > 0
    assert open_report(day_page(TUE)).locator("#real-shares, #service").count() == 0


def test_a_day_with_only_a_history_among_days_with_trips(cli):
    write_history(TUE)
    store_history()
    for command in (["compare"], ["export"], ["export", "--layer", "zones"], ["export", "--layer", "routes"]):
        assert "has a status history but no trips" in cli(*command, fails=True).err
    store(write_dump(str(MON)))
    assert f"{TUE} has a status history but no trips" in cli("export", "--date", TUE, fails=True).err
    assert "neither trips nor a status history" in cli("report", "--date", WED, fails=True).err
    assert cli("report").out.strip() == f"bikezones-{TUE}.html"

    store_reports([MON, TUE, WED], [], Settings())
    stored = {path.name: path.read_text(encoding="utf-8") for path in Path("warehouse/reports").iterdir()}
    assert {name for name in stored if 'id="service"' in stored[name]} == {f"{TUE}.html"}
    assert re.findall(r'href="(2024.*?)"', stored["index.html"]) == [f"{TUE}.html", f"{MON}.html"]


def test_a_share_is_never_rounded_to_none_or_all():
    shares = [None, 0, 0.01, 12.34, 99.99, 100]
    assert list(map(percent, shares)) == ["unknown", "0%", "<0.1%", "12.3%", "99.9%", "100%"]
