"""Print the result of `inspect`, as text or as JSON."""

import json
from typing import Any

from bikezones import sql
from bikezones.cli.terminal import say
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.results.inspection import Inspection, inspect_dump
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.contents import Part


def show(file: str, as_json: bool, settings: Settings) -> None:
    with inspect_dump(file, settings) as inspection:
        if as_json:
            print(json.dumps(_facts(inspection), ensure_ascii=False, indent=2))
        else:
            _describe(inspection)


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
