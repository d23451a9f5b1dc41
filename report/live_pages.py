"""The files of the live service's two pages: the dispatcher's board and the driver's page. They hold no data."""

import hashlib
import json
import re
from importlib.resources import files
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import urlsplit

from bikezones.report.results import Tiles
from bikezones.report.templates import fill

_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
}
_WORKER = "driver_worker.js"
# Phones do not keep the files whose names start like this.
_BOARD_ONLY = ("board", "leaflet", "report", "voronoi")


class File(NamedTuple):
    body: bytes
    media_type: str


def live_files(tiles: Tiles | None) -> dict[str, File]:
    """Return every file of both pages, by URL path. The key "/truck/{n}" stands for each truck's page.

    The paths of scripts and styles hold a digest of all files, so that a browser never mixes two versions.
    """
    own = {
        file.name: _asset(f"live/{file.name}")
        for file in files("bikezones.report").joinpath("assets/live").iterdir()
        if PurePosixPath(file.name).suffix in _MEDIA_TYPES
    }
    sources = own | _shared_with_report()
    version = hashlib.sha256(json.dumps(sources, sort_keys=True).encode()).hexdigest()[:12]
    folder = f"/assets/{version}"
    assets = {
        f"{folder}/{name}": File(text.encode(), _MEDIA_TYPES[suffix])
        for name, text in sorted(sources.items())
        if (suffix := PurePosixPath(name).suffix) in (".css", ".js") and name != _WORKER
    }
    kept_on_phone = [path for path in assets if not PurePosixPath(path).name.startswith(_BOARD_ONLY)]
    worker = (
        f"const VERSION = {json.dumps(version)};\nconst ASSETS = {json.dumps(kept_on_phone)};\n{own[_WORKER]}"
    )
    return assets | {
        "/": File(fill("live/board.html", assets=folder, tiles=tiles and vars(tiles)), _MEDIA_TYPES[".html"]),
        "/truck/{n}": File(fill("live/driver.html", assets=folder), _MEDIA_TYPES[".html"]),
        f"/{_WORKER}": File(worker.encode(), _MEDIA_TYPES[".js"]),
    }


def content_security_policy(tiles: Tiles | None) -> str:
    """Return the policy that lets the pages load only the service's own files, and the tiles if there are any."""
    images = "data:" if tiles is None else f"data: {_tile_source(tiles.url)}"
    return (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; worker-src 'self'; "
        f"img-src {images}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


def _tile_source(url: str) -> str:
    """Return the tile server as a policy names it, or only its scheme if a policy cannot name that host."""
    parts = urlsplit(url)
    host = re.sub(r"^[^.]*\{s\}[^.]*\.", "*.", parts.netloc)
    is_plain = re.fullmatch(r"(\*\.)?[A-Za-z0-9.-]+(:\d+)?", host)
    return f"{parts.scheme}://{host}" if is_plain else f"{parts.scheme}:"


def _shared_with_report() -> dict[str, str]:
    """Return the report's files that the pages use. Its scripts are made into modules."""
    return {
        "report.css": _asset("report.css"),
        "leaflet.css": _asset("vendor/leaflet/leaflet.css"),
        "leaflet.js": f"/* Leaflet\n{_asset('vendor/leaflet/LICENSE')}*/\n{_asset('vendor/leaflet/leaflet.js')}",
        "elements.js": _asset("elements.js") + "export { byId, format, html, page, sum };\n",
        "voronoi.js": 'import { html, page, sum } from "./elements.js";\n'
        + _asset("voronoi.js")
        + "export { FIT, createBaseMap, drawCells, unpackStations };\n",
    }


def _asset(name: str) -> str:
    return files("bikezones.report").joinpath(f"assets/{name}").read_text(encoding="utf-8")
