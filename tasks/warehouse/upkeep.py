"""Keep the catalog current, and remove the files that nothing has needed for the grace period."""

import time
from contextlib import suppress

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse import catalog, names
from bikezones.tasks.warehouse.migration import migrate
from bikezones.tasks.warehouse.store import UNFINISHED, Store
from bikezones.tasks.warehouse.warehouse import Warehouse

_RECORD_FOLDERS = ("", "runs", "plans", "replays", "reports", "sources", "spellings")


def open_for_reading(settings: StorageSettings) -> Warehouse:
    """Any command mends a deleted or moved catalog, if it is allowed to write."""
    warehouse = Warehouse(settings)
    warehouse.require()
    with suppress(OSError, BikezonesError):
        catalog.refresh(warehouse)
    return warehouse


def open_for_writing(settings: StorageSettings) -> Warehouse:
    warehouse = Warehouse(settings)
    if warehouse.needs_migration:
        migrate(warehouse)
    return warehouse


def tidy_up(settings: StorageSettings) -> None:
    warehouse = Warehouse(settings)
    if warehouse.exists:
        catalog.refresh(warehouse)
        _sweep(warehouse, time.time() - 3600 * settings.grace_hours)
        warehouse.record_names("spellings")  # The sweep has listed all other records.
        warehouse.store.keep_copies_of_records()


def _sweep(warehouse: Warehouse, deadline: float) -> None:
    """A folder of tables or a staged file is marked when first found unused, and removed once the mark is old.

    The wait protects connections that still read superseded files, and writers that have yet to commit.
    """
    store = warehouse.store
    unused = {key.replace("/", "."): key for key in _unused(warehouse)}
    marks = {name: written for name, written in store.files("unused").items() if names.MARK.fullmatch(name)}
    for mark in marks.keys() - unused.keys():
        store.remove(f"unused/{mark}")
    for mark, key in unused.items():
        if mark not in marks:
            store.write(f"unused/{mark}", b"")
        elif marks[mark] <= deadline:
            _remove(store, key)
            store.remove(f"unused/{mark}")
    for folder in _RECORD_FOLDERS:
        for name, written in store.files(folder, UNFINISHED).items():
            if names.HALF_WRITTEN.fullmatch(name) and written <= deadline:
                store.remove(f"{folder}/{name}".lstrip("/"))


def _remove(store: Store, key: str) -> None:
    is_folder = key.startswith("tables/")
    for file in filter(names.TABLE_FILE.fullmatch, store.walk(key)) if is_folder else [key]:
        store.remove(file)
    store.remove_empty_folders(key if is_folder else key.rpartition("/")[0])


def _unused(warehouse: Warehouse) -> set[str]:
    store = warehouse.store
    folders = set(
        filter(names.TABLES_FOLDER.fullmatch, (f"tables/{name}" for name in store.folders("tables")))
    )
    staged = set(filter(names.STAGED_FILE.fullmatch, store.walk("staged")))
    live = warehouse.live_runs().values()
    blocked = [run for run in warehouse.latest_runs().values() if run.status == "blocked"]
    in_use = {f"tables/{run.run_id}" for run in (*live, *blocked)}
    in_use |= {f"tables/{plan_id}" for plan_id in warehouse.live_plan_ids().values()}
    in_use |= {f"tables/{replay_id}" for replay_id in warehouse.live_replay_ids().values()}
    in_use |= {piece.key for run in live for piece in run.recipe.slices}
    in_use |= {entry.key for run in live for entry in run.recipe.all_lists}
    of_present_files = {source.folder for source in warehouse.sources().values()}
    return (folders | {key for key in staged if key.rpartition("/")[0] not in of_present_files}) - in_use
