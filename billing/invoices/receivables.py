"""Setting money against documents. Callers hold the customer's books lock."""

from datetime import date
from decimal import Decimal

from django.db.models import Max, Q, QuerySet, Sum
from django.dispatch import Signal
from django.utils import timezone

from accounts.models import Customer
from billing.invoices.ksef import delivery
from billing.invoices.models import Allocation, Document, Receivable
from billing.invoices.sources import Trail, draw
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from panel import money

# Sent with `document` and `day`, in the transaction that pays the last of it, or cancels a debit note.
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
    """Narrow documents down to the overdue ones. A pro-forma is no debt, nor is an invoice that the buyer never got."""
    today = timezone.localdate()
    overdue = unpaid_documents(documents).filter(due__lt=today).exclude(kind=Document.Kind.PROFORMA)
    return delivery.given_by(overdue, today)


def unpaid_of(document: Document) -> Decimal:
    """Read what is left to pay of a document now."""
    return Receivable.unscoped.values_list("unpaid", flat=True).get(document=document)


def with_corrections(invoice: Document) -> list[Document]:
    """List an invoice's corrections, the latest first, and then the invoice."""
    return [*invoice.followers.filter(kind=Document.Kind.CORRECTION).order_by("-id"), invoice]


def pay_from_credit(
    document: Document, day: date, cause: str = "credit", most: Decimal | None = None, only_source: str = ""
) -> Decimal:
    """Pay as much of a document as the credit allows, but no more than `most`. Return how much it took.

    If `cause` names a source, its money goes first, and then the oldest. A caller that knows all the credit to be from
    one source passes `only_source`, which saves tracing it.
    """
    credit = credit_of(document.customer_id)
    if credit <= 0:
        return money.ZERO
    amount = money.to_grosz(min(credit, unpaid_of(document), credit if most is None else most))
    if amount > 0:
        allocate(document, amount, day, cause, only_source)
    return amount


def pay_debts(customer_id: int, day: date, only_overdue: bool = False) -> None:
    """Pay a customer's unpaid documents from any credit, the earliest due first. A pro-forma is no debt."""
    if credit_of(customer_id) <= 0:
        return
    documents = Document.objects.of(customer_id).exclude(kind=Document.Kind.PROFORMA)
    for document in debts_among(documents) if only_overdue else unpaid_documents(documents):
        pay_from_credit(document, max(day, document.issued_on))


def reduce(invoice: Document, amount: Decimal, source: str) -> None:
    """Set credit from a correction against its invoice: first against corrections upwards, which it takes back."""
    for document in with_corrections(invoice):
        amount -= pay_from_credit(document, timezone.localdate(), source, amount)


def allocate(document: Document, amount: Decimal, day: date, cause: str, source: str = "") -> None:
    """Move an amount from the customer's credit to a document, or with a negative amount back.

    It stores an allocation for each source of the money, and sends the signal `paid` when nothing is left to pay.
    """
    for each_source, part in ({source: amount} if source else _by_source(document, amount, cause)).items():
        allocation = Allocation.objects.create(
            customer_id=document.customer_id, document=document, amount=part, day=day, cause=cause, source=each_source
        )
        change_credit(document.customer_id, -part, Entry.Kind.ALLOCATION, str(allocation.id))
    receivable = Receivable.unscoped.get(document=document)
    document.receivable = receivable
    if amount < 0 and not receivable.unpaid:
        receivable.reminded = False
    receivable.unpaid -= amount
    if not receivable.unpaid and amount != document.gross:
        day = _last_day_paid(document) or day
    receivable.paid_on = None if receivable.unpaid else day
    receivable.save()
    if not receivable.unpaid:
        paid.send(Document, document=document, day=day)


def _by_source(document: Document, amount: Decimal, cause: str) -> dict[str, Decimal]:
    """Split an amount that goes to a document, or with a minus comes off it, by the source of its money."""
    trail = Trail(document.customer_id)
    if amount > 0:
        parts = draw(trail.credit, amount, first=cause)
    else:
        taken = draw(trail.on_documents[document.id], -amount, newest_first=True)
        parts = {source: -part for source, part in taken.items()}
    if untraced := amount - sum(parts.values()):
        parts[""] = untraced
    return parts


def _last_day_paid(document: Document) -> date | None:
    """Return the day of the latest money that is still on a document. Part payments may be booked in any order."""
    by_source = document.allocations.values("source").annotate(
        total=Sum("amount"), last=Max("day", filter=Q(amount__gt=0))
    )
    return max((row["last"] for row in by_source if row["total"] > 0), default=None)


def cancel(document: Document) -> None:
    """Cancel a pro-forma or a debit note, unless it is cancelled already. What was paid on it becomes credit again."""
    receivable = Receivable.unscoped.get(document=document)
    if receivable.is_cancelled:
        return
    if already_paid := document.gross - receivable.unpaid:
        allocate(document, -already_paid, timezone.localdate(), "cancelled")
    Receivable.unscoped.filter(document=document).update(unpaid=0, is_cancelled=True)
    if document.kind == Document.Kind.DEBIT_NOTE:  # It may have been the last debt.
        paid.send(Document, document=document, day=timezone.localdate())


def cancel_proforma(document: Document) -> None:
    """Do what `cancel` does, and let the credit pay anything that is overdue."""
    cancel(document)
    pay_debts(document.customer_id, timezone.localdate(), only_overdue=True)
