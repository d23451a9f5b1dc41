"""Migrate a warehouse from format 1 to format 2. The published tables do not change.

Format 1 stored a hash of each rider with the staged transactions, and digests computed from those hashes. The
migration replaces both. Every step is idempotent, so if a migration is killed, the next run finishes it.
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

StagedSummaries = dict[str, dict[str, DayRows]]  # By staging folder, then by key of the staged file.


def migrate(warehouse: Warehouse) -> None:
    store = warehouse.store
    with store.lock():
        progress.step("Upgrading the warehouse to format 2", is_logged=True)
        warehouse.write_format(migrating=True)  # From now on, older releases refuse this warehouse.
        staged = [key for key in store.walk("staged") if names.STAGED_FILE.fullmatch(key)]
        summaries: StagedSummaries = defaultdict(dict)
        for key in staged:
            if key.endswith(".parquet"):
                summaries[_folder(key)][key] = _remove_rider_hashes(warehouse, key)
            elif names.TEMPORARY_FILE.search(key):
                store.remove(key)
        sources = {source.folder: source for source in warehouse.sources().values()}
        live = warehouse.live_runs()
        for run in warehouse.runs():
            if names.format_of(run.run_id) == 1:
                upgraded = _upgraded(run, summaries, sources)
                if run == live.get(run.day):
                    upgraded = _with_missing_facts(warehouse, upgraded, set(staged))
                warehouse.commit("runs", run.run_id, upgraded)
        # Source records only save parsing a file again, and every file must be parsed again after this.
        for name in warehouse.record_names("sources"):
            store.remove(f"sources/{name}")
        warehouse.write_format()
    warehouse.needs_migration = False


def _remove_rider_hashes(warehouse: Warehouse, key: str) -> DayRows:
    """Replace the rider hashes in a staged file by anonymous numbers, and return its new summary."""
    with scratch_folder() as scratch, sql.connect(scratch) as db:
        path, day = warehouse.store.local_copy(key, scratch), _day(key)
        ((has_riders,),) = sql.run(db, "migrate/open_staged", path=sql.exact_path(path), day=day).fetchall()
        if has_riders:
            sql.run(db, "read/number_riders")
            sql.run(db, "read/write_day", day=day, path=str(scratch / "numbered"))
            warehouse.store.write(key, (scratch / "numbered").read_bytes())
        return DayRows(**sql.records(sql.run(db, "read/describe_days"))[0])


def _upgraded(run: RunRecord, summaries: StagedSummaries, sources: dict[str, SourceRecord]) -> RunRecord:
    """Return the run's record with new digests, and with the fields that format 2 adds to a recipe."""

    def upgraded_slice(piece: Slice) -> Slice:
        same_file = summaries[_folder(piece.key)]
        rows = same_file.get(piece.key)
        changes: dict[str, object] = {}
        if rows:
            changes = {"sketch": rows.sketch} | extent_of(
                [(_day(key), other) for key, other in same_file.items()]
            )
        if piece.kind == "transactions":
            # The migration numbers riders separately for each day, so the numbers of two days cannot be
            # compared. Giving each day its own `table_digest` tells the pairing so.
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
