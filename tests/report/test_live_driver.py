"""The driver's page, in Chromium as a small phone, against the real service."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bikezones.report import live_pages
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.report.live_browser import (
    IPHONE,
    MARKUP,
    PHONE,
    link_of,
    on_board,
    poll,
    press,
    rename_stations,
    tabs,
)
from tests.tasks.live.street import at, live

pytestmark = pytest.mark.heavy
REPORTS = "**/api/trucks/1/stops/*"


@pytest.fixture
def drive(browser):
    """Open truck 1's link on a phone whose clock the test can move, and wait for the first answer."""
    with tabs(browser) as open_page:

        def open_link(api, link=None, before=lambda page: page.clock.install(), **options):
            page = open_page(link or link_of(api, 1), before, **PHONE | options)
            expect(page.locator("#connection")).to_have_text(re.compile("Connected|Not connected"))
            return page

        yield open_link


def tap(page, name):
    """Press a button, without waiting out the second in which a new button ignores taps."""
    expect(page.get_by_role("button", name=name)).to_be_visible()
    page.clock.run_for(1000)
    press(page, name)


def shows(page, heading):
    expect(page.locator("h1")).to_contain_text(heading)


def shows_its_stop(page, api):
    expect(page.locator("#count")).to_be_visible()
    stop = on_board(api, 1)["stop"]
    expect(page.locator("h1")).to_have_text(stop["name"])
    return stop


def has_load(page, load):
    expect(page.locator("#load")).to_have_text(f"Load {load}/20")


def calls(page):
    return [(r.method, r.post_data_json) for r in page.requests if "/api/" in r.url]


def test_a_driver_collects_an_adjusted_count_and_then_delivers_it(api, drive):
    page = drive(api)
    stop, later = shows_its_stop(page, api), on_board(api, 1)["later"]
    planned = -stop["planned_bikes"]
    expect(page.locator(".counter div")).to_have_text(f"↑ Collect{planned}")
    assert page.locator("#later bdi").all_inner_texts() == [other["name"] for other in later[:3]] != []
    expect(page.locator("#synthetic")).to_be_hidden()

    tap(page, "One fewer")
    api.correct(1, load=1)
    page.clock.run_for(3000)
    has_load(page, 1)
    page.reload()
    expect(page.locator("#count")).to_have_text(str(planned - 1))
    tap(page, "Done")
    expect(page.locator("#connection")).to_have_text(f"✓ Sent: Collected {planned - 1} at {stop['name']}")
    assert on_board(api, 1)["load"] == planned

    delivery = shows_its_stop(page, api)["planned_bikes"]
    expect(page.locator(".counter div")).to_have_text(f"↓ Deliver{delivery}")
    tap(page, "Done")
    expect(page.locator("#connection")).to_contain_text(f"Sent: Delivered {delivery}")
    assert on_board(api, 1)["load"] == planned - delivery


def test_the_count_is_limited_by_a_corrected_load(api, drive):
    page = drive(api)
    tap(page, "Correct load")
    for _ in range(19):
        press(page, "One more")
    with page.expect_response("**/api/trucks/1"):
        poll(page)
    tap(page, "Save")
    expect(page.locator("#connection")).to_contain_text("Sent: Load set to 19")
    assert on_board(api, 1)["load"] == 19
    expect(page.locator("#about")).to_contain_text("but room for 1")
    expect(page.locator("#count")).to_have_text("1")
    expect(page.get_by_label("One more")).to_be_disabled()
    press(page, "One fewer")
    expect(page.get_by_label("One fewer")).to_be_disabled()

    api.report(1, on_board(api, 1)["stop"], moved_bikes=-1)
    assert api.correct(1, load=1)["stop"]["planned_bikes"] > 1
    page = drive(api)
    expect(page.locator("#about")).to_contain_text("but only 1 on board")
    expect(page.get_by_label("One more")).to_be_disabled()


