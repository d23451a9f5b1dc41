from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

from tests.report.live_browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def open_report():
    """Open a file in headless Chromium. A console error, or a request for another URL, fails the test."""
    faults = []
    with ExitStack() as stack:
        # Start the browser on first use: Prefect behaves differently once Playwright's event loop is in this thread.
        @cache
        def browser():
            return stack.enter_context(chromium())

        def open_page(path, width=1280, requests=faults):
            page, url = (
                browser().new_page(viewport={"width": width, "height": 860}),
                path if str(path).startswith("http") else Path(path).absolute().as_uri(),
            )
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", faults.append)
            page.on("dialog", faults.append)
            page.on("request", lambda request: request.url != url and requests.append(request))
            page.route(
                lambda other: other.startswith("http") and other != url,
                lambda route: route.fulfill(
                    body='<svg xmlns="http://www.w3.org/2000/svg"/>', content_type="image/svg+xml"
                ),
            )
            page.goto(url)
            return page

        yield open_page
    assert faults == []
