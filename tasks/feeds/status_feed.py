"""Read a station status: the current stock of each station, from a feed or a table. See docs/status.md."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from typing import IO

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.formats.containers import Unpacker
from bikezones.tasks.dumps.formats.table import Row, Table
from bikezones.tasks.dumps.vocabulary import fold
from bikezones.tasks.feeds.small_table import whole_number
from bikezones.tasks.feeds.status_columns import (
    Columns,
    find_columns,
    is_header_of_rides,
    is_status_header,
    suggest_mapping,
)
from bikezones.tasks.feeds.status_json import FEED_TIME, read_status_json, read_ttl
from bikezones.tasks.feeds.stock import BadEntryError, EntryReader, Stock, moment
from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings.trucks import StatusSettings

_REMEDY = (
    "Give --status a feed such as GBFS station_status, or a table with the columns station_id and bikes."
)
TITLE_ROWS = 50  # The header must be among this many first rows.
_MAX_BAD_SHARE = 0.25
_EXAMPLES = 5


class NotAStatusError(UnreadableFileError):
    """The file has no table with stations and their bikes."""


@dataclass(frozen=True)
class Status:
    name: str
    stations: list[Stock]
    time: datetime | None  # With an offset if the feed gives one.
    layout: str = "table"
    header: Sequence[str] = ()
    columns: Columns = field(default_factory=dict)
    entries: int = 0  # Bad and repeated ones included.
    notes: list[str] = field(default_factory=list)
    station_list: str | None = None  # The URL of station_information, if a gbfs.json led to the status.
    has_own_time: bool = False  # If not, `time` is that of the station that reported last.
    ttl_seconds: float = 0  # For how long the feed says that it will not change.


def read_status(location: str, settings: StatusSettings, *, is_expected: bool = True) -> Status:
    """Read a file or a URL. Unless a status `is_expected`, a table that could hold rides is not taken for one."""
    source = Source(location, settings, feed="station_status")
    return read_status_from(source, settings, is_expected=is_expected)


def read_status_from(source: Source, settings: StatusSettings, *, is_expected: bool = True) -> Status:
    """Read a source's one file. Even after an error, the source has the links of a gbfs.json that it fetched."""
    file, *others = source.files()
    if others:
        raise NotAStatusError(source.location, f"it names several files. {_REMEDY}")
    with source.open(file) as stream:
        ttl_seconds = read_ttl(stream)
        status = _parse(stream, file.name, settings, is_expected)
    station_list = source.other_feeds.get("station_information")
    return replace(status, station_list=station_list, ttl_seconds=ttl_seconds)


def _parse(stream: IO[bytes], name: str, settings: StatusSettings, is_expected: bool) -> Status:
    """Return the first table in a file that is a status."""
    is_header, first_rows = partial(is_status_header, mapped=settings.status_columns), None
    for table in Unpacker(is_header, settings, read_status_json).tables(stream, name):
        if isinstance(table, Table):
            rows = (row for row in table.rows if isinstance(row[1], str) or not all(map(is_nothing, row[1])))
            passed: list[Sequence[str]] = []
            for _, cells in rows:
                if (
                    not isinstance(cells, str)
                    and is_header(cells)
                    and (is_expected or not is_header_of_rides(cells))
                ):
                    return _status_of(table, name, cells, list(rows), settings)
                passed.append([] if isinstance(cells, str) else cells)
                if len(passed) == TITLE_ROWS:
                    break
            first_rows = first_rows or passed
    raise NotAStatusError(name, why_not_a_status(first_rows or [], settings))


def examples(items: Iterable[str]) -> str:
    """Join the first few items, and count the others."""
    listed = list(items)
    return "; ".join(listed[:_EXAMPLES]) + (
        f"; and {len(listed) - _EXAMPLES} more" if len(listed) > _EXAMPLES else ""
    )


def why_not_a_status(rows: list[Sequence[str]], settings: StatusSettings, remedy: str = _REMEDY) -> str:
    """Explain why a table with these first rows is not read as a status."""
    header = max(rows, key=len, default=[])
    titles = [title for title in header if title != FEED_TIME]
    if not titles:
        return f"it has no stations. {remedy}"
    has = f"Its columns are {', '.join(title[:30] for title in titles[:25])}."
    if absent := settings.status_columns.keys() - find_columns(titles, settings.status_columns).keys():
        return f"it lacks the column that [status_columns] gives for {', '.join(sorted(absent))}. {has}"
    return (
        f"it does not say how many bikes its stations have, in columns that are recognised. {has} {remedy} "
        f"Or correct this guess, and put it in bikezones.toml:\n{suggest_mapping(titles, rows[rows.index(header) + 1 :])}"
    )


