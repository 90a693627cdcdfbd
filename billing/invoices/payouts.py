"""Recording credit that staff have sent back to a customer."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.invoices import receivables
from billing.invoices.corrections import PAYMENT_DAYS
from billing.invoices.issuing import announce, due_in, issue
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Document, Payout
from billing.ledger.models import Entry
from billing.ledger.postings import lock_books
from panel import bounds, money
from panel.errors import Refusal


@transaction.atomic
def record(customer: Customer, amount: Decimal, day: date, note: str, key: str) -> Payout:
    """Take a gross amount that was sent back off the customer's credit. A repeated key returns the first record."""
    lock_books(customer.id)
    if earlier := Payout.objects.of(customer).filter(key=key).first():
        return earlier
    bounds.check_day(day, "day", last=timezone.localdate())
    credit = receivables.credit_of(customer)
    if not 0 < amount <= credit:
        message = _("A refund must be above zero, and at most the customer's credit, which is %(credit)s.")
        raise Refusal("invalid_refund", message % {"credit": money.display_sum(credit)}, field="amount")
    payout = Payout.objects.create(customer=customer, amount=amount, day=day, note=note, key=key)
    receivables.change_credit(customer.id, -amount, Entry.Kind.REFUND, f"payout:{payout.id}")
    return payout


@transaction.atomic
def undo(payout: Payout) -> None:
    """Give the credit back, for a refund that was recorded by mistake or that the bank returned."""
    lock_books(payout.customer_id)
    if not Payout.unscoped.filter(id=payout.id, undone_on=None).update(undone_on=timezone.localdate()):
        raise Refusal("refund_undone", _("This refund has been undone already."), status=409)
    receivables.change_credit(payout.customer_id, payout.amount, Entry.Kind.REFUND, f"payout:{payout.id}:undone")
    receivables.pay_debts(payout.customer_id, timezone.localdate())


def reclaim(customer: Customer, amount: Decimal, source: str, key: str) -> None:
    """Demand back, by a debit note, what was refunded out of a payment that is being reversed.

    The note takes the payment's place as the source of that money. The caller holds the books lock.
    """
    with translation.override(customer.language):
        description = _("Money that we sent back out of a payment which was then reversed")
    line = InvoiceLine.of(description, amount, kind=LineKind.RECLAIMED, source=source)
    due = due_in(PAYMENT_DAYS)
    note = issue(customer, Document.Kind.DEBIT_NOTE, f"reclaimed:{key}", [line], due, use_credit=False)
    receivables.change_credit(customer.id, amount, Entry.Kind.CORRECTION, note.number)
    announce(note)
