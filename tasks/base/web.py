"""Download a feed over HTTP, with retries and with limits on time and size."""

import time
from functools import cache
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from bikezones.tasks.base.errors import BikezonesError, NotYetError
from bikezones.tasks.base.locations import shown

if TYPE_CHECKING:
    import ssl

MAX_BYTES = 64 << 20
SILENCE_SECONDS = 10.0  # The longest wait for a connection or for the next bytes.
TOTAL_SECONDS = 60.0  # The longest time for one attempt.
PAUSES = (0.5, 2.0)  # Seconds before the second and the third attempt.


def fetch(url: str) -> bytes:
    """Return the body of the response to a GET request.

    It retries after throttling, server errors, timeouts and lost connections. Error messages omit the
    query string, which can contain an API key.
    """
    for pause in PAUSES:
        try:
            return _fetch_once(url)
        except NotYetError:
            time.sleep(pause)
    return _fetch_once(url)


@cache
def _tls_context(*, trust_env: bool) -> "ssl.SSLContext":
    """Return the trusted certificates. Loading them for every poll would take a third of the live service's time."""
    import httpx

    return httpx.create_ssl_context(trust_env=trust_env)


def _fetch_once(url: str) -> bytes:
    import httpx

    def failed(cause: str) -> NotYetError:
        return NotYetError(f"{shown(url)}: {cause}. Check the URL and the connection, then run again.")

    deadline, body = time.monotonic() + TOTAL_SECONDS, bytearray()
    try:
        uses_proxy = urlsplit(url).hostname not in ("127.0.0.1", "localhost", "::1")
        with httpx.stream(
            "GET",
            url,
            timeout=SILENCE_SECONDS,
            follow_redirects=True,
            trust_env=uses_proxy,
            verify=_tls_context(trust_env=uses_proxy),
            headers={"User-Agent": "bikezones"},
        ) as response:
            if response.status_code in (408, 429) or response.is_server_error:
                raise failed(f"the server answered {response.status_code}")
            if not response.is_success:
                raise BikezonesError(
                    f"{shown(url)}: the server answered {response.status_code}. Check the URL."
                )
            for block in response.iter_bytes():
                body += block
                if len(body) > MAX_BYTES:
                    raise BikezonesError(
                        f"{shown(url)} is over the limit of {MAX_BYTES >> 20} MiB. Check the URL, or download it first."
                    )
                if time.monotonic() > deadline:
                    raise failed(f"it took over {TOTAL_SECONDS:g} seconds")
    except (httpx.TransportError, httpx.DecodingError) as error:
        raise failed(f"the transfer failed ({type(error).__name__})") from None
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise BikezonesError(
            f"{shown(url)} cannot be fetched ({type(error).__name__}). Check the URL."
        ) from None
    return bytes(body)
