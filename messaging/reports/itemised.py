"""The itemised list behind an invoice or of a month. Its rows add up to the invoice's net total."""

from collections.abc import Generator, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.invoices import reissuing
from billing.invoices.models import Document
from billing.ledger.models import Account, Charge
from billing.offers.models import Destination
from billing.offers.rating import Service
from billing.packages.models import Package
from billing.periods.late import late_messages
from billing.periods.models import Closing
from messaging.sends.models import Message
from panel import money
from panel.tables.export import download

_COLUMNS = ("sent_at", "phone", "charge__service", "charge__destination", "parts", "charge__units", "charge__cost")


def for_document(document: Document, kind: str, *, with_recipients: bool = True) -> HttpResponseBase:
    """Answer with the file that lists an invoice's messages and its other lines.

    A package's invoice lists the messages that its units have paid for so far, at no further cost.
    """
    first = reissuing.first_invoice(document)
    closing = Closing.objects.of(document.customer_id).filter(document=first).first()
    selections = _billed_by(closing) if closing else _paid_by_packages_of(first)
    is_as_closed = closing and _use_on(document) == _use_on(first)  # One that was issued anew may have other amounts.

    def rows() -> Iterator[list[Any]]:
        month = closing.period if closing else None
        total = yield from _message_rows(selections, with_recipients, month, with_costs=bool(closing))
        others = [
            (line.description, -line.net if line.is_replaced else line.net)
            for line in document.lines
            if not (closing and line.is_usage)
        ]
        if closing and closing.covered:
            others.insert(0, (_("Messages covered by the monthly fee"), -closing.covered))
        rounding = document.net - total - sum(amount for _name, amount in others)
        if closing and not is_as_closed:
            others.append((_("Corrections of the earlier invoice"), rounding))
        elif rounding and abs(rounding) <= money.GROSZ / 2 * len(document.lines):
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
        for month, count in late_messages(customer, period).items():
            words = {"month": f"{month:%m.%Y}", "count": count}
            note = _("Also on this month's invoice: messages that were accepted in %(month)s and left later: %(count)d")
            yield _summary(note % words, money.ZERO)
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


def _use_on(invoice: Document) -> Decimal:
    return sum((line.net for line in invoice.lines if line.is_usage), money.ZERO)


def _paid_by_packages_of(invoice: Document) -> list[QuerySet[Message]]:
    """Select the messages that drew on the packages which an invoice sold. A package's key starts with its cause."""
    cause = invoice.key.replace("paid:", "order:", 1)  # The invoice for a paid order.
    packages = Package.objects.of(invoice.customer_id).filter(key__startswith=f"{cause}:")
    accounts = [str(account_id) for account_id in packages.values_list("account", flat=True)]
    if not (accounts and invoice.kind == Document.Kind.VAT):
        return []
    return [_sent(Charge.objects.of(invoice.customer_id).filter(draws__has_any_keys=accounts))]


def _prepaid_accounts(closing: Closing) -> list[str]:
    accounts = Account.objects.of(closing.customer_id).filter(kind=Account.Kind.MONEY)
    return [str(account_id) for account_id in accounts.values_list("id", flat=True)]


def _sent(charges: QuerySet[Charge]) -> QuerySet[Message]:
    # The sends are named too, because messages are indexed by them.
    found = Message.unscoped.filter(send__in=charges.values("send_id"), charge__in=charges).exclude(sent_at=None)
    return found.order_by("sent_at", "id")


def _message_rows(
    selections: list[QuerySet[Message]], with_recipients: bool, month: date | None = None, with_costs: bool = True
) -> Generator[list[Any], None, Decimal]:
    """Yield a row for each message, and return their cost. One from before `month` says when it was accepted."""
    accepted_in = _("%(service)s, accepted in %(month)s")
    services = {value: str(label) for value, label in Service.choices}
    destinations = {destination.id: str(destination) for destination in Destination.objects.all()}
    total = money.ZERO
    for messages in selections:
        rows = messages.values_list("charge__period", *_COLUMNS).iterator(5000)
        for period, sent_at, phone, service, destination, parts, units, cost in rows:
            name = services[service]
            if month and period != month:
                name = accepted_in % {"service": name, "month": f"{period:%m.%Y}"}
            billed = cost if with_costs else money.ZERO
            total += billed
            yield [sent_at, phone if with_recipients else "", name, destinations[destination], parts, units, billed]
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
