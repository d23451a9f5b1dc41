"""Look up the words of a fleet's or a matrix's header in truck_words.toml."""

import re
import tomllib
from importlib.resources import files

from bikezones.tasks.dumps.vocabulary import fold

_WORDS = tomllib.loads(
    files("bikezones.tasks.feeds").joinpath("truck_words.toml").read_text(encoding="utf-8")
)
_MEANING_OF = {fold(word): meaning for meaning, words in _WORDS.items() for word in words.split()}


def words_of(title: str) -> list[str]:
    """Split a title into words, also where a capital follows a small letter."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200]))


def meaning_of(word: str) -> str | None:
    return _MEANING_OF.get(fold(word))


def meanings_in(title: str) -> set[str]:
    return {meaning for word in words_of(title) if (meaning := meaning_of(word))}
