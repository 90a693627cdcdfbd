"""An SMS as octets: its data coding and its user data header (3GPP TS 23.038 and 23.040)."""

from typing import NamedTuple

from messaging.text import gsm, tidy, wap
from messaging.text.parts import Encoding, Parts

FLASH = 0x10
_CODINGS = {Encoding.GSM7: 0x00, Encoding.BINARY: 0x04, Encoding.UCS2: 0x08}
_SMPP_CHARSETS = {1: "ascii", 3: "latin-1", 6: "iso-8859-5", 7: "iso-8859-8"}


class Segment(NamedTuple):
    """One part as a carrier takes it: its data coding, and its octets with any header in front."""

    coding: int
    has_header: bool
    data: bytes


class Position(NamedTuple):
    """A part's place in a long message."""

    reference: int
    total: int
    number: int


def segment(parts: Parts, number: int, reference: int, flash: bool = False) -> Segment:
    """Build part `number`, counted from 1, with its header. A phone joins the parts that share a reference."""
    header = wap.PORTS_HEADER if parts.encoding == Encoding.BINARY else b""
    if len(parts) > 1:
        header += bytes((0, 3, reference % 256, len(parts), number))
    data = (bytes([len(header)]) + header if header else b"") + parts.payloads[number - 1]
    return Segment(FLASH if flash else _CODINGS[parts.encoding], bool(header), data)


def read_header(data: bytes) -> tuple[Position | None, bytes]:
    """Split user data that starts with a header into its position, if it names one, and its payload."""
    end = 1 + data[0] if data else 0
    header = data[1:end]
    position = None
    while len(header) >= 2:
        kind, size = header[:2]
        element = header[2 : 2 + size]
        header = header[2 + size :]
        if (kind, len(element)) in ((0x00, 3), (0x08, 4)):  # A reference of 8 bits, or of 16.
            position = Position(int.from_bytes(element[:-2]), element[-2], element[-1])
    return position, data[end:]


def decode(payload: bytes, coding: int) -> str:
    """Decode the payload of a whole message by its data coding. Binary data is given in hexadecimal."""
    if coding in _SMPP_CHARSETS:
        return tidy.storable(payload.decode(_SMPP_CHARSETS[coding], errors="replace"))
    if _alphabet(coding) == 0x08:
        return tidy.storable(payload.decode("utf-16-be", errors="replace"))
    return payload.hex() if is_binary(coding) else gsm.decode(payload)


def _alphabet(coding: int) -> int:
    """Return the alphabet that a data coding names: 0x00 for GSM-7, 0x04 for binary and 0x08 for UCS-2."""
    group = coding >> 4
    if group < 0x8:
        return coding & 0x0C
    if group == 0xF:
        return coding & 0x04
    return 0x08 if group == 0xE else 0x00


def is_binary(coding: int) -> bool:
    """Whether a data coding means binary data, and not text."""
    return coding not in _SMPP_CHARSETS and (_alphabet(coding) == 0x04 or coding == 2)


def is_flash(coding: int) -> bool:
    """Whether a data coding means a flash message, which a phone shows at once and does not keep."""
    return coding >> 4 in (0x1, 0xF) and not coding & 0x03