def test_a_second_tap_on_done_does_not_report_the_next_stop(api, drive):
    page = drive(api)
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    done = page.get_by_role("button", name="Done").bounding_box()
    place = done["x"] + done["width"] / 2, done["y"] + done["height"] / 2
    page.touchscreen.tap(*place)
    expect(page.locator("#connection")).to_contain_text("Sent")
    expect(page.get_by_role("button", name="Done")).to_be_visible()
    page.clock.run_for(500)
    page.touchscreen.tap(*place)
    page.clock.resume()
    with page.expect_response("**/api/trucks/1"):
        poll(page)
    assert on_board(api, 1)["stops_done"] == 1


def test_a_skip_must_be_confirmed_and_a_break_hides_the_stop(api, drive):
    page = drive(api)
    first = shows_its_stop(page, api)
    skip = page.get_by_role("button", name="Skip").bounding_box()
    tap(page, "Skip")
    shows(page, "Skip this stop?")
    page.clock.run_for(1000)
    page.touchscreen.tap(skip["x"] + 20, skip["y"] + 20)
    assert shows_its_stop(page, api) == first

    tap(page, "Skip")
    tap(page, "Yes, skip it")
    expect(page.locator("#connection")).to_contain_text("Sent: Skipped")
    second = shows_its_stop(page, api)
    assert second["station_id"] != first["station_id"]

    tap(page, "Break")
    expect(page.locator("#connection")).to_contain_text("Sent: Break started")
    shows(page, "On a break")
    assert on_board(api, 1)["state"] == "break"
    tap(page, "End break")
    assert shows_its_stop(page, api) == second


def test_a_closed_or_withdrawn_stop_is_announced_and_can_still_be_reported(street, api, drive):
    page = drive(api)
    closed = shows_its_stop(page, api)
    street.close(closed["station_id"])
    poll(page)
    shows(page, "Stop cancelled")
    page.reload()
    expect(page.locator("#about")).to_contain_text(f"Do not go to {closed['name']}.")
    tap(page, "OK")

    withdrawn = shows_its_stop(page, api)
    api.ask("DELETE", f"/trucks/1/stops/{withdrawn['id']}")
    poll(page)
    tap(page, "I already moved bikes")
    shows(page, withdrawn["name"])
    tap(page, "Done")
    expect(page.locator("#connection")).to_contain_text("Sent")
    assert on_board(api, 1)["load"] == -withdrawn["planned_bikes"]
    shows_its_stop(page, api)


def test_it_says_why_there_is_no_stop_and_shows_the_feeds_warning(street, api, drive):
    api.ask("PUT", "/trucks/1/duty", {"on_duty": False})
    page = drive(api)
    shows(page, "Off duty")
    expect(page.locator("#warning")).to_be_hidden()
    street.now, street.lag = at("23:00"), 3600
    api.ask("PUT", "/trucks/1/duty", {"on_duty": True})
    poll(page)
    shows(page, "No shift now")
    expect(page.locator("#warning")).to_have_text(api.board()["feed"]["warning"])


def test_reports_without_signal_are_kept_across_a_reload_and_sent_in_order_with_their_age(api, drive):
    page = drive(api)
    moved, likely = shows_its_stop(page, api)["planned_bikes"], on_board(api, 1)["later"][0]
    page.route("**/api/**", lambda route: route.abort())
    tap(page, "Done")
    expect(page.locator("#about")).to_contain_text(f"It will probably be {likely['name']}")
    has_load(page, -moved)
    tap(page, "Correct load")
    press(page, "One fewer")
    tap(page, "Save")
    tap(page, "Break")
    page.clock.fast_forward("05:00")
    page.reload()
    expect(page.locator("#connection")).to_have_text("No signal: 3 reports waiting")

    page.unroute_all()
    poll(page)
    expect(page.locator("#connection")).to_contain_text("Sent: Break started")
    sent = calls(page)
    first, last = [method for method, _ in sent].index("POST"), sent.index(("PUT", {"on_break": True}))
    assert "GET" not in [method for method, _ in sent[first:last]]
    assert sent[last - 1] == ("PUT", {"load": -moved - 1})
    assert sent[last - 2][1]["moved_bikes"] == moved
    assert 300 <= sent[last - 2][1]["age_seconds"] < 3000
    truck = on_board(api, 1)
    assert (truck["load"], truck["stops_done"], truck["state"]) == (-moved - 1, 1, "break")


