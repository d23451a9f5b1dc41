"""Fill a warehouse with years of synthetic history, by running one day and cloning it under other dates.

The rows in the cloned files keep the original date. A later run does not notice, as it reads only the records.
"""

import os
import shutil
from datetime import timedelta
from pathlib import Path

from bikezones.tasks.base.digest import digest
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.ledger import Piece
from bikezones.tasks.warehouse.ledger_records import LedgerEntry, describe_version, rows_key, staged_rows_of
from bikezones.tasks.warehouse.warehouse import Warehouse


def store_years(years: int, dump: Path, stations: str, folder: Path) -> None:
    from bikezones.flows.daily import daily

    settings = Settings(warehouse=str(folder / "warehouse"), stations=stations)
    run = daily(str(dump), settings=settings)
    warehouse, root = Warehouse(settings), Path(settings.warehouse)
    template = warehouse.sources()[str(dump)]
    (part,) = template.contents.parts
    days = [run.day - timedelta(days=back) for back in range(1, 365 * years + 1)]
    (folder / "dumps").mkdir()
    for day in days:
        (folder / "dumps" / f"{day}.csv").touch()
    source = Source(str(folder / "dumps"), settings)
    table, rows = next(
        found for found in staged_rows_of(template.contents, template.folder) if found[1].day == run.day
    )
    (version,) = warehouse.ledger().versions.values()
    for number, (day, file) in enumerate(zip(sorted(days), source.files(), strict=True), 2):
        version_id, staging = f"batch_{number:06d}_00000000_f3", f"staged/{digest(str(day))}"
        staged = rows.model_copy(update={"day": day, "key": rows_key(staging, 0, day)})
        place = {"location": file.location, "stamp": file.stamp}
        own_version = version.model_copy(
            update=place
            | {"id": version_id, "file_id": version_id, "source": source.location}
            | describe_version([(table, staged)])
        )
        contents = template.contents.model_copy(
            update={"parts": [part.model_copy(update={"days": {day: part.days[run.day]}})]}
        )
        record = template.model_copy(
            update=place | {"folder": staging, "contents": contents, "version_id": version_id}
        )
        slices = [Piece(own_version, table, staged).as_slice()]
        recipe = run.recipe.model_copy(update={"source": source.location, "slices": slices})
        clone = run.model_copy(update={"run_id": f"{day}{run.run_id[10:]}", "day": day, "recipe": recipe})
        (root / staging).mkdir()
        os.link(root / rows.key, root / staged.key)
        shutil.copytree(root / "tables" / run.run_id, root / "tables" / clone.run_id, copy_function=os.link)
        warehouse.commit("ledger", version_id, LedgerEntry(version=own_version, staged=[staged]))
        warehouse.commit("sources", digest(file.location), record)
        warehouse.commit("runs", clone.run_id, clone)
    warehouse.store.remove(f"ledger/{version.id}.json")
    warehouse.store.remove(f"sources/{digest(str(dump))}.json")
    warehouse.store.remove(f"runs/{run.run_id}.json")
