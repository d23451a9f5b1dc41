"""Print the result of `dispatch` in the chosen format."""

import json
import sys

from bikezones.cli.terminal import print_table, say, warn
from bikezones.report import formats
from bikezones.report.routes import FIELDS, Routes


def print_routes(routes: Routes, format: str) -> None:
    for note in routes.notes:
        warn(note)
    if format == "table":
        _print_table(routes)
    elif format == "json":
        print(json.dumps(routes.rows(), ensure_ascii=False, indent=1))
    elif format == "html":
        from bikezones.report.templates import fill

        print(fill("sheet.html", routes=routes, is_synthetic=routes.is_synthetic).decode())
    elif format == "csv":
        sys.stdout.write(formats.csv_text(FIELDS, (row.values() for row in routes.rows())))
    else:
        print(formats.feature_collection(formats.route_features(routes.rows())))


def _print_table(routes: Routes) -> None:
    stops = [
        (route.truck_id, number, stop)
        for route in routes.routes
        for number, stop in enumerate(route.stops, 1)
    ]
    if stops:
        print_table(
            ["truck", "stop", "arrives", "station", "name", "bikes", "on board", "failures averted"],
            (
                (
                    truck,
                    number,
                    f"{s.arrives_at:%H:%M}",
                    s.station_id,
                    s.name,
                    s.instruction,
                    s.load,
                    s.failures_averted,
                )
                for truck, number, s in stops
            ),
        )
        say()
    averted = sum(stop.failures_averted for _, _, stop in stops)
    say(f"{routes.at:%Y-%m-%d %H:%M}: {len(stops)} stop(s), expected to avert {averted:.0f} failures.")
    if idle := [str(route.truck_id) for route in routes.routes if not route.stops]:
        say(f"No stop is worth making for truck(s) {', '.join(idle)}. They should stay where they are.")
