"""Run the live service from the command line: choose its token, say where it is, and stop it on a signal."""

import ipaddress
import os
import re
import secrets
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from bikezones.cli.terminal import logging_lines, say, warn
from bikezones.report.results import Tiles
from bikezones.tasks.api.app import create_app
from bikezones.tasks.api.server import listen, serving, url_of
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.live.options import LiveOptions
from bikezones.tasks.live.service import running_service
from bikezones.tasks.settings import Settings

TOKEN_VARIABLE = "BIKEZONES_LIVE_TOKEN"
_SHORTEST_SAFE_TOKEN = 16


class Address(NamedTuple):
    host: str
    port: int
    public_url: str | None = None


def serve_live(
    options: LiveOptions, address: Address, settings: Settings, *, with_tiles: bool = False
) -> None:
    public_url, given = _origin(address.public_url), token_from_environment()
    token = given or secrets.token_urlsafe(24)
    tiles = Tiles(settings.tiles_url, settings.tiles_attribution) if with_tiles else None
    with (
        logging_lines(),
        running_service(options, settings) as service,
        listen(address.host, address.port) as listener,
        stop_signal() as stopped,
        serving(create_app(service, token, public_url, tiles), listener) as server,
    ):
        for note in service.watch.situation.notes if service.watch.situation else []:
            warn(note)
        _warn_without_tls(listener, public_url)
        _announce(public_url or url_of(listener), None if given else token)
        while not stopped.wait(1):
            if not server.is_alive():
                raise BikezonesError(
                    "The web server has stopped. Start the service again; its state is kept."
                )
    say("Stopped. The trucks' loads and stops are kept for the next start.")


def token_from_environment() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not re.fullmatch(r"[!-~]+", token):
        raise BikezonesError(
            f"{TOKEN_VARIABLE} may hold only ASCII letters, digits and punctuation. Choose another."
        )
    if 0 < len(token) < _SHORTEST_SAFE_TOKEN:
        warn(
            f"{TOKEN_VARIABLE} is short enough to be guessed. Use at least {_SHORTEST_SAFE_TOKEN} random characters."
        )
    return token or None


@contextmanager
def stop_signal() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C and SIGTERM set. A second signal interrupts, as it does in other commands."""
    stopped = threading.Event()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        restore()
        stopped.set()

    for number in before:
        signal.signal(number, stop)
    try:
        yield stopped
    finally:
        restore()


def _origin(public_url: str | None) -> str | None:
    if public_url is None:
        return None
    if not (match := re.fullmatch(r"(https?://[^/?#@\s]+)/?", public_url.lower())):
        raise BikezonesError(
            "--public-url must be a scheme and a host without a path, such as https://trucks.example."
        )
    return match[1].removesuffix(":443" if match[1].startswith("https") else ":80")


def _warn_without_tls(listener: socket.socket, public_url: str | None) -> None:
    is_local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    if not (is_local or (public_url or "").startswith("https")):
        warn(
            "other machines can reach the service without TLS, so its tokens can be overheard. See docs/live.md."
        )


def _announce(url: str, made_up_token: str | None) -> None:
    """Say where the board is. A token that was made up is shown only on a terminal, which is not a log."""
    terminal = next((stream for stream in (sys.stdout, sys.stderr) if stream.isatty()), None)
    if made_up_token and terminal:
        print(f"The board is at {url}/#{made_up_token}", file=terminal, flush=True)
        warn(
            f"this token and the trucks' links end when the service stops. Set {TOKEN_VARIABLE} to keep them."
        )
    else:
        say(f"The board is at {url}/")
        if made_up_token:
            warn(f"nobody can sign in, as a made-up token is shown only on a terminal. Set {TOKEN_VARIABLE}.")
    say("Stop with Ctrl-C.")
    sys.stdout.flush()
