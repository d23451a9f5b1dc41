"""Write the ledger of a format 2 warehouse, from the rows of its published days and of its source files.

The result depends only on what is stored, names included, so running it twice writes the same files.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

from bikezones import sql
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.locations import lists
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.ledger_records import (
    LedgerEntry,
    StagedRows,
    Version,
    describe_version,
    rows_key,
    staged_rows_of,
)
from bikezones.tasks.warehouse.records import RunRecord, Slice, SourceRecord
from bikezones.tasks.warehouse.staged_files import describe_staged
from bikezones.tasks.warehouse.warehouse import Warehouse


def write_ledger(warehouse: Warehouse) -> None:
    stored, files = set(warehouse.store.walk("staged")), warehouse.sources()
    live = warehouse.live_runs()
    counted = {day: _rows_that_counted(warehouse, run, stored) for day, run in live.items()}
    describe = partial(_described, warehouse, stored=stored)
    versions: dict[tuple[str, str], list[Slice]] = defaultdict(list)  # By location and stamp.
    for piece in _choose_rows(live, counted, files, describe):
        versions[piece.location, piece.stamp].append(piece)

    def age(pieces: list[Slice]) -> tuple[object, ...]:
        file = files.get(pieces[0].location)
        is_present = bool(file and file.stamp == pieces[0].stamp)
        return (
            is_present,
            max((p.day, str(p.last_at or "")) for p in pieces),
            pieces[0].location,
            pieces[0].stamp,
        )

    newest: dict[str, Version] = {}
    for number, pieces in enumerate(sorted(versions.values(), key=age), 1):
        version_id, first = f"batch_{number:06d}_{digest(pieces[0].key)[:8]}_f3", pieces[0]
        staged = [StagedRows(**{name: getattr(p, name) for name in StagedRows.model_fields}) for p in pieces]
        previous = newest.get(first.location)
        newest[first.location] = Version(
            id=version_id,
            file_id=previous.file_id if previous else version_id,
            follows=previous.id if previous else None,
            location=first.location,
            name=first.location.removeprefix(f"{first.source}/")
            if first.location != first.source
            else first.file,
            stamp=first.stamp,
            source=first.source,
            read_at=None,
            **describe_version([(piece.file, rows) for piece, rows in zip(pieces, staged, strict=True)]),
        )
        warehouse.commit("ledger", version_id, LedgerEntry(version=newest[first.location], staged=staged))

    _update_recipes(warehouse, live, counted)
    for location, file in files.items():  # A file that gets no version here is read again.
        tables = staged_rows_of(file.contents, file.folder)
        if tables and location in newest and newest[location].digest == describe_version(tables)["digest"]:
            warehouse.commit(
                "sources", digest(location), file.model_copy(update={"version_id": newest[location].id})
            )


def _choose_rows(
    live: dict[date, RunRecord],
    counted: dict[date, dict[str, Slice]],
    files: dict[str, SourceRecord],
    describe: Callable[[Slice], Slice],
) -> Iterator[Slice]:
    """Yield the rows of the source files that are published or wait to be built, and then the archived rows."""
    archived = {day: list(of_day.values()) for day, of_day in counted.items()}  # Until a file claims them.
    sources = [
        run.recipe.source for run in sorted(live.values(), key=lambda run: run.started_at, reverse=True)
    ]
    seen = set()
    for location, file in sorted(files.items()):
        source = next((source for source in dict.fromkeys(sources) if lists(source, location)), location)
        for table, rows in staged_rows_of(file.contents, file.folder):
            piece = describe(
                Slice(**vars(rows), file=table, location=location, stamp=file.stamp, source=source)
            )
            if rows.day not in live or _claim(piece, archived[rows.day], live[rows.day], describe):
                seen.add((rows.day, rows.digest))
                yield piece
    yield from (describe(piece) for pieces in archived.values() for piece in pieces)
    for run in live.values():  # The archived drop-offs that end a published day's last rides.
        for piece in run.recipe.slices:
            if piece.day not in live and piece.is_archived and (piece.day, piece.digest) not in seen:
                seen.add((piece.day, piece.digest))
                yield describe(piece)


def _claim(piece: Slice, published: list[Slice], run: RunRecord, describe: Callable[[Slice], Slice]) -> bool:
    """Return whether a source file's rows for a published day count, and take what they replace out of `published`.

    Rows that overlap only part of an earlier version are left out. Their file is then read again, and compared as usual.
    """
    if equal := [old for old in published if old.digest == piece.digest]:
        published.remove(max(equal, key=lambda old: old.location == piece.location))
        return True
    if not (lists(run.recipe.source, piece.location) and piece.first_at and piece.last_at):
        return False
    earlier = [
        (old, describe(old))
        for old in published
        if old.location == piece.location and old.stamp != piece.stamp
    ]
    overlapped = [
        (old, times) for old, times in earlier if not times.last_at or times.last_at >= piece.first_at
    ]
    if not all(
        t.first_at and t.last_at and piece.first_at <= t.first_at and t.last_at <= piece.last_at
        for _, t in overlapped
    ):
        return False
    for old, _ in overlapped:
        published.remove(old)
    return True


def _described(warehouse: Warehouse, piece: Slice, stored: set[str]) -> Slice:
    """Add the summary that format 3 keeps. The digest stays, so that the day is still up to date."""
    if piece.key not in stored:
        return piece
    summary = describe_staged(warehouse.store, piece.key, piece.day)
    return piece.model_copy(update=summary | {"digest": piece.digest})


def _rows_that_counted(warehouse: Warehouse, run: RunRecord, stored: set[str]) -> dict[str, Slice]:
    """Return what counted of each of the day's slices, by its key. What was left of a slice gets a file of its own."""
    slices = [piece for piece in run.recipe.slices if piece.day == run.day]
    cut = [piece for piece in slices if piece.overtaken] or [piece for piece in slices if piece.is_archived]
    surplus = sum(piece.rows for piece in slices) - run.rows
    counted = {piece.key: piece for piece in slices}
    if surplus <= 0 or not cut or not counted.keys() <= stored:
        return counted
    with scratch_folder() as scratch, views.open_days(warehouse, [run], ["trips", "rejects"]) as db:
        paths = [warehouse.store.local_copy(piece.key, scratch) for piece in slices]
        described = [
            {"slice": number, "file": piece.file, "may_be_cut": piece in cut, "path": str(path)}
            for number, (piece, path) in enumerate(zip(slices, paths, strict=True))
        ]
        count, patterns = max(sum(piece.rows for piece in cut) - surplus, 0), list(map(sql.exact_path, paths))
        kept = dict(
            sql.run(db, "migrate/rank_old_rows", slices=described, paths=patterns, count=count).fetchall()
        )
        for number, piece in enumerate(slices):
            if piece in cut and number not in kept:
                del counted[piece.key]
            elif piece in cut and kept[number] < piece.rows:
                key = _remainder_key(piece)
                sql.run(
                    db, "ledger/select_rows", path=patterns[number], day=run.day, slice=number, fates=["kept"]
                )
                sql.run(db, "read/write_day", day=run.day, path=str(scratch / "kept"))
                warehouse.store.write(key, (scratch / "kept").read_bytes())
                stored.add(key)
                summary = sql.records(sql.run(db, "read/describe_days"))[0]
                counted[piece.key] = piece.model_copy(update=summary | {"key": key})
    return counted


