"""Warehouse maintenance: refresh the catalog, migrate old formats and remove unused files."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse import catalog, live_days, names
from bikezones.tasks.warehouse.migration import migrate
from bikezones.tasks.warehouse.store import TEMPORARY_PREFIX, Store
from bikezones.tasks.warehouse.warehouse import Warehouse


def open_for_reading(settings: StorageSettings) -> Warehouse:
    """Open an existing warehouse. With write access, also repair a catalog that is missing or outdated."""
    warehouse = Warehouse(settings)
    warehouse.require()
    with suppress(OSError, BikezonesError):
        catalog.refresh(warehouse)
    return warehouse


def open_for_writing(settings: StorageSettings) -> Warehouse:
    """Open a warehouse, and migrate it first if it has an older format."""
    warehouse = Warehouse(settings)
    if warehouse.needs_migration:
        migrate(warehouse)
    return warehouse


@contextmanager
def open_preview(settings: StorageSettings) -> Iterator[Warehouse]:
    """Open a warehouse as if for writing, but throw every change away."""
    with scratch_folder() as scratch:
        warehouse = Warehouse(settings, preview_in=scratch)
        if warehouse.needs_migration:
            migrate(warehouse)
        yield warehouse


def tidy_up(settings: StorageSettings) -> None:
    """Refresh the catalog, remove files that were unused for the grace period, and cache the records."""
    warehouse = open_for_writing(settings)
    if warehouse.exists:
        catalog.refresh(warehouse)
        _collect_garbage(warehouse, time.time() - 3600 * settings.grace_hours)
        # Only records that were listed are cached. Garbage collection has listed all the other folders.
        warehouse.record_names("spellings")
        warehouse.store.keep_copies_of_records()


def _collect_garbage(warehouse: Warehouse, deadline: float) -> None:
    """Remove unused table folders and staged files, and temporary files left by killed writers.

    When a folder or staged file is first found unused, it gets a marker in `unused/`. It is removed once its
    marker is older than `deadline`. The delay protects connections that still read replaced files, and
    writers that have not committed yet.
    """
    store = warehouse.store
    unused = {key.replace("/", "."): key for key in _unused_keys(warehouse)}
    markers = {
        name: written
        for name, written in store.files("unused").items()
        if names.UNUSED_MARKER.fullmatch(name)
    }
    for marker in markers.keys() - unused.keys():
        store.remove(f"unused/{marker}")
    for marker, key in unused.items():
        if marker not in markers:
            store.write(f"unused/{marker}", b"")
        elif markers[marker] <= deadline:
            _remove(store, key)
            store.remove(f"unused/{marker}")
    live_days.collect_garbage(warehouse, deadline)
    for folder in ("", "reports", "live-stops", *names.RECORD_FOLDERS):
        for name, written in store.files(folder, TEMPORARY_PREFIX).items():
            if names.TEMPORARY_FILE.fullmatch(name) and written <= deadline:
                store.remove(f"{folder}/{name}".lstrip("/"))


def _remove(store: Store, key: str) -> None:
    is_folder = key.startswith("tables/")
    for file in filter(names.TABLE_FILE.fullmatch, store.walk(key)) if is_folder else [key]:
        store.remove(file)
    store.remove_empty_folders(key if is_folder else key.rpartition("/")[0])


def _unused_keys(warehouse: Warehouse) -> set[str]:
    """Return the table folders and staged files that nothing needs any more.

    Live runs, plans, replays and service days need their tables, and so does a day's latest attempt if it was
    blocked. The ledger and the status history need their rows. Live runs and the files in a source need their station lists.
    """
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
    in_use |= {f"tables/{record.service_id}" for record in warehouse.live_service_days().values()}
    in_use |= {
        f"tables/{r.service_id}" for r in warehouse.latest_service_days().values() if r.status == "blocked"
    }
    in_use |= warehouse.status_history().staged_keys()
    in_use |= {piece.rows.key for piece in warehouse.ledger().pieces()}
    in_use |= {entry.key for run in live for entry in run.recipe.all_lists}
    in_use |= {entry.key for entry in warehouse.newest_station_lists()}
    source_folders = {source.folder for source in warehouse.sources().values()}
    in_use |= {key for key in staged if key.endswith(".json") and key.rpartition("/")[0] in source_folders}
    return (folders | staged) - in_use
