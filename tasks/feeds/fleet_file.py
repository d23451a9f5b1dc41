"""Read the fleet file, which says where each truck is and how many bikes it carries."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.vocabulary import concepts
from bikezones.tasks.feeds.small_table import count_in, records
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.trucks import FleetSettings
from bikezones.tasks.stations.station import Position, tidy_id

_REMEDY = "Give --fleet a table with the columns truck_id, station_id (or lat and lon) and load."


class FleetTruck(NamedTuple):
    label: str  # The truck's id, as the file gives it.
    number: int  # The number of the zone that it serves.
    station_id: str | None = None
    position: Position | None = None
    load: int = 0


def read_fleet(location: str, settings: FleetSettings) -> list[FleetTruck]:
    """Return the trucks of a fleet file, each with the number of its zone.

    A truck with the id 3, T3 or van-03 serves zone 3. Unless every id ends in a different number above 0, the
    trucks take the zones in the order of the rows.
    """
    source = Source(location, settings, feed="fleet")
    file = source.files()[0]
    with source.open(file) as stream:
        rows = list(records(stream, file.name, _role_of, {"truck", "load"}, _REMEDY, settings))
    trucks = [_truck(cells, file.name, f"row {number}", settings.truck_capacity) for number, cells in rows]
    if not trucks or len({truck.label for truck in trucks}) < len(trucks):
        raise UnreadableFileError(file.name, "it must have one row for each truck. Correct it.")
    numbers = [truck.number for truck in trucks]
    if not all(numbers) or len(set(numbers)) < len(numbers):
        return [truck._replace(number=number) for number, truck in enumerate(trucks, 1)]
    return trucks


def _role_of(title: str) -> str | None:
    """Return what a column with this title holds: truck, load, station, lat or lon. Otherwise None."""
    words = concepts(title) or frozenset()
    subject = words - {"id", "number", "count"}
    if words == {"id"} or subject == {"truck"}:
        return "truck"
    if "load" in subject or (subject == {"bike"} and "id" not in words):
        return "load"
    return min(subject) if subject in ({"station"}, {"lat"}, {"lon"}) else None


def _truck(cells: Mapping[str, str], file: str, where: str, capacity: int) -> FleetTruck:
    if not (label := tidy_id(cells.get("truck"))):
        raise UnreadableFileError(file, f"{where} has no truck_id. Correct it.")
    if (load := count_in(cells.get("load", 0), file, where)) > capacity:
        raise UnreadableFileError(
            file,
            f"{where} has a load of {load}, but a truck holds {capacity}. Correct the row, or raise --truck-capacity.",
        )
    position = None
    if "lat" in cells or "lon" in cells:
        try:
            position = float(cells["lat"].replace(",", ".")), float(cells["lon"].replace(",", "."))
        except (KeyError, ValueError):
            raise UnreadableFileError(
                file, f"{where} needs both lat and lon, in degrees. Correct it."
            ) from None
    number = re.fullmatch(r"\D*(\d{1,4})", label)
    return FleetTruck(label, int(number[1]) if number else 0, tidy_id(cells.get("station")), position, load)
