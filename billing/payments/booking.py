"""Booking payments against documents, and taking them back."""

import uuid
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.invoices import receivables, references
from billing.invoices.models import Allocation, Document, Filing
from billing.ledger.models import Entry
from billing.ledger.postings import lock_books
from billing.payments.models import Payment
from panel import bounds
from panel.errors import Refusal

MANUAL = "manual"
MAX_PAID_AHEAD = timedelta(days=90)


def documents_in(title: str) -> list[Document]:
    """Find the documents that a title names, by number, reference or KSeF number, the earliest due first."""
    named = Q(number__in=references.numbers_in(title)) | Q(id__in=references.document_ids_in(title))
    if in_ksef := references.ksef_numbers_in(title):
        named |= Q(id__in=list(Filing.unscoped.filter(number__in=in_ksef).values_list("document", flat=True)))
    return list(Document.unscoped.filter(named).select_related("receivable").order_by("due", "id"))


def documents_named(typed: str) -> list[Document]:
    """Find the documents that staff typed. Raise Refusal unless every number exists and all are one customer's."""
    documents = documents_in(typed)
    if not documents or set(references.numbers_in(typed)) - {document.number for document in documents}:
        raise Refusal("unknown_document", _("There is no document with this number."), field="documents")
    if len({document.customer_id for document in documents}) > 1:
        raise Refusal("several_customers", Payment.Doubt.SEVERAL_CUSTOMERS.label, field="documents")
    return documents


@transaction.atomic
def book_by_hand(documents: Sequence[Document], amount: Decimal, day: date | None = None, key: str = "") -> Payment:
    """Record a gross payment that staff entered, and book it. A repeated key returns the first payment.

    It may precede its documents, or the periods that they are for, by up to `MAX_PAID_AHEAD`.
    """
    day = day or timezone.localdate()
    if amount <= 0 or day > timezone.localdate():
        raise Refusal("invalid_payment", _("A payment must be above zero, and cannot be dated ahead."))
    earliest = min(min(document.issued_on, document.period_from or document.sold_on) for document in documents)
    bounds.check_day(day, "day", earliest - MAX_PAID_AHEAD, timezone.localdate())
    if amount > sum(document.receivable.unpaid for document in documents):
        bounds.check_amount(amount, "amount")
    fields = {"day": day, "amount": amount, "title": ", ".join(map(str, documents)), "source": MANUAL}
    payment, is_new = Payment.objects.get_or_create(fingerprint=key or uuid.uuid4().hex, defaults=fields)
    if is_new:
        book(payment, documents[0].customer_id, documents)
    return payment


@transaction.atomic
def book(payment: Payment, customer_id: int, documents: Sequence[Document]) -> None:
    """Book a waiting payment to a customer. It pays the documents in turn, and the rest stays as credit.

    A payment of 150.00 for documents of 100.00 and 30.00 settles both, and leaves 20.00 of credit.
    """
    lock_books(customer_id)
    if payment.amount <= 0 or payment.currency != "PLN":
        raise Refusal("not_income", _("Only an incoming transfer in PLN can be booked."))
    _change_status(payment, Payment.Status.WAITING, Payment.Status.BOOKED, customer_id=customer_id)
    receivables.change_credit(customer_id, payment.amount, Entry.Kind.PAYMENT, str(payment.id))
    for document in documents:
        receivables.pay_from_credit(document, payment.day, f"payment:{payment.id}")


def set_aside(payment: Payment) -> None:
    """Mark a waiting transfer as not being a customer's payment."""
    _change_status(payment, Payment.Status.WAITING, Payment.Status.IGNORED)


def reopen(payment: Payment) -> None:
    """Make a transfer that was set aside wait for a decision again."""
    _change_status(payment, Payment.Status.IGNORED, Payment.Status.WAITING)


@transaction.atomic
def reverse(payment: Payment) -> None:
    """Take a payment back from credit, and as far as that is short, from the documents that it paid.

    A package that it bought stays active, and its pro-forma becomes payable again.
    """
    customer_id = payment.customer_id or 0
    lock_books(customer_id)
    _change_status(payment, Payment.Status.BOOKED, Payment.Status.REVERSED)
    receivables.change_credit(customer_id, -payment.amount, Entry.Kind.REVERSAL, str(payment.id))
    paid = Allocation.objects.of(customer_id).filter(amount__gt=0, document__receivable__is_cancelled=False)
    own_first = sorted(
        paid.select_related("document"),
        key=lambda allocation: (allocation.cause != f"payment:{payment.id}", -allocation.id),
    )
    for allocation in own_first:
        document = Document.unscoped.select_related("receivable").get(id=allocation.document_id)
        shortfall = -receivables.credit_of(customer_id)
        paid_so_far = document.gross - document.receivable.unpaid
        amount = min(allocation.amount, shortfall, paid_so_far)
        if amount > 0:
            receivables.allocate(document, -amount, timezone.localdate(), f"reversal:{payment.id}")


def _change_status(payment: Payment, before: Payment.Status, after: Payment.Status, **fields: int) -> None:
    """Move a payment from one status to another. Raise Refusal if it is not, or no longer, in the first."""
    if not Payment.objects.filter(id=payment.id, status=before).update(status=after, **fields):
        raise Refusal("payment_decided", _("This cannot be done to a payment in its present state."), status=409)
    payment.refresh_from_db()
