"""Bring a warehouse of an older format up to date. The published tables do not change.

Every step is idempotent, so if a migration is killed, the next run finishes it.
"""

from bikezones.tasks.base import progress
from bikezones.tasks.warehouse.migration_from_1 import remove_rider_hashes
from bikezones.tasks.warehouse.migration_from_2 import write_ledger
from bikezones.tasks.warehouse.warehouse import FORMAT_VERSION, Warehouse

_STEP_FROM = {1: remove_rider_hashes, 2: write_ledger}


def migrate(warehouse: Warehouse) -> None:
    with warehouse.store.lock():  # Another run may finish the migration while this one waits.
        for version in range(warehouse.finished_format(), FORMAT_VERSION):
            if not warehouse.is_a_preview:
                progress.step(f"Upgrading the warehouse to format {version + 1}", is_logged=True)
            warehouse.write_format(migrating=version)  # From now on, older releases refuse this warehouse.
            _STEP_FROM[version](warehouse)
        warehouse.write_format()
    warehouse.needs_migration = False
