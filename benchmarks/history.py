"""Fill a warehouse with years of synthetic history, by running one day and cloning it under other dates.

The rows in the cloned files keep the original date. A later run does not notice, as it reads only the records.
"""

import os
import shutil
from datetime import timedelta
from pathlib import Path

from bikezones.tasks.base.digest import digest
from bikezones.tasks.intake.delivery import slices_of
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings import Settings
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
    for day, file in zip(sorted(days), source.files(), strict=True):
        contents = template.contents.model_copy(
            update={"parts": [part.model_copy(update={"days": {day: part.days[run.day]}})]}
        )
        place = {
            "location": file.location,
            "stamp": file.stamp,
            "folder": f"staged/{digest(str(day))}",
            "contents": contents,
        }
        record = template.model_copy(update=place)
        recipe = run.recipe.model_copy(
            update={"source": source.location, "slices": list(slices_of(record, source.location))}
        )
        clone = run.model_copy(update={"run_id": f"{day}{run.run_id[10:]}", "day": day, "recipe": recipe})
        shutil.copytree(root / template.folder, root / record.folder, copy_function=os.link)
        shutil.copytree(root / "tables" / run.run_id, root / "tables" / clone.run_id, copy_function=os.link)
        warehouse.commit("sources", digest(file.location), record)
        warehouse.commit("runs", clone.run_id, clone)
    warehouse.store.remove(f"runs/{run.run_id}.json")
