"""Read the fleet file, which says where each truck is, how many bikes it carries and how many it holds."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import IO, NamedTuple

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.vocabulary import concepts, known_concepts
from bikezones.tasks.feeds.description import FeedDescription
from bikezones.tasks.feeds.notation import decimal_number, plain_id
from bikezones.tasks.feeds.small_table import count_in, filled_rows, records
from bikezones.tasks.feeds.truck_words import meaning_of, meanings_in, words_of
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Position

_REMEDY = "Give --fleet a table with the columns truck_id, station_id (or lat and lon), load and optionally capacity."
_LARGEST_CAPACITY = 200  # As for the setting truck_capacity.
_TITLE_ROWS = 50
_AS_IN_THE_VOCABULARY: dict[str | None, str] = {"truck": "truck", "most": "capacity", "current": ""}


class FleetTruck(NamedTuple):
    label: str  # The truck's id, as the file gives it.
    capacity: int
    station_id: str | None = None
    position: Position | None = None
    load: int = 0


def read_fleet(location: str, settings: FleetSettings, notes: list[str]) -> list[FleetTruck]:
    """Return the trucks of a fleet file, in the order of its rows. Adds warnings to `notes`."""
    source = Source(location, settings, feed="fleet")
    file = source.files()[0]
    with source.open(file) as stream:
        return _trucks(stream, file.name, settings, notes)


def describe_fleet(location: str, settings: FleetSettings) -> FeedDescription | None:
    """Return how a fleet file is understood, or None if the file holds something else."""
    source, notes = Source(location, settings, feed="fleet"), list[str]()
    file = source.files()[0]
    with source.open(file) as stream:
        if not (header := _fleet_header(stream, file.name, settings)):
            return None
        trucks = _trucks(stream, file.name, settings, notes)
    columns: dict[str, str] = {}
    for title in map(str.strip, header):
        if role := _role_of(title):
            columns.setdefault(role, title)
    facts: dict[str, object] = {
        "trucks": len(trucks),
        "bikes_on_board": sum(truck.load for truck in trucks),
        "total_capacity": sum(truck.capacity for truck in trucks),
    }
    stations = len({truck.station_id for truck in trucks} - {None})
    return FeedDescription(file.name, "fleet", "table", len(trucks), stations, columns, facts, notes)


def _fleet_header(stream: IO[bytes], file: str, settings: FleetSettings) -> Sequence[str] | None:
    head = islice(filled_rows(stream, file, _is_surely_a_fleet, settings), _TITLE_ROWS)
    try:
        return next((cells for _, cells in head if _is_surely_a_fleet(cells)), None)
    except UnreadableFileError:  # A dump of trips may have damaged rows.
        return None


def _is_surely_a_fleet(header: Sequence[str]) -> bool:
    """Return whether a header is a fleet's. One with only `id` and `bikes` may as well be a status's."""
    roles, words = set(map(_role_of, header)), set[str]().union(*map(_concepts_of, header))
    has_times = any(known_concepts(title) >= {"start", "time"} for title in header)
    is_named = "load" in words or any(_concepts_of(t) - {"id", "number", "name"} == {"truck"} for t in header)
    return {"truck", "load"} <= roles and is_named and not has_times


def _concepts_of(title: str) -> frozenset[str]:
    """Return the concepts in a title. In a fleet a vehicle is a truck, and a zone is not a station."""
    if (meanings := meanings_in(title)) & _AS_IN_THE_VOCABULARY.keys():
        title = " ".join(_AS_IN_THE_VOCABULARY.get(meaning_of(word), word) for word in words_of(title))
    return frozenset() if "zone" in meanings else concepts(title) or frozenset()


def _role_of(title: str) -> str | None:
    """Return what a column with this title holds: truck, load, capacity, station, lat or lon. Otherwise None."""
    words = _concepts_of(title)
    subject = words - {"id", "number", "count"}
    if words == {"id"} or subject == {"truck"}:
        return "truck"
    if "capacity" in subject:
        # "in" is an end.
        return "capacity" if subject <= {"capacity", "truck", "bike", "load", "end"} else None
    if "load" in subject or (subject == {"bike"} and "id" not in words):
        return "load"
    return min(subject) if subject in ({"station"}, {"lat"}, {"lon"}) else None


def _trucks(stream: IO[bytes], file: str, settings: FleetSettings, notes: list[str]) -> list[FleetTruck]:
    rows = list(records(stream, file, _role_of, {"truck", "load"}, _REMEDY, settings))
    trucks = [_truck(cells, file, f"row {number}", settings.truck_capacity) for number, cells in rows]
    if not trucks or len({truck.label for truck in trucks}) < len(trucks):
        raise UnreadableFileError(file, "it must have one row for each truck. Correct it.")

    def without(role: str) -> list[str]:
        return [truck.label for truck, (_, cells) in zip(trucks, rows, strict=True) if role not in cells]

    if unloaded := without("load"):
        notes.append(f"{file} gives no load for truck(s) {', '.join(unloaded)}, which are taken to be empty")
    if 0 < len(unsized := without("capacity")) < len(trucks):
        notes.append(
            f"{file} gives no capacity for truck(s) {', '.join(unsized)}, "
            f"which are taken to hold {settings.truck_capacity} bikes"
        )
    return trucks


def _truck(cells: Mapping[str, str], file: str, where: str, usual_capacity: int) -> FleetTruck:
    if not (label := plain_id(cells.get("truck", ""))):
        raise UnreadableFileError(file, f"{where} has no truck_id. Correct it.")
    if (
        not 1
        <= (capacity := count_in(cells.get("capacity", usual_capacity), file, where))
        <= _LARGEST_CAPACITY
    ):
        raise UnreadableFileError(
            file,
            f"{where} has a capacity of {capacity}, but it must be from 1 to {_LARGEST_CAPACITY} bikes. "
            "Correct it, or remove the row of a truck that is not in use.",
        )
    if (load := count_in(cells.get("load", 0), file, where)) > capacity:
        remedy = "Correct the row." if "capacity" in cells else "Correct the row, or raise --truck-capacity."
        raise UnreadableFileError(
            file, f"{where} has a load of {load}, but a truck holds {capacity}. {remedy}"
        )
    position = None
    if "lat" in cells or "lon" in cells:
        lat, lon = (decimal_number(cells.get(axis, "")) for axis in ("lat", "lon"))
        if lat is None or lon is None or not (abs(lat) <= 180 and abs(lon) <= 180):
            raise UnreadableFileError(file, f"{where} needs both lat and lon, in degrees. Correct it.")
        position = lat, lon
    return FleetTruck(label, capacity, plain_id(cells.get("station", "")) or None, position, load)
