"""Find the API keys in URLs, so that the recorder can keep them out of its files and messages."""

import hashlib
import re
from urllib.parse import parse_qsl, unquote, urlsplit

from bikezones.tasks.base.locations import is_web

HIDDEN = "***"
_NAME_OF_A_KEY = re.compile(r"key|token|secret|pass|auth|sig|credential|app_?id|client_?id", re.IGNORECASE)
_RANDOM_TEXT = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w+/=-]{16,}")
_LONG_ENOUGH = re.compile(r".{10,}|(?=.*\D).{6,}")  # A shorter text could be part of an id by chance.
_PIECE = 6  # A message may quote only the start of a value, so pieces of this length are hidden too.


class Keys:
    """The keys in some URLs. Other locations have none."""

    def __init__(self, *locations: str | None) -> None:
        self._likely: set[str] = set()  # Named like a key, or looking like one.
        self._possible: set[str] = set()  # Also short values that are named like a key, and all long ones.
        for location in filter(is_web, filter(None, locations)):
            path, _, query = location.partition("#")[0].partition("?")
            self._likely |= set(filter(_RANDOM_TEXT.fullmatch, path.split("/")[3:]))
            for pair in filter(None, query.split("&")):
                name, has_value, value = pair.partition("=")
                written = value if has_value else name
                spellings = {written, unquote(written)}
                if len(written) >= (4 if _NAME_OF_A_KEY.search(name) else 8):
                    self._possible |= spellings
                if _NAME_OF_A_KEY.search(name) or _RANDOM_TEXT.fullmatch(unquote(written)):
                    self._likely |= set(filter(_LONG_ENOUGH.fullmatch, spellings))

    def out_of_data(self, text: str | None) -> str | None:
        """Return a station's id or name, with any key that the feed echoes in it replaced."""
        for key in sorted(self._likely, key=lambda key: (-len(key), key)):
            text = text and text.replace(key, HIDDEN)
        return text

    def out_of_message(self, message: str) -> str:
        """Return a message without anything that could be a key, or a piece of one."""
        is_hidden = [False] * len(message)
        for value in self._likely | self._possible:
            for start in range(max(1, len(value) - _PIECE + 1)):
                for found in re.finditer(re.escape(value[start : start + _PIECE]), message, re.IGNORECASE):
                    is_hidden[found.start() : found.end()] = [True] * len(found[0])
        marked = "".join(
            "\0" if hidden else letter for letter, hidden in zip(message, is_hidden, strict=True)
        )
        return re.sub("\0+", HIDDEN, marked)


def fingerprint(location: str) -> str:
    """Return a hash that tells feeds apart. It stays the same when a key is renewed, or http becomes https."""
    if is_web(location):
        url = urlsplit(location)
        query = sorted(pair for pair in parse_qsl(url.query) if not _NAME_OF_A_KEY.search(pair[0]))
        location = f"{url.netloc.lower()}{url.path.rstrip('/')}?{query}"
    return hashlib.sha256(location.encode(errors="replace")).hexdigest()[:16]
