"""Keep the catalog current, and remove the files that nothing has needed for the grace period."""

import time
from contextlib import suppress

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse import catalog
from bikezones.tasks.warehouse.store import UNFINISHED
from bikezones.tasks.warehouse.warehouse import Warehouse

_RECORD_FOLDERS = ("", "runs", "plans", "reports", "sources", "spellings")


def open_for_reading(settings: StorageSettings) -> Warehouse:
    """Any command mends a deleted or moved catalog, if it is allowed to write."""
    warehouse = Warehouse(settings)
    warehouse.require()
    with suppress(OSError, BikezonesError):
        catalog.refresh(warehouse)
    return warehouse


def tidy_up(settings: StorageSettings) -> None:
    warehouse = Warehouse(settings)
    if warehouse.exists:
        catalog.refresh(warehouse)
        _sweep(warehouse, time.time() - 3600 * settings.grace_hours)


def _sweep(warehouse: Warehouse, deadline: float) -> None:
    """A folder is marked when first found unused, and removed once the mark is older than the deadline.

    The wait protects connections that still read superseded files, and writers that have yet to commit.
    """
    store = warehouse.store
    folders = {f"{parent}/{name}" for parent in ("tables", "staged") for name in store.folders(parent)}
    unused = {folder.replace("/", "."): folder for folder in folders - _folders_in_use(warehouse)}
    marks = store.files("unused")
    for mark in marks.keys() - unused.keys():
        store.remove(f"unused/{mark}")
    for mark, folder in unused.items():
        if mark not in marks:
            store.write(f"unused/{mark}", b"")
        elif marks[mark] <= deadline:
            store.remove(folder)
            store.remove(f"unused/{mark}")
    for folder in _RECORD_FOLDERS:
        for name, written in store.files(folder, UNFINISHED).items():
            if written <= deadline:
                store.remove(f"{folder}/{name}".lstrip("/"))


def _folders_in_use(warehouse: Warehouse) -> set[str]:
    live = warehouse.live_runs().values()
    blocked = [run for run in warehouse.latest_runs().values() if run.status == "blocked"]
    staged = [piece.key for run in live for piece in run.recipe.slices]
    staged += [entry.key for run in live for entry in run.recipe.station_lists]
    return {
        *(f"tables/{run.run_id}" for run in (*live, *blocked)),
        *(f"tables/{plan_id}" for plan_id in warehouse.live_plan_ids().values()),
        *(key.rpartition("/")[0] for key in staged),
        *(source.folder for source in warehouse.sources().values()),
    }
