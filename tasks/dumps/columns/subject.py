"""Decide whether a table of ids, names and positions is about stations, and not about people or bikes."""

import re
from pathlib import PurePosixPath

from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.values import share
from bikezones.tasks.dumps.formats.table import Table
from bikezones.tasks.dumps.vocabulary import concepts, known_concepts

_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")


def why_not_stations(table: Table, layout: Layout, *, is_vouched_for: bool) -> str | None:
    """Return the reason not to use the table as a station list, or None if it is one.

    `is_vouched_for` is true if the user passed the file as --stations or mapped station columns in the
    settings.
    """
    titles = [known_concepts(title) for title in layout.header or ()]
    name = known_concepts(f"{PurePosixPath(table.name).stem} {table.subject}")
    keys = [known_concepts(layout.title(role)) for role in ("station_id", "station_name", "station_code")]
    says_station = any("station" in words for words in keys)
    ids = [words for title in layout.header or () if "id" in (words := concepts(title) or frozenset())]
    if any("rider" in words for words in ids):
        return "a table about people"
    if any("bike" in words and "type" not in words for words in ids):
        return "a table about bikes"
    if says_station and any("station" in words for words in keys[1:]):
        return None
    has_emails = any(
        share(values, _EMAIL.fullmatch) > 0.5 and len(set(values)) >= 0.9 * len(values)
        for values in layout.sample
    )
    is_personal = has_emails or any("person" in words for words in titles) or name & {"rider", "staff"}
    if is_personal and not (says_station and "station" in name):
        return "a table about people"
    has_positions = "lat" in layout.roles or "position" in layout.roles
    if says_station or is_vouched_for or "station" in name or has_positions:
        return None
    return "nothing shows that it is about stations; if it is, pass it as --stations"
