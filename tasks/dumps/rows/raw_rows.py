"""Write the columns that matter for DuckDB: as one tab-separated file, but for trips that can be typed at once."""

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
# A transaction is spooled as the first half of a trip.
_SPOOLED_AS = {
    "time": "started_at",
    "date": "start_date",
    "station_id": "origin_id",
    "station_name": "origin_name",
    "lat": "origin_lat",
    "lon": "origin_lon",
}
_POINTS = ("origin_position", "destination_position")
_MAX_BULK_WIDTH = 200  # The pattern of a plain line grows with the columns.


class _Derived(NamedTuple):
    """Spooled columns that are worked out from the cells of some of the table's."""

    names: list[str]
    sources: list[int]
    derive: Callable[[Cells], Cells]


class Spool:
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
        self.columns = ["row_number", "damage", *(_SPOOLED_AS.get(role, role) for role in copied)]
        self.columns += [name for derived in self._derived for name in derived.names]
        self.skipped = Counter({"title": layout.title_rows})
        self._time_column = layout.roles.get("started_at", layout.roles.get("time", 0))
        self._header = [fold(title) for title in layout.header or ()][: layout.widths.start]
        self._titles = frozenset(self._header) - {""}
        self._reorder: Callable[[Cells], Cells] | None = None

    def write(self, table: Table, path: Path, clean_folder: Path | None) -> None:
        with path.open("wb") as file:
            if not table.in_bulk or self._layout.widths.start > _MAX_BULK_WIDTH:
                self._write_rows(table.rows, table, file)
            elif first := next(table.rows, None):
                from bikezones.tasks.dumps.rows.clean import CleanTrips

                clean = CleanTrips(clean_folder) if clean_folder else None
                wanted = {self._time_column, *self._copied, *(n for d in self._derived for n in d.sources)}
                for batch in _one_ahead(table.in_bulk(self._layout.widths.start, sorted(wanted))):
                    self._write_batch(batch, first[0], table, file, clean)
                if clean:
                    clean.flush()

    def _write_batch(
        self, batch: Batch, first_number: int, table: Table, file: IO[bytes], clean: "CleanTrips | None"
    ) -> None:
        """Plain rows that start a time go as a frame, unless a repeated header puts the columns in another order."""
        import polars as pl

        def others(asked: pl.DataFrame) -> list[Row]:
            return [row for row in batch.others(asked["number"].to_list()) if row[0] >= first_number]

        is_usual = pl.col(str(self._time_column)).str.contains("^[0-9]") & (pl.col("number") >= first_number)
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
        frame.write_csv(file, include_header=False, separator="\t", quote_style="never")

    def _write_rows(self, rows: Iterable[Row], table: Table, file: IO[bytes]) -> None:
        """Joining is several times faster than quoting, and no role needs its tabs or line breaks."""
        tabs = len(self.columns) - 1
        for cells in self._spooled(rows, table.is_rectangular):
            line = "\t".join(cells)
            if line.count("\t") != tabs or "\n" in line or "\r" in line:
                line = "\t".join(" ".join(cell.split()) for cell in cells)
            file.write(f"{line}\n".encode(errors="replace"))

    def _spooled(self, rows: Iterable[Row], is_rectangular: bool) -> Iterator[Cells]:
        widths, copy = self._layout.widths, itemgetter(*self._copied)
        nothing = ("",) * (len(self.columns) - 2)
        for number, cells in rows:
            if isinstance(cells, str):
                yield str(number), cells, *nothing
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
                    yield str(number), "too_few_fields", *nothing
                    continue
                elif width not in widths or any(map(str.strip, cells[len(self._layout.sample) :])):
                    yield str(number), "too_many_fields", *nothing
                    continue
            if self._reorder:
                cells = self._reorder(cells)
            spooled = [str(number), "", *copy(cells)]
            for _, sources, derive in self._derived:
                spooled += derive([cells[column] for column in sources])
            yield spooled

    def _is_header(self, cells: Cells) -> bool:
        titles = self._titles
        return bool(titles) and fold(cells[0]) in {*titles, ""} and titles == set(map(fold, cells)) - {""}

    def _order_of(self, header: Cells) -> Callable[[Cells], Cells] | None:
        """What puts the rows under a repeated header into the order of the first, if they differ."""
        order = list(map(fold, header))
        if order[: len(self._header)] == self._header:
            return None
        return itemgetter(*(order.index(title) if title else 0 for title in self._header))


def _one_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Read the next batch while this one is written."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while batch := coming.result():
            coming = pool.submit(next, batches, None)
            yield batch


def _axes(cells: Cells) -> Cells:
    return point_in(cells[0]) or ("", "")
