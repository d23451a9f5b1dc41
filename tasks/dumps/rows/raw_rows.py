"""Write the needed columns of a table to a temporary tab-separated file, which DuckDB then parses.

These are the raw rows: each cell is still text. Clean trips skip this file and go to Parquet (see clean.py).
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.roles import TRIP_ROLES
from bikezones.tasks.dumps.columns.values import is_nothing, point_in
from bikezones.tasks.dumps.formats.table import Batch, Row, Table
from bikezones.tasks.dumps.rows import personal
from bikezones.tasks.dumps.vocabulary import fold
from bikezones.tasks.settings.groups import ReadingSettings

if TYPE_CHECKING:
    from bikezones.tasks.dumps.rows.clean import CleanTrips

Cells = Sequence[str]

EVERY_COLUMN = (
    "row_number",
    "damage",
    *(role for role in TRIP_ROLES if "position" not in role),
    "bike_id",
    "operation",
    "rider_tag",
    "by_staff",
)
# A transaction's time and station go in the columns of a trip's start, so that the same SQL parses both.
_TRIP_COLUMN_OF = {
    "time": "started_at",
    "date": "start_date",
    "station_id": "origin_id",
    "station_name": "origin_name",
    "lat": "origin_lat",
    "lon": "origin_lon",
}
_POINTS = ("origin_position", "destination_position")
# Wider tables are read row by row: the bulk reader's regular expression would be too large.
_MAX_BULK_WIDTH = 200


class _Derived(NamedTuple):
    """Output columns (`names`) that are computed from some columns of the table (`sources`)."""

    names: list[str]
    sources: list[int]
    derive: Callable[[Cells], Cells]


class RawRowWriter:
    """Writes one table's raw rows. `columns` names the output columns, and `skipped` counts the rows left out."""

    def __init__(self, layout: Layout, settings: ReadingSettings) -> None:
        self._layout = layout
        copied = [role for role in layout.roles if role not in (*personal.ROLES, *_POINTS)]
        self._copied = [layout.roles[role] for role in copied]
        self._derived = [
            _Derived([role.replace("position", axis) for axis in ("lat", "lon")], [layout.roles[role]], _axes)
            for role in _POINTS
            if role in layout.roles
        ]
        if sources := personal.columns_read(layout):
            names = ["operation", "rider_tag", "by_staff"]
            self._derived.append(_Derived(names, sources, personal.interpreter(layout, settings)))
        self.columns = ["row_number", "damage", *(_TRIP_COLUMN_OF.get(role, role) for role in copied)]
        self.columns += [name for derived in self._derived for name in derived.names]
        self.skipped = Counter({"title": layout.title_rows})
        self._time_column = layout.roles.get("started_at", layout.roles.get("time", 0))
        self._header = [fold(title) for title in layout.header or ()][: layout.widths.start]
        self._titles = frozenset(self._header) - {""}
        self._reorder: Callable[[Cells], Cells] | None = None

    def write(self, table: Table, path: Path, clean_folder: Path | None) -> "CleanTrips | None":
        """Write the raw rows to `path`, and return the clean trips if there are any.

        Those are set aside only when reading in bulk, and only if `clean_folder` is given.
        """
        clean = None
        with path.open("wb") as file:
            if not table.in_bulk or self._layout.widths.start > _MAX_BULK_WIDTH:
                self._write_rows(table.rows, table, file)
            elif first := next(table.rows, None):
                from bikezones.tasks.dumps.rows.clean import TYPED_COLUMNS, CleanTrips

                clean = CleanTrips(clean_folder) if clean_folder else None
                sources = {n for derived in self._derived for n in derived.sources}
                wanted = {self._time_column, *self._copied, *sources}
                copies = zip(self._copied, self.columns[2:], strict=False)
                as_text = sources | {n for n, name in copies if not clean or name not in TYPED_COLUMNS}
                for batch in _prefetched(
                    table.in_bulk(self._layout.widths.start, sorted(wanted), wanted - as_text)
                ):
                    self._write_batch(batch, first[0], table, file, clean)
        return clean if clean and clean.rows else None

    def _write_batch(
        self, batch: Batch, first_number: int, table: Table, file: IO[bytes], clean: "CleanTrips | None"
    ) -> None:
        """Write a batch: its plain rows as one frame, and the others row by row.

        A plain row whose time does not start with a digit may be blank or a repeated header, so it also goes
        row by row. If a repeated header changes the order of the columns, the whole batch does.
        """
        import polars as pl

        def others(asked: pl.DataFrame) -> list[Row]:
            return [row for row in batch.others(asked["number"].to_list()) if row[0] >= first_number]

        times = batch.plain[str(self._time_column)]
        has_time = times.str.contains("^[0-9]") if times.dtype == pl.String else times.is_not_null()
        is_usual = (pl.col("number") >= first_number) & has_time
        rows = others(batch.plain.filter(~is_usual))
        if self._reorder or any(self._is_header(cells) and self._order_of(cells) for _, cells in rows):
            self._write_rows(others(batch.plain), table, file)
            return
        self._write_rows(rows, table, file)
        frame = batch.plain.filter(is_usual)
        for names, sources, derive in self._derived:
            distinct = frame.select(map(str, sources)).unique()
            values = pl.DataFrame(
                map(derive, distinct.iter_rows()), dict.fromkeys(names, pl.String), orient="row"
            )
            frame = frame.join(distinct.hstack(values), on=distinct.columns, maintain_order="left")
        copies = [pl.col(str(n)).alias(name) for n, name in zip(self._copied, self.columns[2:], strict=False)]
        derived = self.columns[2 + len(copies) :]
        frame = frame.select(
            pl.col("number").alias("row_number"), pl.lit("").alias("damage"), *copies, *derived
        )
        if clean:
            frame = clean.take(frame)
        file.flush()
        batch.as_text(frame).write_csv(file, include_header=False, separator="\t", quote_style="never")

    def _write_rows(self, rows: Iterable[Row], table: Table, file: IO[bytes]) -> None:
        """Write rows without quoting, which is several times faster than the csv module.

        Tabs and line breaks inside a cell become spaces, because no role needs them.
        """
        tabs = len(self.columns) - 1
        for cells in self._raw_rows(rows, table.is_rectangular):
            line = "\t".join(cells)
            if line.count("\t") != tabs or "\n" in line or "\r" in line:
                line = "\t".join(" ".join(cell.split()) for cell in cells)
            file.write(f"{line}\n".encode(errors="replace"))

    def _raw_rows(self, rows: Iterable[Row], is_rectangular: bool) -> Iterator[Cells]:
        """Yield each row's output cells. A damaged row has only its number and its reject reason."""
        widths, copy = self._layout.widths, itemgetter(*self._copied)
        empty_cells = ("",) * (len(self.columns) - 2)
        for number, cells in rows:
            if isinstance(cells, str):
                yield str(number), cells, *empty_cells
                continue
            width = len(cells)
            if width != widths.start or not cells[self._time_column][:1].isdigit():
                if all(map(is_nothing, cells)):
                    self.skipped["blank"] += 1
                    continue
                if self._is_header(cells):
                    self.skipped["repeated header"] += 1
                    self._reorder = self._order_of(cells)
                    continue
                if is_rectangular:
                    cells = [*cells, *[""] * (widths.start - width)]
                elif width < widths.start:
                    yield str(number), "too_few_fields", *empty_cells
                    continue
                elif width not in widths or any(map(str.strip, cells[len(self._layout.sample) :])):
                    yield str(number), "too_many_fields", *empty_cells
                    continue
            if self._reorder:
                cells = self._reorder(cells)
            raw = [str(number), "", *copy(cells)]
            for _, sources, derive in self._derived:
                raw += derive([cells[column] for column in sources])
            yield raw

    def _is_header(self, cells: Cells) -> bool:
        titles = self._titles
        return bool(titles) and fold(cells[0]) in {*titles, ""} and titles == set(map(fold, cells)) - {""}

    def _order_of(self, header: Cells) -> Callable[[Cells], Cells] | None:
        """Return a function that reorders the cells under a repeated header to match the first header.

        Returns None if the two headers have the same order.
        """
        order = list(map(fold, header))
        if order[: len(self._header)] == self._header:
            return None
        return itemgetter(*(order.index(title) if title else 0 for title in self._header))


def _prefetched(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Yield the batches, while another thread reads the next one.

    Reading then overlaps with writing. On two cores this saves about 13% of the time to pull the synthetic
    month of benchmarks/month.py. Small files gain nothing.
    """
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while batch := coming.result():
            coming = pool.submit(next, batches, None)
            yield batch


def _axes(cells: Cells) -> Cells:
    return point_in(cells[0]) or ("", "")