def test_a_report_outlasts_every_answer_that_is_not_the_services_verdict(api, drive):
    page = drive(api)
    moved = shows_its_stop(page, api)["planned_bikes"]
    portal = {"body": "<h1>Sign in to the Wi-Fi</h1>", "content_type": "text/html"}
    failures = [
        lambda route: route.fulfill(**portal),
        lambda route: route.fulfill(status=403, **portal),
        lambda route: route.fulfill(json={"captive": True}),
        lambda route: route.fulfill(status=302, headers={"Location": "/"}),
        lambda route: route.fulfill(status=502, body="Bad gateway"),
        lambda route: route.fulfill(status=503, json={"detail": "The disk is full."}),
        lambda route: None,  # No answer comes.
        lambda route: route.fetch() and route.abort(),  # The report arrives, but the answer is lost.
    ]
    page.route(REPORTS, lambda route: failures.pop(0)(route) if failures else route.continue_())
    tap(page, "Done")
    for _ in range(300):
        if on_board(api, 1)["stops_done"]:
            break
        page.clock.run_for(3000)
        page.wait_for_timeout(50)
    assert failures == []
    poll(page)
    expect(page.locator("#connection")).to_contain_text("Sent")
    assert [method for method, _ in calls(page)].count("POST") >= 9
    assert (on_board(api, 1)["load"], on_board(api, 1)["stops_done"]) == (-moved, 1)
    shows_its_stop(page, api)


def test_a_refused_report_is_dropped_and_its_reason_shown(api, drive):
    page = drive(api)
    stop = shows_its_stop(page, api)
    page.context.set_offline(True)
    tap(page, "Done")
    api.correct(1, load=20)
    page.context.set_offline(False)
    shows(page, "Not recorded")
    expect(page.locator("#about")).to_contain_text(api.report(1, stop, 409)["detail"])
    tap(page, "OK")
    assert shows_its_stop(page, api) == stop
    has_load(page, 20)


def test_a_revoked_link_keeps_its_report_for_the_new_one_and_then_does_no_harm(api, drive):
    page = drive(api, old := link_of(api, 1))
    page.context.set_offline(True)
    tap(page, "Done")
    new = api.ask("DELETE", "/trucks/1/link")["url"]
    page.context.set_offline(False)
    shows(page, "This link no longer works")
    expect(page.locator("#about")).to_contain_text("keeps 1 report")
    page.goto(new)
    expect(page.locator("#connection")).to_contain_text("Sent")
    assert on_board(api, 1)["stops_done"] == 1
    assert page.url == f"{api.url}/truck/1"

    page.goto(old)
    shows(page, "This link no longer works")
    page.goto(f"{api.url}/truck/1")
    expect(page.locator("#connection")).to_have_text("Connected")


def test_a_link_without_a_token_or_with_another_trucks_says_what_to_do(api, drive):
    shows(drive(api, f"{api.url}/truck/1"), "This page needs your truck's link")
    page = drive(api, link_of(api, 2).replace("/truck/2", "/truck/1"))
    expect(page.locator("#about")).to_contain_text("This link is for another truck.")


def test_without_storage_the_token_stays_in_the_address_and_reports_wait_in_memory(api, drive):
    def block_storage(page):
        page.clock.install()
        page.add_init_script("Object.defineProperty(window, 'localStorage', { get() { throw new Error() } })")

    page = drive(api, before=block_storage)
    assert page.url == link_of(api, 1)
    page.context.set_offline(True)
    tap(page, "Done")
    expect(page.locator("#connection")).to_contain_text("Keep this page open")
    page.context.set_offline(False)
    expect(page.locator("#connection")).to_contain_text("Sent")


