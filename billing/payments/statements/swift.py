"""MT940 and MT942. The library reads the tags; each Polish bank lays out field 86 in its own way."""

import io
import re
from datetime import date

import mt940
from django.utils.translation import gettext as _

from billing.payments.statements.entries import Statement, Transfer, unreadable

_OPTIONS = mt940.Options(reversal_sign=True, unbounded_details=True, case_insensitive_marks=True)
_MARKER = re.compile(r"([~^?<>])[0-9]{2}")
_KEYS = re.compile(r"(Z RACH\.|OD|TYT\.|TNR|ID IPH|DATA STEMPLA|WALUTA):")
_BLANK = "\xa0˙ˇÿ\ufffd"  # PKO BP's empty subfield, byte 0xFF, in each code page.


def read(text: str) -> list[Statement]:
    """Parse every statement in an MT940 file. Raise Refusal if an entry or a closing balance is lost."""
    without_controls = re.sub("[\x00-\x08\x1a]", "", text)
    text = "\n".join(line.rstrip() for line in re.split(r"\r\n|[\r\n]", without_controls) if line.strip())
    try:
        parsed = mt940.parse_statements(
            io.StringIO(text), processors={"post_transaction_details": []}, options=_OPTIONS
        )
        statements = [_statement(statement) for statement in parsed]
    except Exception:  # The library raises whatever its parts do.
        raise unreadable(_("a line of the MT940 statement is damaged.")) from None
    if sum(len(statement.transfers) for statement in statements) != len(re.findall(r"^\s*:61:", text, re.MULTILINE)):
        raise unreadable(_("a line of the MT940 statement is damaged."))
    if len(re.findall("^:60[FM]:", text, re.MULTILINE)) > len(re.findall("^:62[FM]:", text, re.MULTILINE)):
        raise unreadable(_("the statement is cut short. Download it again."))
    return statements


def _statement(parsed: mt940.models.Transactions) -> Statement:
    opening, closing = (
        parsed.data.get(f"final_{end}_balance") or parsed.data.get(f"intermediate_{end}_balance")
        for end in ("opening", "closing")
    )
    statement = Statement("mt940", parsed.data.get("account_identification", ""))
    statement.change = closing.amount.amount - opening.amount.amount if opening and closing else None
    for entry in (transaction.data for transaction in parsed):
        day = entry.get("entry_date") or entry["date"]
        statement.transfers.append(
            Transfer(
                date(day.year, day.month, day.day),
                entry["amount"].amount,
                entry["amount"].currency or "PLN",
                *read_details(entry.get("transaction_details", "")),
                bank_reference=entry.get("bank_reference") or "",
                is_reversal=entry["status"].upper().startswith("R"),
            )
        )
    return statement


def read_details(details: str) -> tuple[str, str, str]:
    """Split field 86, the details of a transfer, into the title, the payer and the payer's account."""
    if "TYT.:" in (spaced := " ".join(details.split())):
        _start, *pieces = _KEYS.split(spaced)
        keyed = {key: value.strip(" ;") for key, value in zip(pieces[::2], pieces[1::2], strict=True)}
        return keyed["TYT."], keyed.get("OD", ""), keyed.get("Z RACH.", "")
    # A line may break anywhere, even inside a subfield's marker.
    joined = details.replace("\n", "")
    markers = _MARKER.findall(joined)
    if len(markers) < 2:
        return spaced, "", ""
    _start, *pieces = re.split(re.escape(max(markers, key=markers.count)) + "([0-9]{2})", joined)
    subfields = sorted(
        (int(number), value.strip(_BLANK)) for number, value in zip(pieces[::2], pieces[1::2], strict=True)
    )

    def text(*numbers: int) -> str:
        return " ".join("".join(value for number, value in subfields if number in numbers).split())

    # In the layouts with ~ and <, 27 to 29 hold the payer and their account, not the title.
    title_ends = 27 if markers[0] in "~<" else 30
    return text(*range(20, title_ends)), text(32, 33) or text(27, 28), text(38) or text(31)
