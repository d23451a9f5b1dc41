"""Work out a text file's encoding from all of its bytes."""

import codecs
import re
from typing import IO

from bikezones.tasks.dumps.vocabulary import VOCABULARY

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_SAMPLE_WORDS = 5000
_FOREIGN_WORD = re.compile(rb"[A-Za-z]?(?:[\x80-\xff][\x40-\x7e]?)+")

STRAY_BYTES = "bikezones-stray-bytes"


def _decode_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    """A stray byte in UTF-8 text was nearly always pasted from Windows."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _decode_stray_bytes)


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and max(even, odd) > len(head[:512]) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def likely_encodings(stream: IO[bytes], chosen: str | None) -> list[str]:
    """The encodings that could have written the file, the likeliest first."""
    stream.seek(0)
    if marked := marked_encoding(stream.read(512)):
        return [marked]
    stream.seek(0)
    words: set[bytes] = set()
    while len(words) < _SAMPLE_WORDS and (block := stream.read(_BLOCK) + stream.readline(_BLOCK)):
        if not block.isascii():
            words.update(_FOREIGN_WORD.findall(block))
    in_utf8 = sum(
        b"\xef\xbf\xbd" in word or "\ufffd" not in word.decode("utf-8", "replace") for word in words
    )
    if in_utf8 >= 0.7 * len(words):
        return ["utf-8"]
    if chosen:
        return [chosen]
    return sorted(VOCABULARY["code_pages"], key=lambda page: -_plausibility(words, page))


def _plausibility(words: set[bytes], page: str) -> float:
    """The share of the words that come out as ordinary writing in one of the code page's languages."""
    texts = [word.decode(page, "replace") for word in words]
    return max(
        sum(_is_written_in(text, script) for text in texts) / len(texts)
        for script in VOCABULARY["code_pages"][page]
    )


def _is_written_in(word: str, script: str) -> bool:
    letters = [letter for letter in word if not letter.isascii() and letter not in VOCABULARY["punctuation"]]
    if script in ("hangul", "hanzi"):
        # The everyday characters of each standard. Latin text read as either lands outside them.
        page, last = ("euc-kr", b"\xc8\xfe") if script == "hangul" else ("gb2312", b"\xd7\xf9")
        codes = [letter.encode(page, "replace") for letter in letters]
        return all(len(code) == 2 and b"\xb0\xa1" <= code <= last for code in codes)
    if script == "cyrillic":
        return len(letters) > 1 and all("а" <= letter.lower() <= "ї" for letter in letters)
    is_mostly_accents = len(letters) > 3 and len(letters) > len(word) - 2
    return not is_mostly_accents and all(letter.lower() in script for letter in letters)
