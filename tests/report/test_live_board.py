"""The dispatcher's board, in Chromium, against the real service."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bikezones.report.results import Tiles
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.report.live_browser import (
    MARKUP,
    PHONE,
    link_of,
    on_board,
    poll,
    press,
    rename_stations,
    tabs,
)
from tests.tasks.live.street import IDS, TOKEN, Client, at, live

pytestmark = pytest.mark.heavy


@pytest.fixture
def open_page(browser):
    with tabs(browser) as opener:
        yield opener


@pytest.fixture
def watch(open_page):
    def open_board(api, **options):
        page = open_page(f"{api.url}/#{TOKEN}", **options)
        expect(page.locator("#trucks li")).to_have_count(3)
        return page

    return open_board


def answer(page, name):
    press(page.locator("#question"), name)


def place_of(page, truck):
    """Return where a truck's mark is, in pixels from the middle of the map."""
    mark, frame = (
        page.locator(".truck-mark", has_text=str(truck)).bounding_box(),
        page.locator("#map").bounding_box(),
    )
    return [
        mark[at] + mark[size] / 2 - frame[at] - frame[size] / 2
        for at, size in (("x", "width"), ("y", "height"))
    ]


def tooltip_under(page, truck):
    """Return the tooltip of the station that a truck's mark covers."""
    mark = page.locator(".truck-mark", has_text=str(truck))
    mark.evaluate("(mark) => (mark.style.pointerEvents = 'none')")
    box, tooltip = mark.bounding_box(), page.locator(".leaflet-tooltip", has_text="Zone of truck")
    for _ in range(100):  # Leaflet ignores a move that comes just after another.
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        if tooltip.count():
            break
        page.wait_for_timeout(50)
    return tooltip


def test_it_shows_the_fleet_the_stations_and_the_feed_without_counting_as_contact(street, api, watch):
    street.bikes = (
        dict.fromkeys(IDS, 5) | dict.fromkeys(IDS[:4], 0) | {id_: street.docks[id_] for id_ in IDS[4:7]}
    )
    street.close(IDS[0])
    page = watch(api)
    expect(page.locator("#figures dd")).to_have_text(["08:00", "06:00–14:00", "0 s old", "3", "3", "1", "0"])
    assert page.locator("#notes-list li").all_text_contents() == api.board()["notes"] != []
    expect(page.locator("#synthetic")).to_be_hidden()

    street.bikes = {station: street.docks[station] * (number % 2) for number, station in enumerate(IDS)}
    truck = api.report(1, api.truck(1)["stop"])
    api.correct(2, on_break=True)
    street.now, street.lag = street.now + 120, 60
    row = page.locator("#truck-1")
    expect(row).to_contain_text(f"Load {truck['load']}/20 · 1 done · contact 2 min ago")
    stop = truck["stop"]
    job = (
        f"↓ Deliver {stop['planned_bikes']}"
        if stop["planned_bikes"] > 0
        else f"↑ Collect {-stop['planned_bikes']}"
    )
    expect(row.locator(".stop")).to_have_text(f"{job} {stop['name']} due {stop['arrives_at'][11:16]}")
    expect(page.locator(".state")).to_have_text(["Working", "On a break", "Not started"])
    expect(page.locator(".truck-mark")).to_have_text(["1"])
    expect(page.locator("#warning")).to_be_hidden()

    street.now, street.lag = at("10:00"), 7200
    poll(page)
    expect(page.locator("#fleet")).to_have_text("3 trucks: 1 silent (truck 1), 1 on a break, 1 not started")
    expect(page.locator("#warning")).to_have_text(api.board()["feed"]["warning"])
    expect(page.locator("#feed")).to_contain_text("stale")


def test_it_withdraws_a_stop_and_switches_duty_after_asking(api, watch):
    stop, page = api.truck(1)["stop"], watch(api)
    row = page.locator("#truck-1")
    press(row, "Withdraw")
    answer(page, "Cancel")
    press(row, "Withdraw")
    assert on_board(api, 1)["stop"] == stop
    answer(page, "Withdraw")
    expect(row).to_contain_text("No stop")

    press(row, "Take off duty")
    page.keyboard.press("Escape")
    press(row, "Take off duty")
    assert on_board(api, 1)["on_duty"]
    answer(page, "Take off duty")
    expect(row.locator(".state")).to_have_text("Off duty")
    press(row, "Put on duty")
    expect(row.locator(".state")).to_have_text("Idle")


def test_a_stop_that_is_done_while_the_dispatcher_hesitates_does_not_cost_the_next_one(api, watch):
    first, page = api.truck(1)["stop"], watch(api)
    press(page.locator("#truck-1"), "Withdraw")
    second = api.report(1, first)["stop"]
    poll(page)
    expect(page.locator("#truck-1")).to_contain_text("1 done")
    answer(page, "Withdraw")
    expect(page.locator("#question")).to_contain_text("already reported")
    assert on_board(api, 1)["stop"] == second


