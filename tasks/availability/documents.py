"""Split a JSON file that holds several snapshots, one on each line or as the items of a list."""

import io
import json
import re
from collections.abc import Generator, Iterator
from typing import IO

import ijson

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.encoding import marked_encoding

_HOLDS_STATIONS = r'"(stations|countries)"\s*:\s*\['
_HEAD_CHARACTERS = 4096


def split_snapshots(stream: IO[bytes], name: str) -> Iterator[tuple[str, bytes]] | None:
    """Return the name and text of each snapshot in a file, or None if it does not hold several. The stream is rewound."""
    head = stream.read(_HEAD_CHARACTERS)
    encoding = marked_encoding(head) or "utf-8"
    stream.seek(0)
    if re.match(rf"\s*\[\s*\{{.*?{_HOLDS_STATIONS}", head.decode("utf-8", "ignore"), re.DOTALL):
        return _items(stream, name)
    lines = _lines(stream, encoding)
    (_, first), (_, second) = next(lines, (0, "")), next(lines, (0, ""))
    lines.close()
    stream.seek(0)
    is_whole = first.endswith(("}", "]")) and second.startswith(first[:1])
    if not (is_whole and re.search(rf"^\[\s*\{{|{_HOLDS_STATIONS}", first)):
        return None
    return (
        (f"{name} line {n}", line.encode(errors="surrogateescape")) for n, line in _lines(stream, encoding)
    )


def _lines(stream: IO[bytes], encoding: str) -> Generator[tuple[int, str], None, None]:
    """Yield the numbered lines, except blank ones and comments."""
    text = io.TextIOWrapper(
        stream, encoding, "surrogateescape" if encoding.startswith("utf-8") else "replace"
    )
    try:
        for number, written in enumerate(text, 1):
            if (line := written.lstrip("\ufeff").strip()) and not line.startswith(("//", "#", "```")):
                yield number, line
    finally:
        text.detach()


def _items(stream: IO[bytes], name: str) -> Iterator[tuple[str, bytes]]:
    try:
        for number, item in enumerate(ijson.items(stream, "item", use_float=True), 1):
            yield f"{name} item {number}", json.dumps(item).encode()
    except ijson.JSONError:
        raise UnreadableFileError(name, "it is truncated or is not valid JSON. Fetch it again.") from None
