"""Recognise GBFS feeds by their content.

Several feeds have ids, names and positions, but only station_information is a station list.
"""

import json
import re
from collections.abc import Collection

_FEED_OF_LIST = {
    "vehicles": "vehicle_status",
    "bikes": "free_bike_status",
    "vehicle_types": "vehicle_types",
    "regions": "system_regions",
    "plans": "system_pricing_plans",
    "alerts": "system_alerts",
    "calendars": "system_calendar",
    "rental_hours": "system_hours",
    "geofencing_zones": "geofencing_zones",
    "global_rules": "geofencing_zones",
    "versions": "gbfs_versions",
    "datasets": "manifest",
    "feeds": "gbfs",
    "name": "system_information",
    "languages": "system_information",
}
STOCK_KEYS = ("num_bikes_available", "num_vehicles_available")


def other_gbfs_feed(path: str, keys: Collection[str]) -> str | None:
    """Return the name of the GBFS feed, or None for station_information and for a document that is not GBFS.

    `path` is the JSON path of the document's records, and `keys` are the keys of the first record.
    """
    if not (match := re.match(r"data\.(?:[a-z]{2}(?:-\w+)?\.)?(\w+)\.", path)):
        return None
    if match[1] == "stations" and "lat" not in keys and any(key in keys for key in STOCK_KEYS):
        return "station_status"
    return _FEED_OF_LIST.get(match[1])


def feed_urls(document: bytes) -> dict[str, str] | None:
    """Return the URL of each feed that a gbfs.json lists in its first language, or None for another document."""
    if len(document) > 1 << 20 or b'"feeds"' not in document:
        return None
    try:
        data = json.loads(document)["data"]
        feeds = data["feeds"] if "feeds" in data else next(iter(data.values()))["feeds"]
        return {str(feed["name"]): str(feed["url"]) for feed in feeds}
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError):
        return None
