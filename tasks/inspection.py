"""Read a dump exactly as a run would, into a warehouse that is thrown away."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from bikezones import sql
from bikezones.tasks.dumps.parts import Part
from bikezones.tasks.errors import BikezonesError
from bikezones.tasks.loading import Loaded, load_trips
from bikezones.tasks.recipes import slices_of
from bikezones.tasks.scratch import scratch_folder
from bikezones.tasks.settings import Settings
from bikezones.tasks.survey import Survey
from bikezones.tasks.warehouse.warehouse import Warehouse


@dataclass(frozen=True)
class Inspection:
    parts: list[Part]
    loaded: Loaded
    db: sql.Connection  # Holds `trips`, `stations` and `rejects`.


@contextmanager
def inspect_dump(location: str, settings: Settings) -> Iterator[Inspection]:
    with scratch_folder() as scratch, sql.connect(scratch / "spill", memory_limit="500MB") as db:
        settings = settings.model_copy(update={"warehouse": str(scratch / "warehouse")})
        survey = Survey(location, settings)
        if survey.refused:
            raise BikezonesError("\n".join(str(file.refusal) for file in survey.refused))
        warehouse = Warehouse(settings)
        slices = [piece for file in survey.files for piece in slices_of(file, survey.source)]
        fetch = partial(warehouse.store.local_copy, scratch=scratch)
        loaded = load_trips(
            db, slices, survey.station_lists, None, fetch, warehouse.seen_stations(), settings
        )
        yield Inspection([part for file in survey.files for part in file.contents.parts], loaded, db)
