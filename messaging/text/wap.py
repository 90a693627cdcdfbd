"""WAP Push: a link with a title, as a Service Indication (WAP-167) in a WSP push."""

import re

PORTS_HEADER = bytes.fromhex("05 04 0b84 23f0")  # To port 2948, from port 9200.

_PUSH = bytes.fromhex("01 06 01 ae")  # Transaction 1, push, one header byte: application/vnd.wap.sic.
_DOCUMENT = bytes.fromhex("02 05 6a 00 45 c6")  # WBXML 1.2, SI 1.0, UTF-8, no strings, <si><indication
_SCHEMES = {"http": b"\x0c", "https": b"\x0e"}
_SIGNAL_MEDIUM = b"\x07"
_END = b"\x01"
_OURS = re.compile(re.escape(_PUSH + _DOCUMENT) + rb"([\x0c\x0e])\x03([^\0]*)\0\x07\x01\x03([^\0]*)\0")


def service_indication(url: str, title: str) -> bytes:
    """Encode a link and its title as the payload of a WAP Push."""
    scheme, _, rest = url.partition("://")
    attributes = _SCHEMES[scheme.lower()] + _string(rest) + _SIGNAL_MEDIUM + _END
    return _PUSH + _DOCUMENT + attributes + _string(title) + _END + _END


def read(payload: bytes) -> tuple[str, str] | None:
    """Return the link and title of a push that `service_indication` made, or None for any other payload."""
    found = _OURS.match(payload)
    if not found:
        return None
    scheme = "http" if found[1] == _SCHEMES["http"] else "https"
    return f"{scheme}://{found[2].decode(errors='replace')}", found[3].decode(errors="replace")


def _string(text: str) -> bytes:
    return b"\x03" + text.encode() + b"\0"
