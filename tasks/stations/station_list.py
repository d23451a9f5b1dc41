"""Read the entries of a station list."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.values import is_nothing, point_in
from bikezones.tasks.dumps.formats.table import Table
from bikezones.tasks.dumps.rows.cell_rules import MAX_DEGREES
from bikezones.tasks.dumps.rows.plausibility import MAX_STATIONS
from bikezones.tasks.stations.station import Station, tidy, tidy_id


def read_stations(table: Table, layout: Layout) -> tuple[list[Station], list[str]]:
    """Return the distinct entries, and notes that count the rows that were skipped or have no position."""
    stations: dict[Station, None] = {}
    counts = Counter[str]()
    for _, cells in table.rows:
        if cells == layout.header or (not isinstance(cells, str) and all(map(is_nothing, cells))):
            continue
        if isinstance(cells, str) or not (table.is_rectangular or len(cells) in layout.widths):
            counts["damaged row(s) left out"] += 1
            continue
        station = _entry(cells, layout)
        if not (station.id or station.name or station.code):
            counts["row(s) without an id or a name left out"] += 1
            continue
        counts["entries repeated"] += station in stations
        counts["entries without a position"] += station.position is None
        stations[station] = None
        if len(stations) > MAX_STATIONS:
            raise UnreadableFileError(
                table.name,
                f"it has over {MAX_STATIONS:,} entries, too many for a station list. Check the file.",
            )
    return list(stations), [f"{count} {what}" for what, count in counts.items() if count]


def _entry(cells: Sequence[str], layout: Layout) -> Station:
    def cell(role: str) -> str | None:
        column = layout.roles.get(role, len(cells))
        if column >= len(cells) or is_nothing(cells[column]):
            return None
        # Spreadsheets mark a number as text by writing ="094" or '094.
        return re.sub(r"""^="(.*)"$|^'(-?\d.*)$""", r"\1\2", cells[column].strip())

    lat, lon = _number(cell("lat")), _number(cell("lon"))
    if lat is None and (point := point_in(cell("position") or "")):
        lat, lon = map(float, point)
    if lat is None or lon is None or (lat, lon) == (0, 0) or max(abs(lat), abs(lon)) > MAX_DEGREES:
        lat = lon = None
    docks = _number(cell("capacity")) or 0
    identity = tidy_id(cell("station_id")), tidy(cell("station_name"))
    return Station(
        *identity, lat, lon, tidy_id(cell("station_code")), int(docks) if 1 <= docks < 10_000 else None
    )


def _number(text: str | None) -> float | None:
    text = (
        unicodedata.normalize("NFKC", text or "")
        .replace(",", ".")
        .replace("\u2212", "-")
        .replace("°", "")
        .strip()
    )
    if text[-1:] in ("N", "E", "S", "W"):
        text = ("-" if text[-1] in "SW" else "") + text[:-1]
    if text.endswith((")", "-")):  # Accounting formats write -1.5 as (1.5) or 1.5-.
        text = "-" + text.strip("()-")
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None
