"""Prepare the demo's files and warehouse, so that synthetic days are never mixed with real days."""

from datetime import timedelta
from pathlib import Path

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.demo.live_street import LiveStreet
from bikezones.tasks.demo.street import Street
from bikezones.tasks.demo.synthetic import FIRST_DAY, SyntheticCity, is_synthetic, write_history, write_trips
from bikezones.tasks.settings import Settings
from bikezones.tasks.settings.groups import READING_SETTINGS
from bikezones.tasks.settings.service import ServiceRule
from bikezones.tasks.settings.trucks import TRUCK_SETTINGS
from bikezones.tasks.warehouse.upkeep import open_for_writing

FOLDER = Path("bikezones-demo")
STATUS_TIME = timedelta(minutes=45)  # Time of the demo's station status, after the first shift starts.
_STATIONS_PER_TRUCK = 50
# These settings refer to the user's real stations, so the demo resets them to their defaults.
_STATION_SETTINGS = {
    "exclude_stations",
    "only_stations",
    "station_aliases",
    "travel_times",
    "pinned_stations",
    "station_groups",
    "avoid_stations",
    "status_columns",
    "status_ids",
    "history_rows",
}
_EXAMPLE_RULE = ServiceRule.model_validate(
    {
        "name": "Example rule",
        "hours": "06:00-22:00",
        "longer_than_minutes": 60,
        "with_nearest": 1,
        "penalty_per_hour": 50,
    }
)


def prepare_demo(stations: int, trips: int, days: int, settings: Settings) -> tuple[str, Settings]:
    """Write the synthetic city's files. Return the folder of its dumps, and the settings to run them with.

    If the default warehouse has real data, the demo uses a separate warehouse in its own folder.
    """
    warehouse = open_for_writing(settings)
    if any(map(warehouse.record_names, ("runs", "status-batches"))) and not warehouse.demo_source():
        own = FOLDER / "warehouse"
        if "warehouse" in settings.model_fields_set:
            raise BikezonesError(
                f"{warehouse.store.root} holds real data, which must not be mixed with synthetic data. "
                f"Give the demo its own warehouse: bikezones demo --warehouse {own}"
            )
        return prepare_demo(stations, trips, days, settings.model_copy(update={"warehouse": str(own)}))
    warehouse.create()
    _remove_earlier_city()
    city, trucks = SyntheticCity(stations, settings.seed), _trucks_for(stations, trips)
    made, readings = Street(city, trucks, settings.seed).play(trips, days)
    dumps, station_list = write_trips(FOLDER, city, made)
    history = write_history(FOLDER, readings)
    warehouse.clear_demo()
    warehouse.mark_as_demo(absolute(str(dumps)))
    defaults = {name: Settings.model_fields[name].default for name in READING_SETTINGS | _STATION_SETTINGS}
    own_settings = {
        "stations": str(station_list),
        "status_history": str(history),
        "trucks": settings.trucks or trucks,
        "service_rules": settings.service_rules or [_EXAMPLE_RULE],
    }
    return str(dumps), settings.model_copy(update=defaults | own_settings)


def prepare_live_demo(
    folder: Path, stations: int, trips: int, days: int, settings: Settings
) -> tuple[str, LiveStreet, Settings]:
    """Write the synthetic city's files and an empty warehouse into `folder`, and nothing elsewhere.

    Return the folder of the dumps, the street as those days leave it, and the settings to run with. Of the user's
    settings, only the seed and those of the trucks are kept.
    """
    city, trucks = SyntheticCity(stations, settings.seed), _trucks_for(stations, trips)
    street = Street(city, trucks, settings.seed)
    dumps, station_list = write_trips(folder, city, street.play(trips, days)[0])
    kept = {name: getattr(settings, name) for name in TRUCK_SETTINGS - _STATION_SETTINGS | {"seed"}}
    own = {
        "warehouse": str(folder / "warehouse"),
        "stations": str(station_list),
        "timezone": "UTC",
        "trucks": settings.fleet_size or trucks,
    }
    settings = Settings.model_construct().model_copy(update=kept | own)
    open_for_writing(settings).mark_as_demo(absolute(str(dumps)))
    return str(dumps), LiveStreet(city, street.docks, FIRST_DAY + timedelta(days), trips), settings


def _trucks_for(stations: int, trips: int) -> int:
    return max(min(stations, trips) // _STATIONS_PER_TRUCK, 1)


def _remove_earlier_city() -> None:
    """Delete the files of an earlier demo. If any of them is not synthetic, fail and delete nothing."""
    earlier = [
        path
        for pattern in ("dumps/[!.]*", "history/[!.]*", "synthetic-stations.csv", "synthetic-status.csv")
        for path in FOLDER.glob(pattern)
    ]
    if foreign := [path for path in earlier if not is_synthetic(path)]:
        raise BikezonesError(
            f"{foreign[0]} was not written by the demo. Move it, or run the demo in another folder."
        )
    for path in earlier:
        path.unlink()
