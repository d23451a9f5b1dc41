"""Set the demo up so that its synthetic days are never mixed with real ones."""

from datetime import timedelta
from pathlib import Path

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.demo.synthetic import is_synthetic, write_city
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import READING_SETTINGS
from bikezones.tasks.warehouse.upkeep import open_for_writing

FOLDER = Path("bikezones-demo")
STATUS_TIME = timedelta(minutes=45)  # Into the first shift.
_STATIONS_A_TRUCK = 50
_OF_THE_REAL_CITY = {
    "exclude_stations",
    "station_aliases",
    "travel_times",
    "pinned_stations",
    "station_groups",
    "avoid_stations",
}


def prepare_demo(stations: int, trips: int, days: int, settings: Settings) -> tuple[str, Settings]:
    """Write the city's files, and return their source and the settings to run it with."""
    warehouse = open_for_writing(settings)
    if warehouse.record_names("runs") and not warehouse.demo_source():
        own = FOLDER / "warehouse"
        if "warehouse" in settings.model_fields_set:
            raise BikezonesError(
                f"{warehouse.store.root} holds a real system, and a warehouse holds only one. "
                f"Give the demo its own: bikezones demo --warehouse {own}"
            )
        return prepare_demo(stations, trips, days, settings.model_copy(update={"warehouse": str(own)}))
    warehouse.create()
    _remove_earlier_city()
    dumps, station_list = write_city(FOLDER, stations, trips, days, settings.seed)
    warehouse.clear_demo()
    warehouse.mark_as_demo(absolute(str(dumps)))
    trucks = settings.trucks or max(min(stations, trips) // _STATIONS_A_TRUCK, 1)
    plain = {name: Settings.model_fields[name].default for name in READING_SETTINGS | _OF_THE_REAL_CITY}
    return str(dumps), settings.model_copy(update=plain | {"stations": str(station_list), "trucks": trucks})


def _remove_earlier_city() -> None:
    earlier = [
        path
        for pattern in ("dumps/[!.]*", "synthetic-stations.csv", "synthetic-status.csv")
        for path in FOLDER.glob(pattern)
    ]
    if foreign := [path for path in earlier if not is_synthetic(path)]:
        raise BikezonesError(
            f"{foreign[0]} is not the demo's own file. Move it, or run the demo in another folder."
        )
    for path in earlier:
        path.unlink()
