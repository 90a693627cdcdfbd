"""ISO 20022 camt.053, in any version."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from lxml import etree

from billing.payments.statements.entries import Statement, Transfer, bad_entry, checked, unreadable_line


def read(text: str) -> list[Statement]:
    """Parse every statement in a camt.053 file, or raise Refusal."""
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.strip().encode(), parser)
    except etree.XMLSyntaxError as error:
        raise unreadable_line(error.lineno or 1, _("the XML is damaged or cut short.")) from None
    return [_statement(element) for element in root.iter("{*}Stmt")]


def _find(element: Any, path: str) -> list[Any]:
    """Find elements by a path, in any namespace. A path that starts with a slash is looked for at any depth."""
    steps = "/".join(f"{{*}}{step}" for step in path.strip("/").split("/"))
    return element.findall(f".//{steps}" if path.startswith("/") else steps)


def _text(element: Any, *paths: str) -> str:
    """Return the text at the first of the paths that has any, with its white space tidied."""
    for path in paths:
        text = "".join("".join(found.itertext()) for found in _find(element, path))
        if text.strip():
            return " ".join(text.split())
    return ""


def _signed(element: Any) -> Decimal:
    """Read the amount of an entry or a balance: positive for a credit, and negative for a debit."""
    value = Decimal(_text(element, "Amt"))
    side = _text(element, "CdtDbtInd").upper()
    if not value.is_finite() or value < 0 or side not in ("CRDT", "DBIT"):
        raise ValueError(value)
    return value if side == "CRDT" else -value


def _statement(element: Any) -> Statement:
    try:
        balances = {_text(balance, "Tp"): _signed(balance) for balance in _find(element, "Bal")}
    except (ValueError, ArithmeticError):
        raise unreadable_line(element.sourceline, _("a balance cannot be read.")) from None
    opening = balances.get("OPBD", balances.get("PRCD"))
    closing = balances.get("CLBD")
    statement = Statement("camt.053", _text(element, "Acct/Id"))
    statement.change = None if opening is None or closing is None else closing - opening
    for entry in _find(element, "Ntry"):
        if _text(entry, "Sts").upper() in ("BOOK", ""):
            try:
                statement.transfers += [checked(transfer, entry.sourceline) for transfer in _transfers(entry)]
            except (ValueError, ArithmeticError):
                raise bad_entry(entry.sourceline) from None
    return statement


def _transfers(entry: Any) -> Iterator[Transfer]:
    """Yield an entry's transfers. An entry may be a batch of several transfers, each with its own amount."""
    total = _signed(entry)
    details = _find(entry, "NtryDtls/TxDtls")
    amounts = [Decimal(_text(detail, "Amt", "AmtDtls/TxAmt/Amt") or 0).copy_sign(total) for detail in details]
    is_batch = len(details) > 1 and sum(amounts) == total
    for amount, source in zip(amounts, details, strict=True) if is_batch else [(total, entry)]:
        yield Transfer(
            date.fromisoformat(_text(entry, "BookgDt", "ValDt")[:10]),
            amount,
            _find(entry, "Amt")[0].get("Ccy", "PLN"),
            _text(source, "/RmtInf/Ustrd", "/RmtInf/Strd/CdtrRefInf/Ref", "AddtlNtryInf"),
            _text(source, "/Dbtr/Nm", "/Dbtr/Pty/Nm"),
            _text(source, "/DbtrAcct/Id"),
            _text(entry, "AcctSvcrRef", "NtryRef"),
            _text(entry, "RvslInd").lower() in ("true", "1"),
        )
