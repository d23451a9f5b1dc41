"""Read JSON Lines, and the list of records inside a JSON document such as GBFS or GeoJSON."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import accumulate, chain, islice
from typing import IO, Any

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.encoding import likely_encodings, marked_encoding
from bikezones.tasks.dumps.formats.gbfs import other_gbfs_feed
from bikezones.tasks.dumps.formats.lines import read_lines
from bikezones.tasks.dumps.formats.table import (
    HEAD_ROWS,
    MAX_LINE_BYTES,
    HeaderTest,
    Row,
    Skipped,
    Table,
    cell_text,
)
from bikezones.tasks.settings.groups import ReadingSettings

MAX_DEPTH = 50
_MAX_FLATTENED_DEPTH = 4

Records = Iterator[tuple[int, Any]]


def looks_like_json(head: bytes) -> bool:
    text = head.decode(marked_encoding(head) or "utf-8", "ignore")
    return bool(re.match(r'\s*((//|#|```).*\s+)*(\{\s*["}]|\[\s*[{\[\]])', text))


def read_json(
    stream: IO[bytes], name: str, is_header: HeaderTest, settings: ReadingSettings
) -> Table | Skipped:
    encoding = likely_encodings(stream, settings.encoding)[0]
    path = None if _is_json_lines(stream, encoding) else _find_records(stream, encoding, name, is_header)
    if path is None:
        return Table(
            name, "jsonl", _rows(_line_records(stream, encoding, name)), encoding, is_rectangular=True
        )
    first: Any = next(_listed_records(stream, encoding, name, path), (0, {}))[1]
    if feed := other_gbfs_feed(path, first if isinstance(first, dict) else {}):
        return Skipped(name, f"the GBFS feed {feed}, which holds neither trips nor stations' positions")
    rows = _rows(_listed_records(stream, encoding, name, path))
    return Table(name, "json", rows, encoding, is_rectangular=True, subject=path)


def _is_json_lines(stream: IO[bytes], encoding: str) -> bool:
    stream.seek(0)
    lines = [
        line for line in stream.read(MAX_LINE_BYTES).decode(encoding, "replace").splitlines() if line.strip()
    ]
    is_record = [line.startswith("{") and isinstance(_parse(line), dict) for line in lines[:10]]
    return len(lines) > 1 and (is_record[0] or sum(is_record) > 1)


def _parse(line: str) -> Any:
    try:
        return json.loads(line, parse_float=str)  # As text, an id such as 3593.10 keeps its zero.
    except (ValueError, RecursionError):
        return None


def _line_records(stream: IO[bytes], encoding: str, name: str) -> Records:
    return (
        (number, _parse(line))
        for number, line in enumerate(read_lines(stream, encoding, name), 1)
        if line.strip()
    )


class _DepthLimitedReader:
    """A UTF-8 stream for ijson that refuses JSON nested deeper than MAX_DEPTH.

    The check must come before ijson sees a block. ijson parses the whole block before it reports the first
    event, and its memory use grows with the square of the depth.
    """

    def __init__(self, stream: IO[bytes], encoding: str, name: str) -> None:
        stream.seek(0)
        self._reader, self._name = codecs.getreader(encoding)(stream, "replace"), name
        self._depth, self._carried = 0, b""  # An open quote or a backslash that ended the last block.

    def read(self, size: int) -> bytes:
        block = self._reader.read(size).encode() if size else b""
        text = (self._carried + block).replace(b"\\\\", b"").replace(b'\\"', b"")
        pieces = text.split(b'"')
        self._carried = b'"' * (len(pieces) % 2 == 0) + b"\\" * text.endswith(b"\\")
        brackets = re.findall(rb"[\[\]{}]", b"".join(pieces[::2]))
        depths = list(accumulate((1 if mark in b"[{" else -1 for mark in brackets), initial=self._depth))
        if max(depths) > MAX_DEPTH:
            raise UnreadableFileError(
                self._name, f"its JSON is nested over the limit of {MAX_DEPTH} deep. Export it flat."
            )
        self._depth = depths[-1]
        return block


def _find_records(stream: IO[bytes], encoding: str, name: str, is_header: HeaderTest) -> str | None:
    """Return the ijson path of the document's list of records, or None if it has none.

    That is the first list of objects whose keys look like a header. If there is no such list, it is the first
    list of any objects or arrays.
    """
    import ijson

    keys: dict[str, list[str]] = {}
    open_paths: list[str] = []
    try:
        for path, event, value in ijson.parse(_DepthLimitedReader(stream, encoding, name)):
            if event in ("start_map", "start_array"):
                open_paths.append(path)
                if path.rpartition(".")[2] == "item" and not any(outer in keys for outer in open_paths[:-1]):
                    keys.setdefault(path, [])
            elif event in ("end_map", "end_array"):
                open_paths.pop()
                if path in keys and (path == "item" or is_header(keys[path])):
                    return str(path)
                if path in keys:
                    keys[path] = []
            elif event == "map_key" and (
                record := next((outer for outer in open_paths if outer in keys), None)
            ):
                keys[record].append(value)
    except ijson.JSONError:
        raise _broken(name) from None
    return next(iter(keys), "item" if event == "end_array" else None)


def _listed_records(stream: IO[bytes], encoding: str, name: str, path: str) -> Records:
    import ijson

    try:
        yield from enumerate(ijson.items(_DepthLimitedReader(stream, encoding, name), path), 1)
    except ijson.JSONError:
        raise _broken(name) from None


def _broken(name: str) -> UnreadableFileError:
    return UnreadableFileError(name, "it is truncated or is not valid JSON. Fetch or export it again.")


def _rows(records: Records) -> Iterator[Row]:
    """Yield a header made of the keys of the first records, and then one row for each record."""
    head = list(islice(records, 4 * HEAD_ROWS))
    header = list(
        dict.fromkeys(key for _, record in head if isinstance(record, dict) for key, _ in _flatten(record))
    )
    if header:
        yield 0, header
    for number, record in chain(head, records):
        if isinstance(record, dict):
            cells = dict(_flatten(record))
            yield number, [cells.get(key, "") for key in header]
        elif isinstance(record, list) and not header:
            yield number, list(map(cell_text, record))
        else:
            yield number, "broken_json"


def _flatten(record: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """Yield each value of a nested record as text, with a dotted key such as "start.station.id"."""
    if (
        record.get("type") == "Point"
        and isinstance(point := record.get("coordinates"), list)
        and len(point) >= 2
    ):
        record = {"lon": point[0], "lat": point[1]}
    prefix = "".join(f"{name}." for name in path)
    for key, value in record.items():
        if isinstance(value, str | int) and not key.startswith("$"):
            yield prefix + key, str(value)
            continue
        is_wrapper = key.startswith("$") and path  # MongoDB writes {"$date": ...}.
        inner = path if is_wrapper else (*path, key)
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = value[0].get("text")  # GBFS 3 gives a name in several languages.
        if not isinstance(value, dict):
            yield ".".join(inner), cell_text(value)
        elif is_wrapper:
            yield ".".join(inner), cell_text(next(iter(value.values()), None))
        elif len(path) < _MAX_FLATTENED_DEPTH:
            yield from _flatten(value, inner)
