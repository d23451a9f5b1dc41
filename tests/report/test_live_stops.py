"""The section "planned against done", on stops that can be added up on paper."""

from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.live.publishing import publish_stops
from bikezones.tasks.results.reporting import write_report, write_span_report
from bikezones.tasks.results.stop_results import live_stops_of
from bikezones.tasks.results.stored_reports import store_reports
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import SMALL, store, write_dump
from tests.tasks.live.stops import stop

MON, TUE, WED = (date(2024, 5, day) for day in (13, 14, 15))
MARKUP = "<img src=x onerror=alert(1)> & Co"
STOPS = [
    stop("a", "done", planned=-10, moved=-10, late=-1, station="1"),
    stop("b", "done", planned=8, moved=5, late=5, station="2", name=MARKUP),
    stop("c", "skipped", planned=4, late=90, station="2", name=MARKUP),
    stop("d", "reassigned", planned=9, station="3", in_own_zone=False),
    stop("e", "done", planned=-6, moved=-7, late=9, truck=2, station="3"),
    stop("f", "done", planned=-3, moved=0, late=41, truck=2, station="4", name=None),
    stop("g", "open", truck=2, station="2", name=MARKUP),
]


def publish(day=TUE, stops=STOPS, state="0123abcd"):
    Warehouse(Settings()).create()
    publish_stops(Settings(), state, day, stops)


def rows(page, table):
    return [" ".join(row.inner_text().split()) for row in page.locator(f"#{table} tbody tr").all()]


@pytest.mark.parametrize("width", [1280, 360])
def test_a_day_without_trips(open_report, width):
    publish()
    page = open_report(write_report(None, None, Settings())[0], width)
    assert page.inner_text("#summary") == (
        "No trips are loaded for this day. "
        "Drivers did 4 of the 7 stops that they were given, and moved 22 bikes against 31 planned."
    )
    assert page.locator("#live-stops .figure").all_inner_texts() == ["4", "1", "22", "7 min"]
    assert rows(page, "stop-outcomes") == [
        "Done 4",
        "Skipped by the driver 1",
        "Given to another truck 1",
        "Still open 1",
    ]
    assert [row.split()[-1] for row in rows(page, "stop-lateness")] == ["2", "1", "0", "0", "1"]
    assert rows(page, "stop-trucks") == (
        ["Truck 1 4 2 1 1 22 15 2 75%", "Truck 2 3 2 0 1 9 7 25 100%"]
        if width > 760
        else ["Truck 1 4 2 1 22 15 2", "Truck 2 3 2 0 9 7 25"]
    )
    assert rows(page, "stop-stations") == [f"{MARKUP} 2 3 1 1 7", "Station 4 1 0 1 3"]
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_day_with_trips_and_a_range(cli, open_report):
    cli("run", write_dump(str(MON)), *SMALL, "--method", "kmeans")
    publish(MON)
    publish(WED, [stop("w", "skipped", station="4")])
    day, span = write_report(MON, None, Settings()), write_span_report(MON, None, None, Settings())
    page = open_report(day[0])
    assert "Riders made 60 trips. Drivers did 4 of the 7" in page.inner_text("#summary")
    assert page.locator(".contents a").all_inner_texts()[0] == "Planned against done"
    page = open_report(span[0], 360)
    assert "On the 2 day(s) with live dispatch, drivers did 4 of the 8 stops" in page.inner_text("#summary")
    assert rows(page, "stop-stations") == ["Dock 4 4 2 1 1 8", f"{MARKUP} 2 3 1 1 7"]
    assert [row.split()[2:6] for row in rows(page, "days")] == [
        ["7", "4", "31", "22"],
        ["–"] * 4,
        ["1", "0", "5", "0"],
    ]
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_trucks_of_two_states_are_listed_apart():
    publish()
    publish(stops=[stop("a", "done", planned=5, moved=-2)], state="ffff0000")
    stops = live_stops_of(Warehouse(Settings()), TUE, TUE)
    assert [(truck["state_id"], truck["truck_id"], truck["given"]) for truck in stops.trucks] == [
        ("0123abcd", 1, 4),
        ("0123abcd", 2, 3),
        ("ffff0000", 1, 1),
    ]
    assert {row["station_id"]: row["bikes_not_moved"] for row in stops.stations} == {"2": 7, "1": 5, "4": 3}
    assert "<code>ffff0000</code>" in write_report(TUE, None, Settings())[0].read_text(encoding="utf-8")


def test_a_day_with_only_stops_is_reported_but_is_not_the_default():
    store(write_dump(str(MON)))
    publish(stops=[stop("a")])
    (latest,) = write_report(None, None, Settings())
    assert latest.name == f"bikezones-{MON}.html"
    assert "Planned against done" not in latest.read_text(encoding="utf-8")
    (span,) = write_span_report(TUE, WED, None, Settings())
    assert "No trips are loaded for these days" in span.read_text(encoding="utf-8")
    store_reports([TUE, WED], [], Settings())
    reports = {path.name: path.read_text(encoding="utf-8") for path in Path("warehouse/reports").iterdir()}
    assert set(reports) == {"index.html", f"{TUE}.html"}
    assert "Still open" in reports[f"{TUE}.html"]
    assert f'href="{TUE}.html"' in reports["index.html"]
