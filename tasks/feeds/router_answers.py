"""Read the answers of OSRM's table service and Valhalla's sources_to_targets. They have positions, and no ids."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np

from bikezones.clustering.kernel import Floats
from bikezones.geo.great_circle import distances_km
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.containers import Tables, Unpacker
from bikezones.tasks.dumps.formats.encoding import marked_encoding
from bikezones.tasks.dumps.formats.json_records import looks_like_json
from bikezones.tasks.dumps.formats.table import Table
from bikezones.tasks.settings.groups import ReadingSettings

NEAR_KM = 0.2  # A point stands for a station that is at most this far from it.
_SAME_SPOT_KM = 0.03  # Stations this close to a point may share it.
_LONGEST_SNAP_KM = 1.0
_HEAD_BYTES = 1 << 16
_SIGNS = re.compile(
    r'"(sources_to_targets|durations|distances|sources|destinations|targets)"\s*:\s*[\[{]'
    r'|"error_code"\s*:\s*\d{3}\b|"code"\s*:\s*"(TooBig|NoTable|NoSegment|Invalid\w+)"'
)
_BETWEEN_DOCUMENTS = re.compile(r"[\s,]*")


class Point(NamedTuple):
    """The spot on a road to which the router moved ("snapped") a station."""

    lat: float
    lon: float
    snapped_km: float = 0.0  # How far the station was moved, if the answer tells.


class Answer(NamedTuple):
    router: str
    origins: list[Point | None]  # None where the router found no road.
    destinations: list[Point | None]
    minutes: Floats


def holds_answers(stream: IO[bytes], name: str, settings: ReadingSettings) -> bool:
    unpacker = _AnswerUnpacker(settings)
    with suppress(UnreadableFileError):
        unpacker.collect(stream, name)
    return bool(unpacker.texts)


def read_answers(stream: IO[bytes], name: str, settings: ReadingSettings) -> list[Answer]:
    """Return the answers in a file or an archive, or [] if it holds something else."""
    unpacker = _AnswerUnpacker(settings)
    unpacker.collect(stream, name)
    return [_answer(document, file) for file, text in unpacker.texts for document in _documents(text, file)]


class _AnswerUnpacker(Unpacker):
    """Keeps the name and text of each unpacked file that holds answers, instead of yielding it as a table."""

    def __init__(self, settings: ReadingSettings) -> None:
        super().__init__(lambda cells: True, settings)
        self.texts: list[tuple[str, str]] = []

    def collect(self, stream: IO[bytes], name: str) -> None:
        """Unpack the file until a table turns up."""
        next((table for table in self.tables(stream, name) if isinstance(table, Table)), None)

    def tables(self, stream: IO[bytes], name: str, depth: int = 0) -> Tables:
        stream.seek(0)
        head = stream.read(_HEAD_BYTES)
        encoding = marked_encoding(head) or "utf-8"
        if looks_like_json(head) and _SIGNS.search(head.decode(encoding, "ignore")):
            self.texts.append((name, (head + stream.read()).decode(encoding, "replace")))
        else:
            yield from super().tables(stream, name, depth)


def _documents(text: str, name: str) -> Iterator[Any]:
    """Yield the JSON documents of a text. They may follow one another, or be the items of a list."""
    at, decoder = 0, json.JSONDecoder()
    while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError):
            raise UnreadableFileError(name, "it is truncated or is not valid JSON. Fetch it again.") from None
        yield from document if isinstance(document, list) else [document]


def _answer(document: Any, name: str) -> Answer:
    try:
        code = document.get("error_code") or document.get("code")
        if code and not document.keys() & {"durations", "distances", "sources_to_targets"}:
            raise UnreadableFileError(
                name,
                f"it holds the router's error {code!s:.30}, and no times. Correct the request, or ask in blocks.",
            )
        router = "Valhalla" if "sources_to_targets" in document else "OSRM"
        seconds = _seconds(document.get("sources_to_targets", document), name)
        sides = document.get("sources"), document.get("targets") or document.get("destinations")
        if not all(sides):
            remedy = 'with "verbose": true' if router == "Valhalla" else "without skip_waypoints"
            raise UnreadableFileError(
                name,
                f"the answer has neither ids nor positions, so its times cannot be matched to stations. Ask {remedy}, "
                "or add the request's sources and targets to it.",
            )
        origins, destinations = map(_points, sides)
        if seconds.shape == (len(origins), len(destinations)) and not (seconds < 0).any():
            return Answer(router, origins, destinations, np.where(np.isinf(seconds), np.nan, seconds / 60))
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        pass
    raise UnreadableFileError(
        name,
        "it is not a whole answer of OSRM or Valhalla, with a time from each source to each target. Fetch it again.",
    )


def _seconds(matrix: Any, name: str) -> Floats:
    if isinstance(matrix, list):  # Valhalla's verbose form.
        return np.array([[cell["time"] for cell in row] for row in matrix], dtype=np.float64)
    if "distances" in matrix and "durations" not in matrix:
        raise UnreadableFileError(name, "it holds distances, not travel times. Ask the router for durations.")
    return np.array(matrix["durations"], dtype=np.float64)


def _points(places: Any) -> list[Point | None]:
    if len(places) == 1 and isinstance(places[0], list):  # Older versions of Valhalla nest the list.
        places = places[0]
    return [None if place is None else _point(place) for place in places]


def _point(place: Any) -> Point:
    lon, lat = place["location"] if "location" in place else (place["lon"], place["lat"])
    metres = float(place.get("distance") or place.get("snapped_distance") or 0)
    return Point(float(lat), float(lon), min(metres / 1000, _LONGEST_SNAP_KM))


def minutes_by_position(answers: Sequence[Answer], lat: Floats, lon: Floats) -> Floats:
    """Return the minutes by [origin, destination] between the stations at these positions, or NaN if unknown."""
    at_origin = _stations_at({point for answer in answers for point in answer.origins if point}, lat, lon)
    at_destination = _stations_at(
        {point for answer in answers for point in answer.destinations if point}, lat, lon
    )
    matrix = np.full((len(lat), len(lat)), np.nan)
    for answer in answers:
        rows = [(n, station) for n, point in enumerate(answer.origins) for station in at_origin[point]]
        columns = [
            (n, station) for n, point in enumerate(answer.destinations) for station in at_destination[point]
        ]
        if rows and columns:
            (in_rows, origins), (in_columns, destinations) = np.array(rows).T, np.array(columns).T
            minutes, pairs = answer.minutes[np.ix_(in_rows, in_columns)], np.ix_(origins, destinations)
            matrix[pairs] = np.where(np.isnan(minutes), matrix[pairs], minutes)
    np.fill_diagonal(matrix, np.nan)
    return matrix


def _stations_at(points: set[Point], lat: Floats, lon: Floats) -> dict[Point | None, list[int]]:
    """Return the stations that each point stands for.

    The closest matches are made first, and one to one, so that a station that was not asked for does not
    take its neighbour's times. Then stations that are left over share a point at the same spot.
    """
    matches: list[tuple[float, int, Point]] = []
    for point in points:
        off = np.abs(distances_km(np.array(point.lat), np.array(point.lon), lat, lon) - point.snapped_km)
        matches += ((off[station], int(station), point) for station in np.flatnonzero(off <= NEAR_KM))
    matches.sort()
    stations_at: dict[Point | None, list[int]] = defaultdict(list)
    matched: set[int] = set()
    for may_share in (False, True):
        for km, station, point in matches:
            if station not in matched and (km <= _SAME_SPOT_KM if may_share else not stations_at[point]):
                stations_at[point].append(station)
                matched.add(station)
    return stations_at
