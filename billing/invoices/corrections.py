"""Correcting an invoice, which itself never changes."""

import dataclasses
from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.dates import Span
from billing.invoices import receivables
from billing.invoices.due import AT_ISSUE
from billing.invoices.issuing import announce, buyer_details, due_in, issue
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.ledger.models import Entry
from billing.ledger.postings import lock_books
from panel import bounds, money
from panel.errors import Refusal

PAYMENT_DAYS = 14


def latest_version(invoice: Document) -> Document:
    """Return the invoice's latest correction, or the invoice itself if it has none."""
    return invoice.followers.filter(kind=Document.Kind.CORRECTION).order_by("id").last() or invoice


def current_lines(invoice: Document) -> list[InvoiceLine]:
    """Return the invoice's lines as they stand after all its corrections."""
    return [line for line in latest_version(invoice).lines if not line.is_replaced]


@transaction.atomic
def correct(invoice: Document, amounts: Sequence[tuple[Decimal, Decimal]], reason: str, key: str) -> Document:
    """Issue a correction of a VAT invoice, or raise Refusal. A repeated key returns the first correction.

    `amounts` are each line's right quantity and price. The buyer's details are taken as they are now.
    """
    lock_books(invoice.customer_id)
    if earlier := Document.objects.of(invoice.customer_id).filter(key=key).first():
        return earlier
    if invoice.kind != Document.Kind.VAT:
        raise Refusal("not_correctable", _("Only a VAT invoice can be corrected."))
    before = current_lines(invoice)
    after = []
    for line, (quantity, price) in zip(before, amounts, strict=True):
        if (quantity, price) == (line.quantity, line.price):
            after.append(line)
        else:
            net = money.to_grosz(quantity * price)
            after.append(dataclasses.replace(line, quantity=quantity, price=price, net=net))
    customer = invoice.customer
    if after == before and buyer_details(customer) == latest_version(invoice).buyer:
        raise Refusal("nothing_to_correct", _("Nothing has changed, in the amounts or in the buyer's details."))
    if sum(line.net for line in after) < 0:
        raise Refusal("negative_invoice", _("An invoice cannot be corrected to less than zero."))
    for index, line in enumerate(after):
        if line != before[index]:
            issued = invoice.lines[index] if index < len(invoice.lines) else before[index]
            _check_line(issued, index, line.quantity, line.price)
    is_for_wrong_buyer = customer.nip != invoice.buyer["nip"]
    if is_for_wrong_buyer and any(line.net for line in after):
        raise Refusal(
            "buyer_changed", _("The buyer's NIP has changed. Correct this invoice to zero, and issue a new one.")
        )
    return restate(invoice, after, reason, key, is_for_wrong_buyer)


@transaction.atomic
def restate(
    invoice: Document, after: Sequence[InvoiceLine], reason: str, key: str, is_for_wrong_buyer: bool = False
) -> Document:
    """Issue and settle the correction that gives an invoice these lines. A repeated key returns the first one.

    A reduction first pays what is unpaid of the invoice, and the rest becomes credit. If 20.00 is unpaid and the gross
    amount falls by 50.00, the invoice is settled and the customer has 30.00 of credit.
    """
    customer = invoice.customer
    lock_books(customer.id)
    if earlier := Document.objects.of(customer).filter(key=key).first():
        return earlier
    correction = issue(
        customer,
        Document.Kind.CORRECTION,
        key,
        [*(dataclasses.replace(line, is_replaced=True) for line in current_lines(invoice)), *after],
        due_in(PAYMENT_DAYS),
        period=Span(invoice.period_from, invoice.period_to) if invoice.period_from and invoice.period_to else None,
        use_credit=False,
        sold_on=invoice.sold_on,
        refers_to=invoice,
        note=reason,
        buyer=buyer_details(customer) if customer.nip == invoice.buyer["nip"] else invoice.buyer,
        is_for_wrong_buyer=is_for_wrong_buyer,
    )
    if correction.gross < 0:
        receivables.change_credit(customer.id, -correction.gross, Entry.Kind.CORRECTION, correction.number)
        receivables.reduce(invoice, -correction.gross, correction.number)
    else:
        receivables.pay_from_credit(correction, timezone.localdate(), AT_ISSUE)
    announce(correction)
    return correction


def correct_to_zero(invoice: Document, reason: str, key: str) -> Document | None:
    """Correct every line of a VAT invoice to nothing. Return the correction, or None if it is at zero already."""
    lines = current_lines(invoice)
    if not any(line.net for line in lines):
        return None
    after = [dataclasses.replace(line, quantity=Decimal(0), net=money.ZERO) for line in lines]
    return restate(invoice, after, reason, key)


def _check_line(issued: InvoiceLine, index: int, quantity: Decimal, price: Decimal) -> None:
    """Raise Refusal unless the line that was issued can have this quantity and price."""
    if quantity < 0:
        raise Refusal("invalid_line", _("A quantity cannot be negative."), field=f"quantity_{index}")
    if price < 0 <= issued.price:
        message = _("Only a discount or a refund can have a negative price.")
        raise Refusal("invalid_line", message, field=f"price_{index}")
    most = max(bounds.MAX_AMOUNT, abs(issued.net))
    if abs(quantity * price) > most:
        message = _("The quantity times the price must not exceed %(most)s.") % {"most": money.display_sum(most)}
        raise Refusal("invalid_line", message, field=f"price_{index}")