def test_navigation_suits_the_phone(api, drive):
    android, iphone = drive(api), drive(api, user_agent=IPHONE)
    place = "{lat:.6f},{lon:.6f}".format(**on_board(api, 1)["stop"])
    expect(android.locator("#navigate")).to_have_attribute("href", f"geo:{place}?q={place}")
    expect(iphone.locator("#navigate")).to_have_attribute(
        "href", f"https://maps.apple.com/?daddr={place}&dirflg=d"
    )
    assert iphone.url == link_of(api, 1)


def test_the_position_is_sent_only_while_the_driver_shares_it(api, drive):
    lat, lon = api.ask("GET", "/map")["stations"][0][2:]
    page = drive(api, geolocation={"latitude": lat, "longitude": lon}, permissions=["geolocation"])
    tap(page, "GPS is off")
    with page.expect_response("**/api/trucks/1"):
        poll(page)
    assert on_board(api, 1)["lat"] is None
    with page.expect_response(lambda response: response.request.method == "PUT"):
        tap(page, "Share it")
    assert (on_board(api, 1)["lat"], on_board(api, 1)["lon"]) == (lat, lon)

    tap(page, "GPS is on")
    tap(page, "Stop sharing")
    page.context.set_geolocation({"latitude": lat + 0.01, "longitude": lon})
    for _ in range(2):
        with page.expect_response("**/api/trucks/1"):
            page.clock.fast_forward("01:00")
            poll(page)
    assert on_board(api, 1)["lat"] == lat


def test_a_blocked_position_is_explained(api, drive):
    page = drive(api, permissions=[])
    tap(page, "GPS is off")
    tap(page, "Share it")
    shows(page, "GPS is blocked")
    tap(page, "Back")
    expect(page.get_by_role("button", name="GPS is off")).to_be_visible()


@pytest.mark.parametrize(
    "name",
    [
        MARKUP,
        "Wellington Street & Strand (north side, opposite the Lyceum Theatre), Covent Garden",
        "محطة 捷運市政府站 " + "W" * 30,
    ],
    ids=["markup", "long", "unbroken"],
)
def test_the_whole_job_fits_a_small_phone_with_any_name_and_a_warning(street, drive, name):
    rename_stations(name)
    Warehouse(Settings()).mark_as_demo("dumps")
    street.lag = 3600
    with live(street) as api:
        page = drive(api)
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator("#later bdi").first).to_have_text(name)
        for part in ("#warning", "#synthetic", "#load", "h1", "#about p", "#controls", "#later"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert page.evaluate(
            "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
        ) == [360, 640]
        assert page.locator("#about").evaluate("(about) => about.scrollWidth <= about.clientWidth")
        boxes = [target.bounding_box() for target in page.locator("button, a").all()]
        assert len(boxes) == 8
        assert min(min(box["width"], box["height"]) for box in boxes) >= 56


def test_the_page_opens_without_the_service_and_picks_up_its_next_version(street, drive, monkeypatch):
    with live(street) as api:
        page, port = drive(api, service_workers="allow"), urlsplit(api.url).port
        stop = shows_its_stop(page, api)
        page.evaluate("navigator.serviceWorker.ready")
    page.reload()
    shows(page, stop["name"])
    tap(page, "Done")
    expect(page.locator("#connection")).to_have_text("No signal: 1 report waiting")

    read, addition = live_pages._asset, "body { color: rgb(1, 2, 3); }"
    monkeypatch.setattr(
        live_pages, "_asset", lambda name: read(name) + addition * (name == "live/driver.css")
    )
    with live(street, port=port) as api:
        page.clock.fast_forward("10:00")
        expect(page.locator("body")).to_have_css("color", "rgb(1, 2, 3)")
        expect(page.locator("#connection")).to_have_text(re.compile("Connected|Sent"))
        assert on_board(api, 1)["stops_done"] == 1
        [cache] = page.evaluate("caches.keys()")
        kept = page.evaluate(
            "async (name) => (await (await caches.open(name)).keys()).map(({ url }) => url)", cache
        )
        assert {urlsplit(url).path.split("/")[1] for url in kept} == {"assets", "truck"}
