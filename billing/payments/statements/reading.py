"""Recognising a statement's format and encoding, and handing it to the right parser."""

import re
from typing import IO

from django.utils.translation import gettext as _

from billing.payments.statements import camt, swift
from billing.payments.statements.entries import Statement, unreadable
from panel import bounds, conversions, money
from panel.tables import encodings

MAX_BYTES = 20 * 2**20
MAX_LIGHT_BYTES = 2**19  # Parsing takes tens of times the size, so a larger one is read in another process.


def read_statements(file: IO[bytes]) -> list[Statement]:
    """Read the statements in an MT940 or camt.053 file. Raise Refusal if any part of it is unreadable."""
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise unreadable(_("a statement may have at most 20 MB."))
    if len(data) <= MAX_LIGHT_BYTES:
        return _parse(data)
    try:
        return conversions.convert(_parse, data)
    except conversions.TooHeavy:
        raise unreadable(_("the statement has too many entries. Download a shorter period.")) from None


def _parse(data: bytes) -> list[Statement]:
    # 0xFF is PKO BP's empty subfield, not a letter to judge the code page by.
    text = encodings.decode(data if b"\0" in data[:100] else data.replace(b"\xff", b""))
    if text.lstrip().startswith("<"):
        statements = camt.read(text)
    else:
        statements = swift.read(text) if re.search(r"(^|[\r\n]):25:", text) else []
    if not statements:
        raise unreadable(_("this is neither an MT940 nor a camt.053 statement."))
    for statement in statements:
        for transfer in statement.transfers:
            is_amount = abs(transfer.amount) < 10**11 and transfer.amount == money.to_grosz(transfer.amount)
            if not is_amount or transfer.day < bounds.FIRST_DAY:
                raise unreadable(_("an entry has no readable amount or date."))
    return statements
