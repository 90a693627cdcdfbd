"""Cutting a text into SMS parts. The counter, the bill and the wire all use this one result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum

import regex

from messaging.text import gsm, wap


class Encoding(StrEnum):
    """How an SMS is encoded, which decides how much one part holds. One character outside GSM-7 makes it UCS-2."""

    GSM7 = "gsm7"
    UCS2 = "ucs2"
    BINARY = "binary"
    NONE = "none"  # It is not an SMS.


# Units in a message of one part, and in each part of a longer one, whose header takes some room.
CAPACITY = {Encoding.GSM7: (160, 153), Encoding.UCS2: (70, 67), Encoding.BINARY: (133, 128), Encoding.NONE: (0, 0)}
UNIT_BYTES = {Encoding.GSM7: 1, Encoding.UCS2: 2, Encoding.BINARY: 1, Encoding.NONE: 1}


@dataclass(frozen=True)
class Parts:
    """A message, encoded and cut into the parts that are sent and billed. Its length is their number."""

    encoding: Encoding
    payloads: tuple[bytes, ...]

    def __len__(self) -> int:
        return len(self.payloads)

    @property
    def units(self) -> int:
        """The length of the whole message in its encoding's units: septets, 16-bit units or bytes."""
        return sum(map(len, self.payloads)) // UNIT_BYTES[self.encoding]

    @property
    def units_left(self) -> int:
        """How many more units the last part can take."""
        single, per_part = CAPACITY[self.encoding]
        return (single if len(self) == 1 else per_part) - len(self.payloads[-1]) // UNIT_BYTES[self.encoding]


def uncut(units: int = 1) -> Parts:
    """Return the `Parts` of a message that is not cut: it is billed by its units, and handed over as one."""
    return Parts(Encoding.NONE, (b"",) * units)


def split(text: str, wap_url: str = "") -> Parts:
    """Encode a text in the most compact way that fits it, and cut it into parts without breaking a character.

    With `wap_url` it is a WAP Push, and the text is the link's title.
    """
    if wap_url:
        encoding = Encoding.BINARY
        whole = wap.service_indication(wap_url, text)
    elif gsm.fits(text):
        encoding = Encoding.GSM7
        whole = gsm.encode(text)
    else:
        encoding = Encoding.UCS2
        whole = _utf16(text)
    single, per_part = (units * UNIT_BYTES[encoding] for units in CAPACITY[encoding])
    if len(whole) <= single:
        return Parts(encoding, (whole,))
    cuts = range(per_part, len(whole), per_part)
    if wap_url or all(_is_clean_cut(whole, cut, encoding) for cut in cuts):
        return Parts(encoding, tuple(whole[start : start + per_part] for start in (0, *cuts)))
    payloads = [b""]
    for piece in _characters(text, gsm.encode if encoding == Encoding.GSM7 else _utf16, per_part):
        if len(payloads[-1]) + len(piece) > per_part:
            payloads.append(b"")
        payloads[-1] += piece
    return Parts(encoding, tuple(payloads))


def _is_clean_cut(whole: bytes, cut: int, encoding: Encoding) -> bool:
    """A quick test that the cut falls between two plain letters, as it nearly always does."""
    if encoding == Encoding.GSM7:
        return whole[cut - 1] not in b"\x1b\r"
    return whole[cut - 2] < 3 and whole[cut] < 3 and whole[cut - 2 : cut] != b"\0\r"


def _utf16(text: str) -> bytes:
    return text.encode("utf-16-be")


def _characters(text: str, encode: Callable[[str], bytes], max_bytes: int) -> Iterator[bytes]:
    """Yield a text's characters, encoded.

    What a reader sees as one character, such as a flag or CR LF, stays whole if any part can hold it.
    """
    for cluster in regex.findall(r"\X", text):
        whole = encode(cluster)
        if len(whole) <= max_bytes:
            yield whole
        else:
            yield from map(encode, cluster)
