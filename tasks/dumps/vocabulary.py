"""Translate headers and cell values into concepts, using the word lists in vocabulary.toml.

A concept is the meaning of a word, whatever its language: "Startzeit" has the concepts `start` and `time`.
"""

import itertools
import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files
from typing import Any

VOCABULARY: dict[str, Any] = tomllib.loads(
    files("bikezones.tasks.dumps").joinpath("vocabulary.toml").read_text(encoding="utf-8")
)
_LONGEST_HEADER = 80
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_UNDECOMPOSED = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "æ": "a"})


def lower_unaccented(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_UNDECOMPOSED))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def fold(text: str) -> str:
    """Normalise a text for comparison: lower case, no accents, and only letters and digits."""
    return re.sub(r"[\W_]+", "", lower_unaccented(text))


_CONCEPT_OF = {
    fold(word): concept for concept, words in VOCABULARY["concepts"].items() for word in words.split()
}
PLACEHOLDERS = frozenset(map(fold, VOCABULARY["placeholders"]))
UNKNOWNS = frozenset(map(fold, VOCABULARY["unknowns"]))


@lru_cache(maxsize=4096)
def concepts(text: str) -> frozenset[str] | None:
    """Return the concepts in a header, or None if it has an unknown word outside brackets."""
    if len(text) > _LONGEST_HEADER:
        return None
    text = VOCABULARY["abbreviations"].get(text.lower(), text)
    for attempt in (
        text,
        re.sub(r"[(\[（].*?[)\]）]", " ", text, flags=re.DOTALL),
        _CAMEL_HUMP.sub(" ", text),
    ):
        words = re.findall(
            r"[a-z0-9]+|[^\W_a-z0-9]+", lower_unaccented(re.sub(r"#|№|\b[nN][°º]", " number ", attempt))
        )
        if found := _split_into_concepts(words):
            return frozenset(found) - {"filler"}
    return None


@lru_cache(maxsize=4096)
def known_concepts(text: str) -> frozenset[str]:
    """Return the concepts of the known words in a header, and ignore the unknown words."""
    words = re.findall(r"[^\W_]+", _CAMEL_HUMP.sub(" ", text[:_LONGEST_HEADER]))
    return frozenset(concept for word in words for concept in concepts(word) or ())


def _split_into_concepts(words: list[str]) -> list[str] | None:
    """Split the text into the fewest known words and return their concepts, or None if that is impossible.

    This reads compounds such as "startstationid". An ASCII match that crosses a space, or is a single letter
    other than a plural "s", must start and end at word boundaries.
    """
    text = "".join(words)
    breaks = {0, *itertools.accumulate(map(len, words))}
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        for start in [start for start in best if start < end and text[start:end] in _CONCEPT_OF]:
            piece = text[start:end]
            is_whole = start in breaks and end in breaks
            spans_a_space = any(start < position < end for position in breaks)
            if piece.isascii() and not is_whole and (spans_a_space or (len(piece) == 1 and piece != "s")):
                continue
            if end not in best or len(best[start]) + 1 < len(best[end]):
                is_plural = piece == "s" and not is_whole
                best[end] = [*best[start], "filler" if is_plural else _CONCEPT_OF[piece]]
    return best.get(len(text))
