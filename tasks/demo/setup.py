"""Prepare the demo's files and warehouse, so that synthetic days are never mixed with real days."""

from datetime import timedelta
from pathlib import Path

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.demo.synthetic import is_synthetic, write_city
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import READING_SETTINGS
from bikezones.tasks.warehouse.upkeep import open_for_writing

FOLDER = Path("bikezones-demo")
STATUS_TIME = timedelta(minutes=45)  # Time of the demo's station status, after the first shift starts.
_STATIONS_PER_TRUCK = 50
# These settings refer to the user's real stations, so the demo resets them to their defaults.
_STATION_SETTINGS = {
    "exclude_stations",
    "station_aliases",
    "travel_times",
    "pinned_stations",
    "station_groups",
    "avoid_stations",
}


def prepare_demo(stations: int, trips: int, days: int, settings: Settings) -> tuple[str, Settings]:
    """Write the synthetic city's files. Return the folder of its dumps, and the settings to run them with.

    If the default warehouse has real data, the demo uses a separate warehouse in its own folder.
    """
    warehouse = open_for_writing(settings)
    if warehouse.record_names("runs") and not warehouse.demo_source():
        own = FOLDER / "warehouse"
        if "warehouse" in settings.model_fields_set:
            raise BikezonesError(
                f"{warehouse.store.root} holds real data, which must not be mixed with synthetic data. "
                f"Give the demo its own warehouse: bikezones demo --warehouse {own}"
            )
        return prepare_demo(stations, trips, days, settings.model_copy(update={"warehouse": str(own)}))
    warehouse.create()
    _remove_earlier_city()
    dumps, station_list = write_city(FOLDER, stations, trips, days, settings.seed)
    warehouse.clear_demo()
    warehouse.mark_as_demo(absolute(str(dumps)))
    trucks = settings.trucks or max(min(stations, trips) // _STATIONS_PER_TRUCK, 1)
    defaults = {name: Settings.model_fields[name].default for name in READING_SETTINGS | _STATION_SETTINGS}
    return str(dumps), settings.model_copy(
        update=defaults | {"stations": str(station_list), "trucks": trucks}
    )


def _remove_earlier_city() -> None:
    """Delete the files of an earlier demo. If any of them is not synthetic, fail and delete nothing."""
    earlier = [
        path
        for pattern in ("dumps/[!.]*", "synthetic-stations.csv", "synthetic-status.csv")
        for path in FOLDER.glob(pattern)
    ]
    if foreign := [path for path in earlier if not is_synthetic(path)]:
        raise BikezonesError(
            f"{foreign[0]} was not written by the demo. Move it, or run the demo in another folder."
        )
    for path in earlier:
        path.unlink()
