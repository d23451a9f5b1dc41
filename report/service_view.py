"""Prepare the data for the charts, the map and the heat map of the report's section on service."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from bikezones.report.results import Service

_UNKNOWN_DAY = {"observed_pct": 0, "empty_pct": None, "full_pct": None}


def script_data(service: Service | None, days: Sequence[date] = ()) -> dict[str, Any] | None:
    """Return the data that service.js draws, with a chart of `days`. None if there is nothing to draw."""
    if not (service and (levels := service.levels)):
        return None
    return {
        "days": [levels.days.get(day, _UNKNOWN_DAY) | {"day": day} for day in days],
        "hours": levels.hours,
        "stationColumns": list(levels.stations[0]) if levels.stations else [],
        "stations": [list(station.values()) for station in levels.stations],
        "hasEstimates": levels.total["hidden_pickups"] is not None,
        "hasRules": bool(levels.rules),
    }
