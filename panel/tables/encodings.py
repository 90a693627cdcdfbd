"""Telling a text file's encoding. General detectors often miss short Polish files; counting Polish letters does not."""

import codecs
import io
import re
from collections import Counter
from typing import IO

CHOICES = {
    "utf-8": "UTF-8",
    "cp1250": "Windows-1250",
    "iso-8859-2": "ISO-8859-2",
    "cp852": "DOS (CP852)",
    "mac-latin2": "Macintosh",
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251",
    "utf-16-le": "UTF-16 LE",
    "utf-16-be": "UTF-16 BE",
    "utf-32-le": "UTF-32 LE",
    "utf-32-be": "UTF-32 BE",
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_LEGACY = ("cp1250", "iso-8859-2", "cp852", "mac-latin2", "cp1252")  # A tie goes to the earlier.
_POLISH = frozenset("ąćęłńóśźżĄĆĘŁŃÓŚŹŻ")
_PLAUSIBLE = frozenset("äöüßéáíúýčšžřěÄÖÜÉČŠŽŘ„”“’–—…€\xa0")
_WESTERN = frozenset("èàñãõøåçâô")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_EVIDENCE_WORDS = 20_000


def detect(file: IO[bytes]) -> str:
    """Reads on until it has seen enough letters outside ASCII, which may first appear far into the file."""
    file.seek(0)
    head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) // 4 and head[1 - offset :: 2].count(0) <= len(head) // 50:
            return encoding
    file.seek(0)
    words: list[bytes] = []
    while len(words) < _EVIDENCE_WORDS and (block := file.read(2**18) + file.readline(2**16)):
        if not block.isascii():
            words += _FOREIGN_WORD.findall(block)
    return _judge(words)


def _judge(words: list[bytes]) -> str:
    broken = sum("\ufffd" in word.decode(errors="replace") for word in words)
    if broken <= len(words) // 2:  # A stray byte does not change what the rest of the file is.
        return "utf-8"
    if sum(len(word) > 2 and min(word) >= 0x80 for word in words) > len(words) // 2:
        return "cp1251"  # Whole words without a Latin letter.
    counts = Counter(byte for word in words for byte in word if byte >= 0x80)

    def score(encoding: str) -> int:
        return sum(_weight(bytes([byte]).decode(encoding, "replace")) * count for byte, count in counts.items())

    return max(_LEGACY, key=score)


def _weight(character: str) -> int:
    return 4 if character in _POLISH else 2 if character in _PLAUSIBLE else 1 if character in _WESTERN else -4


def decode(data: bytes) -> str:
    """A whole small file, in whichever encoding it has."""
    return data.decode(detect(io.BytesIO(data)), "replace").removeprefix("\ufeff")


def decode_declared(data: bytes, charset: str | None) -> str:
    """By the charset that a MIME part names, unless it is missing or plainly wrong."""
    try:
        return data.decode(charset or "utf-8").removeprefix("\ufeff")
    except (LookupError, ValueError):
        return decode(data)
