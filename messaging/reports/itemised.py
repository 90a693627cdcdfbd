"""The itemised list behind an invoice or of a month. Its rows add up to the invoice's net total."""

from collections.abc import Generator, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.invoices.models import Document
from billing.ledger.models import Account, Charge
from billing.offers.models import Destination
from billing.offers.rating import Service
from billing.periods.models import Closing
from messaging.sends.models import Message
from panel import money
from panel.tables.export import download

_COLUMNS = ("sent_at", "phone", "charge__service", "charge__destination", "parts", "charge__units", "charge__cost")


def for_document(document: Document, kind: str, *, with_recipients: bool = True) -> HttpResponseBase:
    """Answer with the file that lists an invoice's messages and its other lines."""
    closing = Closing.objects.of(document.customer_id).filter(document=document).first()
    selections = _billed_by(closing) if closing else []

    def rows() -> Iterator[list[Any]]:
        total = yield from _message_rows(selections, with_recipients)
        others = [
            (line.description, -line.net if line.is_replaced else line.net)
            for line in document.lines
            if not (closing and line.is_usage)
        ]
        if closing and closing.covered:
            others.insert(0, (_("Messages covered by the monthly fee"), -closing.covered))
        rounding = document.net - total - sum(amount for _name, amount in others)
        if rounding and abs(rounding) <= money.GROSZ / 2 * len(document.lines):
            others.append((_("Rounding of the invoice's lines"), rounding))
        for name, amount in others:
            yield _summary(name, amount)
        yield _summary(_("Total"), total + sum(amount for _name, amount in others))

    return _download(document.number.replace("/", "-"), kind, rows(), selections)


def for_month(customer: Customer, period: date, kind: str, *, with_recipients: bool = True) -> HttpResponseBase:
    """Answer with the file of every charged message that was reserved in the month, however it is paid for."""
    selections = [_sent(Charge.objects.of(customer).filter(period=period))]

    def rows() -> Iterator[list[Any]]:
        total = yield from _message_rows(selections, with_recipients)
        yield _summary(_("Total"), total)

    return _download(f"{period:%Y-%m}", kind, rows(), selections)


def _billed_by(closing: Closing) -> list[QuerySet[Message]]:
    stragglers = list(closing.stragglers.order_by("id"))
    month = Charge.objects.of(closing.customer_id).filter(contract=closing.contract_id, period=closing.period)
    # Money from a prepaid balance was invoiced when it was topped up.
    whole = month.exclude(id__in=[straggler.charge_id for straggler in stragglers]).exclude(
        draws__has_any_keys=_prepaid_accounts(closing)
    )
    return [
        _sent(whole),
        *(
            _sent(Charge.unscoped.filter(id=straggler.charge_id))[straggler.after : straggler.upto]
            for straggler in stragglers
        ),
    ]


def _prepaid_accounts(closing: Closing) -> list[str]:
    accounts = Account.objects.of(closing.customer_id).filter(kind=Account.Kind.MONEY)
    return [str(account_id) for account_id in accounts.values_list("id", flat=True)]


def _sent(charges: QuerySet[Charge]) -> QuerySet[Message]:
    # The sends are named too, because messages are indexed by them.
    found = Message.unscoped.filter(send__in=charges.values("send_id"), charge__in=charges).exclude(sent_at=None)
    return found.order_by("sent_at", "id")


def _message_rows(selections: list[QuerySet[Message]], with_recipients: bool) -> Generator[list[Any], None, Decimal]:
    services = {value: str(label) for value, label in Service.choices}
    destinations = {destination.id: str(destination) for destination in Destination.objects.all()}
    total = money.ZERO
    for messages in selections:
        for sent_at, phone, service, destination, *figures in messages.values_list(*_COLUMNS).iterator(5000):
            total += figures[-1]
            yield [sent_at, phone if with_recipients else "", services[service], destinations[destination], *figures]
    return total


def _summary(name: str, amount: Decimal) -> list[Any]:
    return [None, None, name, None, None, None, amount]


def _download(name: str, kind: str, rows: Iterator[list[Any]], selections: list[QuerySet[Message]]) -> HttpResponseBase:
    headings = [
        _("Time"),
        _("Recipient"),
        _("Service"),
        _("Destination"),
        _("Parts"),
        _("Package units"),
        _("Net cost"),
    ]
    count = sum(messages.count() for messages in selections) + 100 if kind == "xlsx" else 0
    return download(_("itemised") + f"-{name}", kind, headings, rows, count)