def _status_of(
    table: Table, name: str, header: Sequence[str], rows: list[Row], settings: StatusSettings
) -> Status:
    if table.defect:
        raise UnreadableFileError(name, table.defect)
    rows = [
        (number, cells) for number, cells in rows if list(cells) != list(header) and fold(cells[0]) != "total"
    ]
    whole = [cells for _, cells in rows if not isinstance(cells, str)]
    columns, notes = find_columns(header, settings.status_columns), list[str]()
    if "docks" not in settings.status_columns and has_free_docks_as_docks(header, columns, whole):
        columns["free_docks"] = columns.pop("docks")
        notes.append(
            f"{header[columns['free_docks'][0]]} is read as free docks, as many stations have more bikes"
        )

    reader, stocks, bad = EntryReader(header, columns), [], []
    for number, cells in rows:
        where = f"{'entry' if table.format == 'json' else 'row'} {number}"
        try:
            if isinstance(cells, str) or any(map(str.strip, cells[len(header) :])):
                raise BadEntryError(f"{where} does not have the header's columns")
            if reader.is_station(cells):
                stocks.append(reader.stock(cells, where))
        except BadEntryError as error:
            bad.append(str(error))
    if single_bikes := len(rows) - len(stocks) - len(bad):
        notes.append(f"{single_bikes} entries are single bikes, not stations, and are left out")
    stations = _newest_of_each(stocks, bad, notes)
    if bad and (not stations or len(bad) > max(1, _MAX_BAD_SHARE * (len(bad) + len(stations)))):
        raise UnreadableFileError(
            name, f"too many of its entries are bad: {examples(bad)}. Fetch it again, or correct it."
        )
    if not stations:
        raise UnreadableFileError(name, f"it has no stations. {_REMEDY}")
    if bad:
        notes.append(f"{len(bad)} bad entries are left out: {examples(bad)}")
    if reader.ignored_counts:
        notes.append(f"counts that cannot be right are ignored: {examples(reader.ignored_counts)}")
    if reader.unknown_words:
        words = examples(f"{word!r} ({count} entries)" for word, count in reader.unknown_words.most_common())
        notes.append(f"these words are not known to mean open or closed, and are taken as open: {words}")

    own = moment(whole[0][-1]) if header[-1] == FEED_TIME else None
    time = own or max(filter(None, (stock.reported_at for stock in stations)), key=_instant, default=None)
    layout = "GBFS" if table.subject == "data.stations" else table.format
    notes = [f"{name}: {note}" for note in notes]
    return Status(name, stations, time, layout, header, columns, len(rows), notes, has_own_time=bool(own))


def has_free_docks_as_docks(header: Sequence[str], columns: Columns, rows: list[Sequence[str]]) -> bool:
    """A column called just "docks" is the capacity in some tables, and the free docks in others."""
    bikes = columns.get("bikes") or columns.get("all_bikes")
    if "free_docks" in columns or "docks" not in columns or not bikes:
        return False
    at = columns["docks"][0]
    if any(word in fold(header[at]) for word in ("capac", "kapa", "tot")):
        return False
    pairs = [
        (whole_number(row[bikes[0]]), whole_number(row[at])) for row in rows if len(row) > max(bikes[0], at)
    ]
    return sum(b is not None and docks is not None and b > docks for b, docks in pairs) > max(
        1, 0.1 * len(pairs)
    )


def _newest_of_each(stocks: list[Stock], bad: list[str], notes: list[str]) -> list[Stock]:
    """Return one entry for each station. A station whose newest entries disagree is added to `bad`."""
    by_station = defaultdict(list)
    for stock in stocks:  # Without ids, namesakes differ by position.
        by_station[stock.id, None if stock.ids else stock.described.position].append(stock)
    chosen, repeated = [], []
    for (label, _), entries in by_station.items():
        latest = max(_instant(entry.reported_at) for entry in entries)
        newest = [entry for entry in entries if _instant(entry.reported_at) == latest]
        if len({(entry.bikes, entry.is_open) for entry in newest}) > 1:
            bad.append(f"station {label} has two different stocks, and neither is newer")
            continue
        chosen.append(newest[0])
        repeated += [f"station {label}"] * (len(entries) > 1)
    if repeated:
        notes.append(f"of stations that are listed twice, the newer entry counts: {examples(repeated)}")
    return chosen


def _instant(time: datetime | None) -> datetime:
    return (time or datetime.min).replace(tzinfo=(time and time.tzinfo) or UTC)
