"""Issuing an invoice anew, after it was corrected to zero."""

import dataclasses

from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from billing.dates import Span
from billing.invoices.corrections import PAYMENT_DAYS, current_lines
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.ledger.postings import lock_books
from panel.errors import Refusal

KEY_PREFIX = "anew:"  # The id of the replaced invoice follows.


def replacement_of(invoice: Document) -> Document | None:
    """Return the invoice that was issued in this one's place, if any."""
    return Document.objects.of(invoice.customer_id).filter(key=f"{KEY_PREFIX}{invoice.id}").first()


def standing_invoice(invoice: Document) -> Document:
    """Return the invoice that bills this one's sale today: its last replacement, or else itself."""
    while replacement := replacement_of(invoice):
        invoice = replacement
    return invoice


def first_invoice(invoice: Document) -> Document:
    """Return the invoice that first billed this one's sale. Its key names the cause."""
    while invoice.key.startswith(KEY_PREFIX):
        invoice = Document.objects.of(invoice.customer_id).get(id=invoice.key.removeprefix(KEY_PREFIX))
    return invoice


def is_zeroed(invoice: Document) -> bool:
    """Tell whether corrections have left nothing of a VAT invoice that had a value."""
    return (
        invoice.kind == Document.Kind.VAT
        and any(line.net for line in invoice.lines)
        and not any(line.net for line in current_lines(invoice))
    )


def may_issue_anew(invoice: Document) -> bool:
    """Tell whether an invoice was corrected to zero, other than for a reversed payment, and is not replaced yet."""
    return is_zeroed(invoice) and not first_invoice(invoice).receivable.lost_payment and replacement_of(invoice) is None


def with_full_net(invoice: Document, lines: list[InvoiceLine]) -> list[InvoiceLine]:
    """Give each line of a version of the invoice its `full_net`. A correction keeps the lines in their places."""
    issued = invoice.lines
    return [
        dataclasses.replace(line, full_net=issued[index].net) if line.full_net is None and index < len(issued) else line
        for index, line in enumerate(lines)
    ]


def lines_before_zeroing(invoice: Document) -> list[InvoiceLine]:
    """Return the lines of the invoice's last version that had a value."""
    lines = invoice.lines
    for correction in invoice.followers.filter(kind=Document.Kind.CORRECTION).order_by("id"):
        after = [line for line in correction.lines if not line.is_replaced]
        if any(line.net for line in after):
            lines = after
    return with_full_net(invoice, lines)


@transaction.atomic
def issue_anew(invoice: Document, lines: list[InvoiceLine] | None = None) -> Document:
    """Issue a zeroed invoice again, to the customer's present details, or raise Refusal.

    By default it has the lines from before the zeroing. What was paid on the old one is credit by now, and so pays it.
    """
    lock_books(invoice.customer_id)
    if replacement := replacement_of(invoice):
        message = _("This invoice has been issued anew already, as %(number)s.") % {"number": replacement.number}
        raise Refusal("not_correctable", message, status=409)
    if not is_zeroed(invoice):
        raise Refusal("not_correctable", _("Only an invoice that was corrected to zero can be issued anew."))
    if first_invoice(invoice).receivable.lost_payment:
        raise Refusal("not_correctable", _("Its payment was reversed, and what it bought was taken back."))
    with translation.override(invoice.language):
        note = _("It replaces the invoice %(number)s, which was corrected to zero.") % {"number": invoice.number}
    return issue(
        invoice.customer,
        Document.Kind.VAT,
        f"{KEY_PREFIX}{invoice.id}",
        [line for line in lines or lines_before_zeroing(invoice) if line.quantity or line.full_net],
        due_in(PAYMENT_DAYS),
        period=Span(invoice.period_from, invoice.period_to) if invoice.period_from and invoice.period_to else None,
        sold_on=invoice.sold_on,
        note=note,
    )
