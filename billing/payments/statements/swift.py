"""MT940 and MT942.

Polish banks depart from the standard in envelopes, statement numbers and decimal marks. So the fields that hold money
are read strictly, and those that we do not need are not read at all.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.payments.statements.details import read_details
from billing.payments.statements.entries import Statement, Transfer, bad_entry, checked, unreadable_line
from panel.errors import Refusal

_CONTROLS = re.compile("[\x00-\x08\x1a\ufeff]")
_ENVELOPE = re.compile(r"\s*(-\s*$|-?\}(?=\s*$|\s*\{)|\{[1-5S]:|\{(?=:20:)).*?(?=:20:|$)")
_TAG = re.compile(r"\s*:(13D?|2[0158][A-Z]?|34F|6[0-5][A-Z]?|86|90[CD]|NS):", re.IGNORECASE)
_AMOUNT = r"(?P<amount>[0-9]{1,15}(?:[,.][0-9]{0,6})?)"
_BALANCE = re.compile(rf"(?P<mark>[CD])[0-9]{{6}}(?P<currency>[A-Z]{{3}}) *{_AMOUNT} *-?\}}?", re.IGNORECASE)
_ENTRY = re.compile(
    rf"""(?P<valued>[0-9]{{6}}) (?P<booked>[0-9]{{4}})? \s*
         (?P<mark>R?[CD]) [A-Z]? \s*  # The letter is the currency's third.
         {_AMOUNT}
         (?: \s*[A-Z][A-Z0-9 ]{{3}} | \s*[NSF][A-Z0-9]*$ | $ | (?=//) )  # The kind of transfer, if there is one.
         (?: .{{0,16}}? // (?P<reference>.{{0,23}}) )?""",
    re.IGNORECASE | re.VERBOSE,
)
_ENTRY_WITHOUT_TAG = re.compile(r".{0,5}[0-9]{6}R?[CD][A-Z]?[0-9]+,[0-9]*([NSF]|$)|.{0,5}[0-9]{10}R?[CD][A-Z]?[0-9]+,")


@dataclass
class _Field:
    """A tag with its text. An entry, field 61, also gets the lines of its details, field 86."""

    line: int
    tag: str
    value: str
    more: list[str]


def read(text: str) -> list[Statement]:
    """Parse every statement in an MT940 file. Raise Refusal if an entry or a closing balance is lost."""
    statements: list[Statement] = []
    pause = None  # The balance at which the last page broke off.
    has_start = False
    for page in _pages(_fields(text)):
        statement = _statement(page, statements[-1].account if statements else "")
        opening = _first(page, "60")
        if pause and opening and _balance(opening) == _balance(pause) and statement.account == statements[-1].account:
            _append(statement, statements[-1])
        elif pause and has_start:
            raise _cut_short(pause)
        else:
            statements.append(statement)
            has_start = _first(page, "60F") is not None
        pause = _first(page, "62M")
    if pause and has_start:
        raise _cut_short(pause)
    return statements


def _cut_short(last: _Field) -> Refusal:
    return unreadable_line(last.line, _("the statement is cut short. Download it again."))


def _lines(text: str) -> list[str]:
    """Split a file into lines. A blank at a line's end belongs to a title, unless every line is padded so."""
    lines = re.split(r"\r*\n|\r", _CONTROLS.sub("", text))
    is_padded = all(line.endswith((" ", "\t")) for line in lines if line.startswith(":"))
    return [line.rstrip(" \t") for line in lines] if is_padded else lines


def _fields(text: str) -> Iterator[_Field]:
    """Yield a file's fields, without the envelopes around them."""
    field = None
    takes_text = False
    for number, line in enumerate(_lines(text), 1):
        if envelope := _ENVELOPE.match(line):
            line = line[envelope.end() :]
        found = _TAG.match(line)
        if not found:
            if _ENTRY_WITHOUT_TAG.match(line) or (":86:" in line and not takes_text):
                raise unreadable_line(number, _("a line of the MT940 statement is damaged."), line)
            if field and takes_text and line.strip():
                field.more.append(line)
            continue
        tag, value = found[1].upper(), line[found.end() :]
        takes_text = tag == "86"
        if field and takes_text:
            field.more.append(value)
        elif tag != "NS":  # A bank's own note may stand between an entry and its details.
            if field:
                yield field
            field = _Field(number, tag, value.strip(), [])
    if field:
        yield field


def _pages(fields: Iterator[_Field]) -> Iterator[list[_Field]]:
    """Group fields into pages: whole statements, or the parts of a long one."""
    page: list[_Field] = []
    for field in fields:
        kind = field.tag[:2]
        if kind in ("20", "25", "60") and _first(page, kind, "60", "61", "62"):
            yield page
            page = []
        page.append(field)
    if page:
        yield page


def _first(page: list[_Field], *tags: str) -> _Field | None:
    return next((field for field in page if field.tag.startswith(tags)), None)


def _statement(page: list[_Field], last_account: str) -> Statement:
    """Read one page. If it names no account, it is on the account of the page before."""
    named = _first(page, "25")
    account = named.value if named else last_account
    if not account:
        raise unreadable_line(page[0].line, _("the statement does not name its account, in the field :25:."))
    opening, closing = _first(page, "60"), _first(page, "62")
    is_intraday = _first(page, "13", "34", "90") is not None
    if not closing and (opening or not (is_intraday or _first(page, "61"))):
        raise _cut_short(page[-1])
    statement = Statement("mt940", account)
    currency = "PLN"
    if balance := opening or closing:
        currency = _balance(balance)[1]
    elif floor := _first(page, "34"):
        currency = floor.value[:3].upper()
    if opening and closing:
        statement.change = _balance(closing)[0] - _balance(opening)[0]
    statement.transfers = [_transfer(field, currency, account) for field in page if field.tag.startswith("61")]
    return statement


def _append(part: Statement, whole: Statement) -> None:
    whole.transfers += part.transfers
    whole.change = None if whole.change is None or part.change is None else whole.change + part.change


def _balance(field: _Field) -> tuple[Decimal, str]:
    """Read a balance's amount and currency."""
    found = _BALANCE.fullmatch(field.value)
    if not found:
        raise unreadable_line(field.line, _("a balance cannot be read."), field.value)
    return _signed(found), found["currency"].upper()


def _signed(found: re.Match[str]) -> Decimal:
    """Read an amount with its mark. A credit and a reversed debit add money."""
    amount = Decimal(found["amount"].replace(",", "."))
    return amount if found["mark"].upper() in ("C", "RD") else -amount


def _transfer(field: _Field, currency: str, account: str) -> Transfer:
    found = _ENTRY.match(field.value)
    if not found:
        raise unreadable_line(field.line, _("a line of the MT940 statement is damaged."), field.value)
    try:
        day = _booking_day(found["valued"], found["booked"])
    except ValueError:
        raise bad_entry(field.line, field.value) from None
    transfer = Transfer(
        day,
        _signed(found),
        currency,
        *read_details("\n".join(field.more), account),
        bank_reference=found["reference"] or "",
        is_reversal=found["mark"].upper().startswith("R"),
    )
    return checked(transfer, field.line)


def _booking_day(valued: str, booked: str | None) -> date:
    """Make a day of the value date, YYMMDD, and the booking date, MMDD, which may be in the next or the last year."""
    year = 2000 + int(valued[:2])
    booked = booked or valued[2:]
    months_later = int(booked[:2]) - int(valued[2:4])
    if abs(months_later) > 6:
        year += 1 if months_later < 0 else -1
    return date(year, int(booked[:2]), int(booked[2:]))