def _remainder_key(piece: Slice) -> str:
    return rows_key(f"staged/{digest([str(piece.day), piece.digest, piece.location])}", 0, piece.day)


def _update_recipes(
    warehouse: Warehouse, live: dict[date, RunRecord], counted: dict[date, dict[str, Slice]]
) -> None:
    """Make each recipe name just the rows that counted, with their copies, so that its day is up to date."""
    by_key = {piece.key: piece for of_day in counted.values() for piece in of_day.values()}
    for day, run in live.items():
        slices = list(counted[day].values())
        if any(reason.startswith("duplicate_") for reason in run.rejected):
            with views.open_days(warehouse, [run], ["rejects"]) as db:
                copies = Counter(dict(sql.run(db, "migrate/copies_by_file").fetchall()))
            for number, piece in enumerate(slices):
                slices[number] = piece.model_copy(update={"copies": min(copies[piece.file], piece.rows)})
                copies[piece.file] -= slices[number].copies
        slices += (by_key.get(_remainder_key(p), p) for p in run.recipe.slices if p.day != day)
        if Counter((p.digest, p.copies) for p in slices) != Counter(
            (p.digest, p.copies) for p in run.recipe.slices
        ):
            recipe = run.recipe.model_copy(update={"slices": slices})
            warehouse.commit("runs", run.run_id, run.model_copy(update={"recipe": recipe}))
