"""Setting money against documents. Callers hold the customer's books lock."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone

from accounts.models import Customer
from billing.invoices.models import Allocation, Document, Receivable
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from panel import money

# Sent with `document` and `day`, in the transaction that pays the last of it.
paid = Signal()


def credit_of(customer: Customer | int) -> Decimal:
    """Return the customer's credit: gross money that has been paid in, and not yet set against a document."""
    found = Account.objects.of(customer).filter(kind=Account.Kind.CREDIT).values_list("available", flat=True)
    return found.first() or money.ZERO


def change_credit(customer_id: int, amount: Decimal, kind: Entry.Kind, key: str) -> None:
    """Add to the customer's credit, or with a negative amount take from it."""
    postings.post(postings.account_of(customer_id, Account.Kind.CREDIT).id, kind, key, amount)


def unpaid_documents(documents: QuerySet[Document]) -> QuerySet[Document]:
    """Narrow documents down to those with something left to pay, the earliest due first."""
    return documents.filter(receivable__unpaid__gt=0).select_related("receivable").order_by("due", "id")


def debts_among(documents: QuerySet[Document]) -> QuerySet[Document]:
    """Narrow documents down to the overdue ones. A pro-forma is an offer, so not paying it is no debt."""
    return unpaid_documents(documents).filter(due__lt=timezone.localdate()).exclude(kind=Document.Kind.PROFORMA)


def pay_from_credit(document: Document, day: date, cause: str = "credit", most: Decimal | None = None) -> Decimal:
    """Pay as much of a document as the credit allows, but no more than `most`. Return how much it took."""
    credit = credit_of(document.customer_id)
    if credit <= 0:
        return money.ZERO
    unpaid = Receivable.unscoped.values_list("unpaid", flat=True).get(document=document)
    amount = money.to_grosz(min(credit, unpaid, credit if most is None else most))
    if amount > 0:
        allocate(document, amount, day, cause)
    return amount


def allocate(document: Document, amount: Decimal, day: date, cause: str) -> None:
    """Move an amount from the customer's credit to a document, or with a negative amount back.

    It sends the signal `paid` when nothing is left to pay.
    """
    allocation = Allocation.objects.create(
        customer_id=document.customer_id, document=document, amount=amount, day=day, cause=cause
    )
    change_credit(document.customer_id, -amount, Entry.Kind.ALLOCATION, str(allocation.id))
    receivable = Receivable.unscoped.get(document=document)
    document.receivable = receivable
    receivable.unpaid -= amount
    receivable.paid_on = None if receivable.unpaid else day
    receivable.save()
    if not receivable.unpaid:
        paid.send(Document, document=document, day=day)


def cancel_proforma(document: Document) -> None:
    """Cancel a pro-forma. What was paid on it becomes credit again."""
    if already_paid := document.gross - Receivable.unscoped.get(document=document).unpaid:
        allocate(document, -already_paid, timezone.localdate(), "cancelled")
    Receivable.unscoped.filter(document=document).update(unpaid=0, is_cancelled=True)
