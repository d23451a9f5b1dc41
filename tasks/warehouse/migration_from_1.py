"""Remove the hash of each rider that format 1 stored with staged transactions, and the digests made from it."""

from datetime import date

from bikezones import sql
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.stations.missing_facts import MissingFacts
from bikezones.tasks.warehouse import names, views
from bikezones.tasks.warehouse.records import RunRecord, Slice, SourceRecord, StationList
from bikezones.tasks.warehouse.warehouse import Warehouse


def remove_rider_hashes(warehouse: Warehouse) -> None:
    store = warehouse.store
    staged = [key for key in store.walk("staged") if names.STAGED_FILE.fullmatch(key)]
    digests = {key: _number_riders(warehouse, key) for key in staged if key.endswith(".parquet")}
    for key in filter(names.TEMPORARY_FILE.search, staged):
        store.remove(key)
    sources = {source.folder: source for source in warehouse.sources().values()}
    live = warehouse.live_runs()
    for run in warehouse.runs():
        if names.format_of(run.run_id) == 1:
            upgraded = _upgraded(run, digests, sources)
            if run == live.get(run.day):
                upgraded = _with_missing_facts(warehouse, upgraded, set(staged))
            warehouse.commit("runs", run.run_id, upgraded)
    # Source records only save parsing a file again, and every file must be parsed again after this.
    for name in warehouse.record_names("sources"):
        store.remove(f"sources/{name}")


def _number_riders(warehouse: Warehouse, key: str) -> str:
    """Replace the rider hashes in a staged file by anonymous numbers, and return its new digest."""
    with scratch_folder() as scratch, sql.connect(scratch) as db:
        path, day = warehouse.store.local_copy(key, scratch), _day(key)
        ((has_riders,),) = sql.run(db, "read/open_staged", path=sql.exact_path(path), day=day).fetchall()
        if has_riders:
            sql.run(db, "read/number_riders")
            sql.run(db, "read/write_day", day=day, path=str(scratch / "numbered"))
            warehouse.store.write(key, (scratch / "numbered").read_bytes())
        return str(sql.records(sql.run(db, "read/describe_days"))[0]["digest"])


def _upgraded(run: RunRecord, digests: dict[str, str], sources: dict[str, SourceRecord]) -> RunRecord:
    """Return the run's record with new digests, and with the fields that format 2 adds to a recipe."""

    def upgraded_slice(piece: Slice) -> Slice:
        if piece.kind != "transactions":
            return piece
        # The migration numbers riders separately for each day, so the numbers of two days cannot be
        # compared. Giving each day its own `table_digest` tells the pairing so.
        return piece.model_copy(update=dict.fromkeys(("digest", "table_digest"), digests.get(piece.key, "")))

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
    return run.model_copy(update={"missing_facts": MissingFacts.of(views.stations_of(warehouse, run), lists)})


def _folder(key: str) -> str:
    return key.rpartition("/")[0]


def _day(key: str) -> date:
    return date.fromisoformat(key.removesuffix(".parquet")[-10:])
