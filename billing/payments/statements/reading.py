"""Recognising a statement's format and encoding, and handing it to the right parser."""

import re
from typing import IO

from django.utils.translation import gettext as _

from billing.payments.statements import camt, swift, table
from billing.payments.statements.entries import Statement, too_many_entries, unreadable
from panel import conversions
from panel.tables import encodings

MAX_BYTES = 20 * 2**20
MAX_LIGHT_BYTES = 2**19  # Parsing takes tens of times the size, so a larger one is read in another process.
_SWIFT_TAG = re.compile(r"(^|[\r\n])[ \t]*:(25|60F|61):")


def read_statements(file: IO[bytes]) -> list[Statement]:
    """Read the statements in an MT940, camt.053 or CSV file. Raise Refusal if any part of it is unreadable."""
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise unreadable(_("a statement may have at most 20 MB."))
    start = encodings.decode(data[: 2**16])
    if not (_is_xml(start) or _SWIFT_TAG.search(start)):
        statements = table.read(data)
    elif len(data) <= MAX_LIGHT_BYTES:
        statements = _parse(data)
    else:
        try:
            statements = conversions.convert(_parse, data)
        except conversions.TooHeavy:
            raise too_many_entries() from None
    if not statements:
        raise unreadable(_("this is neither MT940, camt.053 nor a table with headings for the date, amount and title."))
    return statements


def _is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def _parse(data: bytes) -> list[Statement]:
    # 0xFF is PKO BP's empty subfield, not a letter to judge the code page by.
    text = encodings.decode(data if b"\0" in data[:100] else data.replace(b"\xff", b""))
    return camt.read(text) if _is_xml(text) else swift.read(text)
