"""Turn a JSON document into a table of its stations, wherever in the document they are."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.base.web import MAX_BYTES
from bikezones.tasks.dumps.formats.encoding import likely_encodings
from bikezones.tasks.dumps.formats.json_records import read_json
from bikezones.tasks.dumps.formats.table import HeaderTest, Row, Table
from bikezones.tasks.dumps.vocabulary import fold
from bikezones.tasks.feeds.status_columns import VOCABULARY
from bikezones.tasks.settings.groups import ReadingSettings

FEED_TIME = "feed time"  # The title of the column that repeats the document's own time in each row.
_FEED_TIMES = [fold(key) for key in VOCABULARY["feed_times"].split()]
_MAX_DEPTH = 8
_SAMPLED_RECORDS = 20


def read_status_json(stream: IO[bytes], name: str, is_header: HeaderTest, settings: ReadingSettings) -> Table:
    """Return the longest list of records whose keys are those of a status, or else the longest list of records.

    Lists at the same path count as one, such as the places of each of nextbike's cities.
    """
    encoding = likely_encodings(stream, settings.encoding)[0]
    stream.seek(0)
    try:
        document = json.loads(stream.read(MAX_BYTES).decode(encoding).removeprefix("\ufeff"), parse_float=str)
    except (ValueError, RecursionError):  # The general reader takes JSON Lines, and explains what is broken.
        stream.seek(0)
        if isinstance(table := read_json(stream, name, is_header, settings), Table):
            return table
        raise UnreadableFileError(name, "it is truncated or is not valid JSON. Fetch it again.") from None
    lists: dict[str, list[Any]] = defaultdict(list)
    _collect_lists(document, "", lists, 0)

    def merit(path: str) -> tuple[bool, int, int]:
        keys = {key for record in lists[path][:_SAMPLED_RECORDS] for key, _ in _flatten(record)}
        return is_header(sorted(keys)), len(lists[path]), len(path)

    path = max(lists, key=merit, default="")
    top = {fold(key): value for key, value in document.items()} if isinstance(document, dict) else {}
    time = next((str(top[key]) for key in _FEED_TIMES if key in top), "")
    return Table(name, "json", _rows(lists[path], time), encoding, is_rectangular=True, subject=path)


def read_ttl(stream: IO[bytes]) -> float:
    """Return the `ttl` of a JSON document in seconds, or 0 if it has none. The stream is rewound."""
    try:
        is_object = b"{" in stream.read(64)
        stream.seek(0)
        return max(0.0, float(json.loads(stream.read(MAX_BYTES))["ttl"])) if is_object else 0
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return 0
    finally:
        stream.seek(0)


def _collect_lists(value: Any, path: str, lists: dict[str, list[Any]], depth: int) -> None:
    if depth > _MAX_DEPTH or not isinstance(value, list | dict):
        return
    items = value if isinstance(value, list) else list(value.values())
    is_by_id = isinstance(value, dict) and bool(value) and all(any(map(str.isdigit, key)) for key in value)
    if (isinstance(value, list) or is_by_id) and any(isinstance(item, dict) for item in items):
        lists[path] += items
        for item in items:
            _collect_lists(item, path, lists, depth + 1)
    elif isinstance(value, dict):
        for key, inner in value.items():
            _collect_lists(inner, f"{path}.{key}".lstrip("."), lists, depth + 1)


def _rows(records: list[Any], time: str) -> Iterator[Row]:
    cells = [dict(_flatten(record)) for record in records]
    header = list(dict.fromkeys(key for of_record in cells for key in of_record))
    yield 0, [*header, FEED_TIME]
    for number, of_record in enumerate(cells, 1):
        yield number, [*(of_record.get(key, "") for key in header), time] if of_record else "not a record"


def _flatten(record: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value of a nested record as text, with a dotted key such as "extra.uid"."""
    if not isinstance(record, dict) or prefix.count(".") > _MAX_DEPTH:
        return
    if record.get("type") == "Point" and isinstance(point := record.get("coordinates"), list):
        record = dict(zip(("lon", "lat"), point, strict=False))
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, "" if value is None else str(value)
        else:
            for item in (item for item in value if isinstance(item, dict)):
                if "key" in item and "value" in item:  # TfL lists a station's properties as pairs.
                    yield f"{item['key']}", "" if item["value"] is None else str(item["value"])
                    yield f"{item['key']}.modified", str(item.get("modified") or "")
                elif "text" in item:  # GBFS 3 gives a name in several languages.
                    yield prefix + key, str(item["text"])
                    break
