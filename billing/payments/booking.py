"""Booking payments against documents, and taking them back."""

import uuid
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.invoices import payouts, receivables, references
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from billing.invoices.reopening import Reopening
from billing.invoices.sources import Trail, payment_source
from billing.ledger.models import Account, Entry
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
    """Book a waiting payment to a customer. It pays the documents in turn, then other debts, and the rest is credit.

    A payment of 150.00 for documents of 100.00 and 30.00 settles both, and leaves 20.00 of credit. With no documents it
    pays only what is overdue.
    """
    lock_books(customer_id)
    if payment.amount <= 0 or payment.currency != "PLN":
        raise Refusal("not_income", _("Only an incoming transfer in PLN can be booked."))
    _change_status(payment, Payment.Status.WAITING, Payment.Status.BOOKED, customer_id=customer_id)
    source = payment_source(payment.id)
    only_source = "" if receivables.credit_of(customer_id) else source
    key = _entry_key(payment, customer_id, Entry.Kind.PAYMENT)
    receivables.change_credit(customer_id, payment.amount, Entry.Kind.PAYMENT, key)
    for document in documents:
        receivables.pay_from_credit(document, payment.day, source, only_source=only_source)
    receivables.pay_debts(customer_id, payment.day, only_overdue=not documents)


def set_aside(payment: Payment) -> None:
    """Mark a waiting transfer as not being a customer's payment."""
    _change_status(payment, Payment.Status.WAITING, Payment.Status.IGNORED)


def reopen(payment: Payment) -> None:
    """Make a transfer that was set aside or reversed wait for a decision again."""
    if payment.status == Payment.Status.REVERSED:
        returned = {"customer_id": None, "doubt": Payment.Doubt.RETURNED}
        _change_status(payment, Payment.Status.REVERSED, Payment.Status.WAITING, **returned)
    else:
        _change_status(payment, Payment.Status.IGNORED, Payment.Status.WAITING)


@transaction.atomic
def reverse(payment: Payment) -> None:
    """Take a payment's money back from wherever it went, and undo what followed from it.

    The documents that it paid are due again, unless other credit pays them. The receivers of `reopening.reopened` take
    back what it bought, and bring back a restriction that it lifted.
    """
    customer_id = payment.customer_id or 0
    lock_books(customer_id)
    payment.refresh_from_db()
    if payment.customer_id != customer_id:  # It has been reversed and booked to another since it was read.
        raise _already_decided()
    _change_status(payment, Payment.Status.BOOKED, Payment.Status.REVERSED)
    source = payment_source(payment.id)
    key = _entry_key(payment, customer_id, Entry.Kind.REVERSAL)
    reopening = Reopening(customer_id, f"reversal:{payment.id}")
    reopening.recall(source)
    if refunded := Trail(customer_id).refunded(source):
        payouts.reclaim(Customer.objects.get(id=customer_id), refunded, source, key)
    receivables.change_credit(customer_id, -payment.amount, Entry.Kind.REVERSAL, key)
    reopening.finish()
    receivables.pay_debts(customer_id, timezone.localdate(), only_overdue=not refunded)


def _entry_key(payment: Payment, customer_id: int, kind: Entry.Kind) -> str:
    """Return the key of a payment's next entry of a kind. It may be booked to one customer more than once."""
    entries = Entry.objects.of(customer_id).filter(account__kind=Account.Kind.CREDIT, kind=kind)
    if entries.filter(key=str(payment.id)).exists():
        return f"{payment.id}:{entries.count()}"
    return str(payment.id)


def _already_decided() -> Refusal:
    return Refusal("payment_decided", _("This cannot be done to a payment in its present state."), status=409)


def _change_status(payment: Payment, before: Payment.Status, after: Payment.Status, **fields: object) -> None:
    """Move a payment from one status to another. Raise Refusal if it is not, or no longer, in the first."""
    if not Payment.objects.filter(id=payment.id, status=before).update(status=after, **fields):
        raise _already_decided()
    payment.refresh_from_db()
