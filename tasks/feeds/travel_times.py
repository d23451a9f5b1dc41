"""Read the driving minutes between stations from tables or a router's answers, and check them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bikezones.clustering.kernel import Floats
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.feeds import travel_checks
from bikezones.tasks.feeds.description import FeedDescription
from bikezones.tasks.feeds.router_answers import (
    NEAR_KM,
    Answer,
    holds_answers,
    minutes_by_position,
    read_answers,
)
from bikezones.tasks.feeds.travel_checks import Places
from bikezones.tasks.feeds.travel_tables import (
    REMEDY,
    TimeTable,
    holds_travel_times,
    minutes_between,
    read_table,
)
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.settings.groups import PullSettings
from bikezones.tasks.stations.numbering import Numbering
from bikezones.tasks.stations.station import Station


@dataclass
class _Contents:
    """What the files at a location hold: either tables or answers."""

    name: str
    tables: list[TimeTable] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)

    @property
    def unit(self) -> str | None:
        """The unit that the files name, if any."""
        if self.answers:
            return "seconds"
        cells = self.tables[0].cells
        return cells.unit or ("minutes" if cells.have_own_units else None)


def read_travel_times(
    location: str, stations: Sequence[Station], settings: PullSettings, notes: list[str]
) -> Floats:
    """Return the minutes by [origin, destination], with NaN for each pair that is lacking. Adds warnings to `notes`."""
    source, places = Source(location, settings, feed="travel_times"), Places.of(stations)
    return _checked_minutes(_read(source, source.files(), places, settings), places, notes)


def describe_travel_times(
    location: str, stations: Sequence[Station], settings: PullSettings
) -> FeedDescription | None:
    """Return how travel times are understood, or None if the file holds something else.

    Without `stations`, the times are not held against distances.
    """
    source, places, notes = Source(location, settings, feed="travel_times"), Places.of(stations), list[str]()
    files = source.files()
    with source.open(files[0]) as stream:
        if not any(holds(stream, files[0].name, settings) for holds in (holds_answers, holds_travel_times)):
            return None
    contents = _read(source, files, places, settings)
    tables, answers = contents.tables, contents.answers
    parts = [table.minutes for table in tables] + [answer.minutes for answer in answers]
    times = np.concatenate([minutes[minutes > 0] for minutes in parts])
    facts: dict[str, object] = {
        "unit": contents.unit or "minutes (assumed)",
        "median_minutes": round(float(np.median(times)), 1) if len(times) else None,
    }
    if stations:
        matrix = _checked_minutes(contents, places, notes)
        speed = travel_checks.usual_speed(*places.sample(matrix))
        facts |= {
            "matched_pairs": int((~np.isnan(matrix)).sum()),
            "straight_line_kmh": speed and round(speed, 1),
        }
    else:
        notes.append("without the stations' positions, the unit and the labels are not checked")
        if counted := travel_checks.counted_labels(tables):
            notes.append(
                f"the labels count from {counted[0]} to {counted[-1]}; they must be ids, not positions"
            )
    labels = {label for table in tables for label in table.labels}
    points = {point for answer in answers for point in answer.origins + answer.destinations if point}
    layout, columns = (answers[0].router, {}) if answers else (tables[0].layout, tables[0].columns)
    rows = sum(len(minutes) for minutes in parts)
    return FeedDescription(
        contents.name, "travel_times", layout, rows, len(labels or points), columns, facts, notes
    )


def _read(source: Source, files: list[SourceFile], places: Places, settings: PullSettings) -> _Contents:
    contents = _Contents(files[0].name if len(files) == 1 else source.location)
    for file in files:
        with source.open(file) as stream:
            if answers := read_answers(stream, file.name, settings):
                contents.answers += answers
            elif table := read_table(stream, file.name, places.ids, settings):
                contents.tables.append(table)
    if contents.tables and contents.answers:
        raise UnreadableFileError(
            contents.name, "it holds both tables and a router's answers. Keep one kind."
        )
    if not contents.tables and not contents.answers:
        raise UnreadableFileError(contents.name, f"no travel times were found in it. {REMEDY}")
    return contents


def _checked_minutes(contents: _Contents, places: Places, notes: list[str]) -> Floats:
    stations = len(places.ids)
    if contents.tables:
        matrix = minutes_between(contents.tables, Numbering(places.ids), stations)
        travel_checks.check_labels(contents.tables, matrix, places, notes)
    else:
        matrix = minutes_by_position(contents.answers, places.lat, places.lon)
        if stations > 1 and np.isnan(matrix).all():
            raise UnreadableFileError(
                contents.name,
                f"it has no time between two positions within {1000 * NEAR_KM:.0f} m of stations. Check that the "
                "router's map covers the city, and the order of latitude and longitude in the request.",
            )
    travel_checks.check_speed(matrix, places, contents.unit, contents.name)
    travel_checks.drop_impossible_times(matrix, places, notes)
    if missing := int(np.isnan(matrix).sum()) - stations:
        notes.append(
            f"the travel times lack {missing:,} pair(s) of stations, which use speed_kmh and detour instead"
        )
    return matrix
