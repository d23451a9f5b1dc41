"""Detect the encoding of a text file from the non-ASCII words found anywhere in it."""

import codecs
import re
from typing import IO

from bikezones.tasks.dumps.vocabulary import VOCABULARY

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_SAMPLE_WORDS = 5000
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]?(?:[\x80-\xff][\x40-\x7e]?)+")
# For each East Asian script: a codec, and the first and last code of its commonly used characters.
# Text that is decoded with the wrong code page mostly falls outside this range.
_COMMON_CHARACTERS = {
    "hangul": ("euc-kr", b"\xb0\xa1", b"\xc8\xfe"),
    "hanzi": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "japanese": ("cp932", b"\x81\x5b", b"\x98\x72"),
    "traditional": ("cp950", b"\xa4\x40", b"\xc6\x7e"),
}

STRAY_BYTES = "bikezones-stray-bytes"


def _decode_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are invalid in UTF-8 text. This is the codec error handler STRAY_BYTES.

    A single invalid byte was nearly always pasted from Windows, so it is read as CP1252. The remains of a
    damaged multi-byte character become the replacement character.
    """
    assert isinstance(error, UnicodeDecodeError)
    around = error.object[max(error.start - 1, 0) : error.end + 1]
    if sum(byte > 127 for byte in around) > 1 or error.object[error.start] in b"\xc2\xc3":
        return "\ufffd", error.end
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _decode_stray_bytes)


def marked_encoding(head: bytes) -> str | None:
    """Return the Unicode encoding shown by a byte order mark or by the zero bytes of UTF-16, or else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and max(even, odd) > len(head[:512]) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def likely_encodings(stream: IO[bytes], chosen: str | None) -> list[str]:
    """Return the possible encodings of the file, the most likely first.

    `chosen` is the user's setting. It applies only if the file is not Unicode.
    """
    stream.seek(0)
    if marked := marked_encoding(stream.read(512)):
        return [marked]
    stream.seek(0)
    words: set[bytes] = set()
    while len(words) < _SAMPLE_WORDS and (block := stream.read(_BLOCK) + stream.readline(_BLOCK)):
        if not block.isascii():
            words.update(_NON_ASCII_WORD.findall(block))
    if sum(map(_is_utf8, words)) >= 0.7 * len(words):
        return ["utf-8"]
    if chosen:
        return [chosen]
    # charset-normalizer is not used, because a few station names are too little text for it. Version 3.5.3 fails
    # 2 of the 12 encoding tests (Spanish in CP1252, Chinese in GBK), even when it is given only these code pages
    # and only the non-ASCII cells. Given the whole file, it also fails on Russian in CP1251.
    return sorted(VOCABULARY["code_pages"], key=lambda page: -_plausibility(words, page))


def _is_utf8(word: bytes) -> bool:
    """Return whether a word is UTF-8. A damaged character is allowed if there are more intact ones."""
    text = word.decode("utf-8", "replace")
    whole = sum(len(letter.encode()) > 2 for letter in text.replace("\ufffd", ""))
    return b"\xef\xbf\xbd" in word or "\ufffd" not in text or whole > text.count("\ufffd")


def _plausibility(words: set[bytes], page: str) -> float:
    """Return the share of the words that decode to ordinary text in the code page's best-fitting language."""
    texts = [word.decode(page, "replace") for word in words]
    return max(
        sum(_is_written_in(text, script) for text in texts) / len(texts)
        for script in VOCABULARY["code_pages"][page]
    )


def _is_written_in(word: str, script: str) -> bool:
    letters = [letter for letter in word if not letter.isascii() and letter not in VOCABULARY["punctuation"]]
    if script in _COMMON_CHARACTERS:
        page, first, last = _COMMON_CHARACTERS[script]
        codes = [letter.encode(page, "replace") for letter in letters]
        return all(len(code) == 2 and first <= code <= last for code in codes)
    if script == "cyrillic":
        return len(letters) > 1 and all("а" <= letter.lower() <= "ї" for letter in letters)
    is_mostly_accents = len(letters) > 3 and len(letters) > len(word) - 2
    return not is_mostly_accents and all(letter.lower() in script for letter in letters)
