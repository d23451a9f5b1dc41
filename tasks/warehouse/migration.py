"""Bring a format 1 warehouse to format 2. No table changes.

Format 1 stored a hash of each rider with the staged transactions, and digests that were made from it.
Each step can be repeated, so a migration that is killed is finished by the next run.
"""

from collections import defaultdict
from datetime import date

from bikezones import sql
from bikezones.tasks.base import progress
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.warehouse import catalog, names
from bikezones.tasks.warehouse.contents import DayRows
from bikezones.tasks.warehouse.records import RunRecord, Slice, SourceRecord, StationList, extent_of
from bikezones.tasks.warehouse.warehouse import Warehouse

Described = dict[str, dict[str, DayRows]]  # By staged folder and file.


def migrate(warehouse: Warehouse) -> None:
    store = warehouse.store
    with store.lock():
        progress.step("Upgrading the warehouse to format 2", is_logged=True)
        warehouse.write_format(migrating=True)  # From here on, older versions keep out.
        staged = [key for key in store.walk("staged") if names.STAGED_FILE.fullmatch(key)]
        described: Described = defaultdict(dict)
        for key in staged:
            if key.endswith(".parquet"):
                described[_folder(key)][key] = _without_riders(warehouse, key)
            elif names.HALF_WRITTEN.search(key):
                store.remove(key)
        sources = {source.folder: source for source in warehouse.sources().values()}
        live = warehouse.live_runs()
        for run in warehouse.runs():
            if names.format_of(run.run_id) == 1:
                upgraded = _upgraded(run, described, sources)
                if run == live.get(run.day):
                    upgraded = _with_missing_facts(warehouse, upgraded, set(staged))
                warehouse.commit("runs", run.run_id, upgraded)
        for name in warehouse.record_names(
            "sources"
        ):  # They only spare a second reading, which is due anyway.
            store.remove(f"sources/{name}")
        warehouse.write_format()
    warehouse.needs_migration = False


def _without_riders(warehouse: Warehouse, key: str) -> DayRows:
    with scratch_folder() as scratch, sql.connect(scratch) as db:
        path, day = warehouse.store.local_copy(key, scratch), _day(key)
        ((has_riders,),) = sql.run(db, "migrate/open_staged", path=sql.exact_path(path), day=day).fetchall()
        if has_riders:
            sql.run(db, "read/number_riders")
            sql.run(db, "read/write_day", day=day, path=str(scratch / "numbered"))
            warehouse.store.write(key, (scratch / "numbered").read_bytes())
        return DayRows(**sql.records(sql.run(db, "read/describe_days"))[0])


def _upgraded(run: RunRecord, described: Described, sources: dict[str, SourceRecord]) -> RunRecord:
    def upgraded_slice(piece: Slice) -> Slice:
        of_file = described[_folder(piece.key)]
        rows = of_file.get(piece.key)
        changes: dict[str, object] = {}
        if rows:
            changes = {"sketch": rows.sketch} | extent_of(
                [(_day(key), other) for key, other in of_file.items()]
            )
        if (
            piece.kind == "transactions"
        ):  # Each day's riders were numbered apart, so each is a table of its own.
            changes |= dict.fromkeys(("digest", "table_digest"), rows.digest if rows else "")
        return piece.model_copy(update=changes)

    def upgraded_list(entry: StationList) -> StationList:
        source = sources.get(_folder(entry.key))
        return (
            entry.model_copy(update={"location": source.location, "stamp": source.stamp}) if source else entry
        )

    recipe = {
        "slices": list(map(upgraded_slice, run.recipe.slices)),
        "station_lists": list(map(upgraded_list, run.recipe.station_lists)),
    }
    return run.model_copy(update={"recipe": run.recipe.model_copy(update=recipe)})


def _with_missing_facts(warehouse: Warehouse, run: RunRecord, staged: set[str]) -> RunRecord:
    lists = [warehouse.read_station_list(entry) for entry in run.recipe.station_lists if entry.key in staged]
    return run.model_copy(
        update={"missing_facts": MissingFacts.of(catalog.stations_of(warehouse, run), lists)}
    )


def _folder(key: str) -> str:
    return key.rpartition("/")[0]


def _day(key: str) -> date:
    return date.fromisoformat(key.removesuffix(".parquet")[-10:])