def test_it_hands_out_and_revokes_a_link(api, watch):
    page, old = watch(api, permissions=["clipboard-read", "clipboard-write"]), link_of(api, 2)
    press(page.locator("#truck-2"), "Link")
    press(page, "Copy link")
    expect(page.locator("#link-status")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == old
    expect(page.locator("#link-local")).to_contain_text("only on this computer")

    press(page.locator("#link"), "Revoke")
    answer(page, "Revoke")
    expect(page.locator("#link-status")).to_contain_text("revoked")
    new = api.ask("GET", "/trucks/2/link")
    expect(page.locator("#link-url")).to_have_value(new["url"])
    expect(page.locator("#link-qr")).to_have_attribute("src", new["qr"])
    assert (
        page.locator("#link-qr").evaluate("async (image) => (await image.decode(), image.naturalWidth)") > 0
    )
    with Client(api.url, urlsplit(old).fragment) as driver:
        driver.ask("GET", "/trucks/2", status=401)
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Drive the truck from here").click()
    expect(popup.value.locator("#count")).to_be_visible()


def test_it_asks_for_the_token_and_keeps_it_out_of_the_address_until_sign_out(api, open_page):
    page = open_page(api.url)
    for typed, refusal in [
        ("wrong", "not the dispatcher's token"),
        (link_of(api, 1), "Only the dispatcher"),
        ("пароль", "not the dispatcher's token"),
    ]:
        page.get_by_label("The dispatcher's token").fill(typed)
        press(page, "Open the board")
        expect(page.locator("#refusal")).to_contain_text(refusal)
    page.get_by_label("The dispatcher's token").fill(TOKEN)
    press(page, "Open the board")
    expect(page.locator("#truck-1")).to_be_visible()
    press(page, "Sign out")
    expect(page.locator("#sign-in")).to_be_visible()
    assert page.evaluate("localStorage.length") == 0

    page.goto(f"{api.url}/#{TOKEN}")
    expect(page.locator("#truck-1")).to_be_visible()
    assert page.url == f"{api.url}/"
    page.reload()
    expect(page.locator("#truck-1")).to_be_visible()


def test_it_warns_while_it_has_lost_the_service(street, watch):
    with live(street) as api:
        page, port = watch(api), urlsplit(api.url).port
    poll(page)
    expect(page.locator("#lost")).to_contain_text("The board has lost the service")
    press(page.locator("#truck-1"), "Link")
    expect(page.locator("#question")).to_contain_text("The service did not answer")
    with live(street, port=port):
        poll(page)
        expect(page.locator("#lost")).to_be_hidden()


def test_a_new_shift_and_a_resize_keep_the_focus_and_the_view(street, api, watch):
    api.report(1, api.truck(1)["stop"])
    page = watch(api)
    whole_city = place_of(page, 1)
    press(page.locator("#truck-1"), "Truck 1")
    zoomed = place_of(page, 1)
    assert zoomed != pytest.approx(whole_city, abs=5)
    (link := page.locator("#truck-2").get_by_role("button", name="Link")).focus()
    assert sum(request.url.endswith("/api/map") for request in page.requests) == 1

    street.now = at("14:30")
    with page.expect_response("**/api/map"):
        poll(page)
    expect(page.locator("#shift")).to_have_text("14:00–22:00")
    page.set_viewport_size({"width": 1100, "height": 600})
    page.evaluate("new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 300))")
    expect(link).to_be_focused()
    assert place_of(page, 1) == pytest.approx(zoomed, abs=2)


def test_names_stay_text_and_a_stations_mark_follows_the_feed(street, watch):
    rename_stations(MARKUP)
    Warehouse(Settings()).mark_as_demo("dumps")
    with live(street) as api:
        station, page = api.truck(1)["stop"]["station_id"], watch(api)
        expect(page.locator("#synthetic")).to_be_visible()
        expect(page.locator("#truck-1 bdi")).to_have_text(MARKUP)
        page.locator(".truck-mark").hover()
        expect(page.locator(".leaflet-tooltip", has_text="Truck 1Working")).to_contain_text(MARKUP)
        expect(tooltip_under(page, 1)).to_contain_text(f"{MARKUP}Full")

        street.bikes[station], street.now = 0, street.now + 60
        poll(page)
        expect(page.locator("#now")).to_have_text("08:01")
        press(page.locator("#truck-1"), "Withdraw")
        expect(page.locator("#question")).to_contain_text(MARKUP)
        answer(page, "Cancel")
        expect(page.locator(".leaflet-tooltip")).to_have_count(0)
        expect(tooltip_under(page, 1)).to_contain_text(f"{MARKUP}Empty")


def test_it_fits_a_phone(api, watch):
    api.truck(1)
    page = watch(api, **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    press(page.locator("#truck-3"), "Link")
    for part in ("#link-qr", "#link-copy"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_tiles_are_loaded_when_they_are_asked_for(street, browser):
    with (
        live(street, tiles=Tiles("https://tiles.example/{z}/{x}/{y}.svg", MARKUP)) as api,
        browser.new_page() as page,
    ):
        tile = '<svg xmlns="http://www.w3.org/2000/svg"/>'
        page.route(
            "https://tiles.example/**", lambda route: route.fulfill(body=tile, content_type="image/svg+xml")
        )
        page.goto(f"{api.url}/#{TOKEN}")
        expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
        expect(page.locator(".leaflet-control-attribution")).to_have_text(MARKUP)
