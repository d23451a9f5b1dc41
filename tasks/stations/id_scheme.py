"""Give the entries of a station list the ids that the trips use: the list's `id`, its `code`, or neither."""

from collections.abc import Sequence
from typing import NamedTuple

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StationIds
from bikezones.tasks.stations.identity import Directory
from bikezones.tasks.stations.list_evidence import SCHEMES, ListEvidence, Scheme
from bikezones.tasks.stations.station import Station

_VOTES_OF_THE_WAREHOUSE = 3  # One or two votes may come from stations that the list lacks.


class JoinedList(NamedTuple):
    entries: list[Station]  # Each `id` is of the kind that the trips use.
    note: str | None = None


def join_list(
    entries: Sequence[Station],
    used: Sequence[Station],
    station_ids: StationIds,
    seen: Sequence[Station] = (),
    title: str = "the station list",
) -> JoinedList:
    """Return the entries under the ids of the `used` stations. Raises if the evidence ties and the choice matters.

    `station_ids` is the user's choice. It does not apply to a list that lacks that field. The stations `seen` in all
    dumps so far break a tie. `title` names the list in messages.
    """
    evidence, with_ids = ListEvidence(entries), [station for station in used if station.id]
    if station_ids != "auto" and any(getattr(entry, station_ids) for entry in entries):
        if station_ids != "name":
            return JoinedList(_under(station_ids, entries))
        return JoinedList(_by_name(entries, used, evidence) if with_ids else _under("id", entries))

    matching = [s for s in SCHEMES if any(evidence.with_id_of(station, s) for station in with_ids)]
    possible = [scheme for scheme in matching if not evidence.contradicts(with_ids, scheme)]
    if matching and not possible:
        return JoinedList(
            _by_name(entries, used, evidence),
            f"the ids in {title} belong to other stations than in the trips, so it is joined by name and position",
        )
    if len(possible) < 2:
        return JoinedList(_under(possible[0] if possible else "id", entries))
    return JoinedList(_under(_choose(evidence, with_ids, seen, title), entries))


def with_capacities(
    stations: Sequence[Station], listed: Sequence[Station], station_ids: StationIds = "auto"
) -> list[Station]:
    """Return the stations, with missing capacities filled in from the station list `listed`."""
    directory = Directory(join_list(listed, stations, station_ids).entries)

    def filled(station: Station) -> Station:
        entry = directory.by_id(Station(station.id)) or directory.by_name(
            station.name or station.id or "", station.position
        )
        return station._replace(capacity=entry.capacity) if entry else station

    return [station if station.capacity else filled(station) for station in stations]


def _choose(evidence: ListEvidence, used: Sequence[Station], seen: Sequence[Station], title: str) -> Scheme:
    votes = evidence.votes(used)
    if not (ambiguous := evidence.ambiguous(used)):
        return max(SCHEMES, key=votes.count)
    if (leader := _clear_leader(votes)) and evidence.are_enough(votes.count(leader), used):
        return leader
    votes = evidence.votes(seen)
    if (leader := _clear_leader(votes)) and votes.count(leader) >= _VOTES_OF_THE_WAREHOUSE:
        return leader
    by_id, by_code = (_describe(evidence.with_id_of(ambiguous[0], scheme)[0]) for scheme in SCHEMES)
    raise BikezonesError(
        f"Each station in {title} has two ids, and nothing shows which of them the trips use: their station "
        f"{ambiguous[0].id} is {by_id} by the list's id, but {by_code} by its code (such as GBFS short_name). "
        "Pass --station-ids id or --station-ids code, or set station_ids in bikezones.toml."
    )


def _clear_leader(votes: Sequence[Scheme]) -> Scheme | None:
    """Return the scheme with more than twice the votes of the other, or None."""
    return next((scheme for scheme in SCHEMES if 3 * votes.count(scheme) > 2 * len(votes)), None)


def _describe(entry: Station) -> str:
    return repr(entry.name) if entry.name else f"the one at {entry.lat}, {entry.lon}"


def _under(scheme: Scheme, entries: Sequence[Station]) -> list[Station]:
    return [entry._replace(id=getattr(entry, scheme), code=None) for entry in entries]


def _by_name(entries: Sequence[Station], used: Sequence[Station], evidence: ListEvidence) -> list[Station]:
    """Return the entry with each station's name, or else the only one at its position, under the station's id."""
    directory, found = Directory(entries), []
    for station in used:
        entry = directory.by_name(station.name or station.id or "", station.position)
        there = evidence.at(station.position) if station.position and not entry else []
        if entry := there[0] if len({other.id for other in there}) == 1 else entry:
            found.append(entry._replace(id=station.id, code=None))
    return found
