"""Print the result of `inspect`, as text or as JSON."""

import json
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import Any

from bikezones import sql
from bikezones.cli.terminal import say
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.description import FeedDescription
from bikezones.tasks.results.inspection import Inspection, inspect_dump
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.contents import Part


def show(file: str, as_json: bool, settings: Settings) -> None:
    """Describe a dump or a station list. A file without rides may be, or may also be, a status, a fleet or a matrix."""
    with ExitStack() as stack:
        inspection, feed = None, None
        try:
            inspection = stack.enter_context(inspect_dump(file, settings))
        except BikezonesError:
            if not (feed := _describe_feed(file, settings)):
                raise
        if inspection and inspection.main_part.kind == "stations":
            with suppress(BikezonesError):
                feed = _describe_feed(file, settings)
        if as_json:
            facts = _facts(inspection) if inspection else {}
            if feed:
                facts = _feed_facts(feed) | facts | {"feed": asdict(feed)}
            print(json.dumps(facts, ensure_ascii=False, indent=2))
            return
        if inspection:
            _describe(inspection)
        if feed:
            _print_feed(feed, is_also=inspection is not None)


def _describe_feed(file: str, settings: Settings) -> FeedDescription | None:
    from bikezones.tasks.results.feed_inspection import describe_feed  # It needs NumPy, which dumps do not.

    return describe_feed(file, settings)


def _feed_facts(feed: FeedDescription) -> dict[str, Any]:
    """Return the keys that every file has, so that a program can read them whatever the file is."""
    part = {
        "name": feed.name,
        "kind": feed.kind,
        "format": feed.layout,
        "columns": feed.columns,
        "notes": feed.notes,
    }
    return {
        "rows": feed.rows,
        "trips": 0,
        "stations": feed.stations,
        "placed_stations": 0,
        "rejected": {},
        "columns": feed.columns,
        "ignored": [],
        "notes": feed.notes,
        "parts": [part | {"encoding": None, "separator": None, "date_format": None, "ignored": []}],
        "trips_by_hour": {},
    }


def _print_feed(feed: FeedDescription, *, is_also: bool) -> None:
    kind = {"status": "station status", "fleet": "fleet", "travel_times": "travel times"}[feed.kind]
    # After a [columns] block, these lines are comments, so that the block can still be pasted as it is.
    lines = [f"{feed.name}: {'also ' if is_also else ''}{kind}"]
    facts = {"layout": feed.layout, "entries": feed.rows, "stations": feed.stations} | feed.facts
    lines += [
        f"  {name.replace('_', ' ') + ':':<18}{fact}" for name, fact in facts.items() if fact is not None
    ]
    lines += [f"  {role + ':':<18}from {title}" for role, title in feed.columns.items()]
    lines += [f"  note: {note}" for note in feed.notes]
    say("\n".join(["", *(f"# {line}" for line in lines)] if is_also else lines))


def _facts(inspection: Inspection) -> dict[str, Any]:
    loaded = inspection.loaded
    return {
        "rows": loaded.rows,
        "trips": loaded.trips,
        "stations": loaded.stations,
        "placed_stations": loaded.placed_stations,
        "rejected": loaded.rejected,
        "columns": inspection.main_part.columns,
        "ignored": inspection.main_part.ignored,
        "notes": loaded.notes,
        "parts": [
            part.model_dump(
                include={
                    "name",
                    "kind",
                    "format",
                    "encoding",
                    "separator",
                    "date_format",
                    "columns",
                    "ignored",
                    "notes",
                }
            )
            for part in inspection.parts
        ],
        "trips_by_hour": dict(sql.run(inspection.db, "load/trips_by_hour").fetchall()),
    }


def _describe(inspection: Inspection) -> None:
    for part in inspection.parts:
        _describe_part(part)
    loaded = inspection.loaded
    say(
        f"\n{loaded.rows:,} rows, {loaded.trips:,} trips, "
        f"{loaded.stations:,} stations ({loaded.placed_stations:,} with a position)"
    )
    for reason, count, examples in sql.run(inspection.db, "load/reject_examples").fetchall():
        say(f"  left out: {count:,} {reason}, such as row {', '.join(map(str, examples))}")
    for note in loaded.notes:
        say(f"  note: {note}")
    say("\n# The role of each column. To change one, paste this into bikezones.toml and edit it.\n[columns]")
    for role, column in inspection.main_part.columns.items():
        say(f"{role} = {json.dumps(column, ensure_ascii=False)}")


def _describe_part(part: Part) -> None:
    say(f"{part.name}: {'station list' if part.kind == 'stations' else part.kind}")
    facts = {
        "format": part.format,
        "encoding": part.encoding,
        "separator": part.separator and repr(part.separator),
        "date format": part.date_format,
        "days": ", ".join(date_ranges([day for day, rows in part.days.items() if rows.departures])),
        "ignored": ", ".join(map(str, part.ignored)),
        "notes": "; ".join(part.notes),
    }
    for label, fact in facts.items():
        if fact:
            say(f"  {label + ':':<13}{fact}")
