"""Join a day's source rows to its station lists, in DuckDB: decide which station each row means."""

from collections.abc import Sequence
from typing import NamedTuple

from bikezones import sql
from bikezones.tasks.settings.groups import LoadingSettings
from bikezones.tasks.stations.id_scheme import JoinedList, join_list
from bikezones.tasks.stations.identity import Directory, Mention, identify
from bikezones.tasks.stations.positions import place
from bikezones.tasks.stations.respelling import Spelling, respell
from bikezones.tasks.stations.station import MOVED_KM, Station


class TitledList(NamedTuple):
    title: str  # Names the list in messages.
    entries: list[Station]


def join_stations(
    db: sql.Connection, lists: Sequence[TitledList], seen: Directory, settings: LoadingSettings
) -> list[str]:
    """Create the view `identified_rows` from `source_rows`, and return notes about the stations.

    The first of the `lists` is the day's own. The others only fill in missing facts.
    """
    mentions, notes = _normalize_spellings(db, [e for one in lists for e in one.entries], seen, settings)
    joined = _join_lists(lists, mentions, seen, settings)
    own, *later = (one.entries for one in joined)
    if _tell_namesakes_apart(db, mentions, Directory(own), seen):
        mentions = _mentions(db)
    meanings = identify(mentions, own, later, seen, settings)
    rows = (
        {
            "id": meaning.mention.id,
            "name": meaning.mention.name,
            "station_id": meaning.station_id,
            "by_name": meaning.id_by_name,
            "is_excluded": meaning.is_excluded,
        }
        for meaning in meanings
    )
    sql.insert(db, "meanings", rows)
    stations, position_notes = place(meanings, settings.timezone)
    sql.insert(db, "known_stations", map(vars, stations))
    sql.run(db, "load/identify")
    return [*notes, *(one.note for one in joined if one.note), *position_notes]


def _mentions(db: sql.Connection) -> list[Mention]:
    return [Mention(*row) for row in sql.run(db, "read/mentions", rows="source_rows").fetchall()]


def _normalize_spellings(
    db: sql.Connection, listed: list[Station], seen: Directory, settings: LoadingSettings
) -> tuple[list[Mention], list[str]]:
    """Rewrite variant station ids and names in `source_rows` to their usual form. Return its mentions, and notes."""
    spellings, mentions = list(map(Spelling._make, sql.run(db, "load/spellings").fetchall())), _mentions(db)
    changes, notes = respell(spellings, mentions, listed, seen, settings)
    if not changes:
        return mentions, notes
    sql.insert(
        db,
        "respellings",
        (old._asdict() | {"new_id": new.id, "new_name": new.name} for old, new in changes.items()),
    )
    sql.run(db, "load/respell")
    return _mentions(db), notes


def _join_lists(
    lists: Sequence[TitledList], mentions: Sequence[Mention], seen: Directory, settings: LoadingSettings
) -> list[JoinedList]:
    """Return each list under the ids that the rows use. What one list says of a station is evidence for the next."""
    used, joined = [_with_known_id(mention.station(), seen) for mention in mentions], list[JoinedList]()
    for title, entries in lists:
        if joined:
            earlier = Directory(joined[-1].entries)
            used = [s if s.name or s.position else _as_listed(s, earlier) for s in used]
        joined.append(join_list(entries, used, settings.station_ids, seen.stations, title))
    return joined


def _with_known_id(station: Station, seen: Directory) -> Station:
    known = None if station.id else seen.by_name(station.name or "")
    return station._replace(id=known.id) if known else station


def _as_listed(station: Station, listed: Directory) -> Station:
    return (listed.by_id(station) or station)._replace(id=station.id)


def _tell_namesakes_apart(
    db: sql.Connection, mentions: Sequence[Mention], listed: Directory, seen: Directory
) -> bool:
    """Give an id to the rows that have only a position and a name which several listed stations share.

    Returns whether there are such rows. A name that dumps have given with an id is left to that id.
    """
    namesakes = [
        {"name": mention.name, "id": entry.id, "lat": entry.lat, "lon": entry.lon}
        for mention in mentions
        if not mention.id and (station := mention.station()).name and station.position
        if not listed.by_name(station.name) and not any(known.id for known in seen.named(station.name))
        for entry in listed.named(station.name)
    ]
    if namesakes:
        sql.run(db, "load/create_namesakes")
        sql.insert(db, "namesakes", namesakes)
        sql.run(db, "load/tell_namesakes_apart", reach_km=MOVED_KM)
    return bool(namesakes)
