"""Open the live service's pages in headless Chromium."""

import shutil
from contextlib import contextmanager

import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import store
from tests.tasks.live.street import TOKEN

ANDROID = "Mozilla/5.0 (Linux; Android 14) AppleWebKit/537.36 Chrome/126.0 Mobile Safari/537.36"
IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148"
PHONE = {
    "viewport": {"width": 360, "height": 640},
    "is_mobile": True,
    "has_touch": True,
    "user_agent": ANDROID,
}
MARKUP = '<img src=x onerror="alert(1)"> & <b>Söhne</b>'
PATIENCE_MS = 30_000


@contextmanager
def chromium():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=offline) as browser,
    ):
        yield browser


@contextmanager
def tabs(browser):
    """Yield a function that opens a URL in a new profile. The page gets the field `requests`.

    The test fails on a script error, a breach of the security policy, a request to another host, or a token in a URL.
    """
    faults, profiles = [], []

    def open_page(url, before=lambda page: None, **options):
        profiles.append(profile := browser.new_context(**{"service_workers": "block"} | options))
        page, origin = profile.new_page(), "/".join(url.split("/")[:3])
        page.requests = []

        def check_request(request):
            page.requests.append(request)
            if (
                not request.url.startswith((f"{origin}/", "data:"))
                or "?" in request.url
                or TOKEN in request.url
            ):
                faults.append(request.url)

        def check_message(message):
            # The browser itself logs every request that fails, and the tests make some fail.
            if not message.text.startswith(
                ("Failed to load resource", "Service Worker registration blocked")
            ):
                faults.append(message.text)

        page.on("request", check_request)
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog) or dialog.dismiss())
        before(page)
        page.goto(url)
        return page

    try:
        yield open_page
    finally:
        for profile in profiles:
            profile.close()
    assert faults == []


def link_of(api, truck):
    return api.ask("GET", f"/trucks/{truck}/link")["url"]


def on_board(api, truck):
    """Return the service's view of a truck, without counting as contact from it."""
    return api.board()["trucks"][truck - 1]


def poll(page):
    """Make a page ask the service now, and not in a few seconds."""
    page.evaluate("dispatchEvent(new Event('online'))")


def press(scope, name):
    scope.get_by_role("button", name=name).click()


def rename_stations(name):
    """Store the `city` fixture's trips again, with the same name for every station."""
    shutil.rmtree("warehouse")
    pl.read_csv("synthetic-stations.csv").with_columns(name=pl.lit(name)).write_csv("named.csv")
    store("dumps", stations="named.csv")
