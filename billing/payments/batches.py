"""Deciding a statement's transfers many at a time, which is several times faster than one by one.

Only the two commonest cases are decided here: a transfer that names nothing, and one that pays one invoice in full.
`matching.match` takes all the rest. It would leave the same records for these two, and a test compares them.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

from django.db import transaction
from django.db.models import Q

from accounts.models import Operator
from billing.invoices import receivables, references
from billing.invoices.models import Allocation, Document
from billing.invoices.sources import payment_source
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.payments import matching
from billing.payments.booking import MANUAL
from billing.payments.models import Payment
from panel import sql

BATCH_SIZE = 100  # The books of a batch's customers are locked until it ends.
_UNDECIDED = Q(status=Payment.Status.WAITING, doubt="")
_MARK_BOOKED = "UPDATE payments_payment SET status = 'booked', customer_id = %s WHERE id = %s"
_MARK_PAID = "UPDATE invoices_receivable SET unpaid = 0, paid_on = %s WHERE document_id = %s"


def match_undecided() -> set[int]:
    """Try to book every transfer that has not been looked at yet, oldest first. Return the ids of those booked."""
    undecided = list(Payment.objects.filter(_UNDECIDED).order_by("day", "id"))
    booked: set[int] = set()
    for start in range(0, len(undecided), BATCH_SIZE):
        batch = undecided[start : start + BATCH_SIZE]
        named = _documents_named(batch)
        account = Operator.get().bank_account
        _leave_for_staff([payment for payment in batch if not named[payment.id]], account)
        batch = [payment for payment in batch if named[payment.id]]
        booked |= _book_plain(batch, named, account)
        booked |= {payment.id for payment in batch if payment.id not in booked and matching.match(payment)}
    return booked


def _documents_named(batch: Sequence[Payment]) -> dict[int, set[tuple[int, int]]]:
    """For each payment's id, find the documents that its title names, as (document id, customer id)."""
    lookups: dict[str, Callable[[str], Sequence[object]]] = {
        "number": references.numbers_in,
        "id": references.document_ids_in,
        "filing__number": references.ksef_numbers_in,
    }
    named: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for field, find in lookups.items():
        named_by = defaultdict(list)
        for payment in batch:
            for name in find(payment.title):
                named_by[name].append(payment.id)
        found = Document.unscoped.filter(**{f"{field}__in": list(named_by)})
        for name, document_id, customer_id in found.values_list(field, "id", "customer"):
            for payment_id in named_by[name]:
                named[payment_id].add((document_id, customer_id))
    return named


def _leave_for_staff(payments: Sequence[Payment], account: str) -> None:
    """Give transfers that name no document their reason to wait."""
    undecided = Payment.objects.filter(_UNDECIDED)
    elsewhere = [payment.id for payment in payments if not matching.reached_operator(payment, [], account)]
    undecided.filter(id__in=elsewhere).update(doubt=Payment.Doubt.OTHER_ACCOUNT)
    undecided.filter(id__in=[payment.id for payment in payments]).update(doubt=Payment.Doubt.NO_MATCH)


@transaction.atomic
def _book_plain(batch: Sequence[Payment], named: dict[int, set[tuple[int, int]]], account: str) -> set[int]:
    """Book the transfers that pay one invoice in full, and return their ids.

    Once a customer has any other kind of transfer, their later ones are left too, since it may change what they owe.
    """
    customers = sorted({customer_id for payment in batch for _id, customer_id in named[payment.id]})
    for customer_id in customers:
        postings.lock_books(customer_id)
    ids = [document_id for payment in batch for document_id, _customer in named[payment.id]]
    invoices = Document.unscoped.select_related("receivable").exclude(kind=Document.Kind.PROFORMA).in_bulk(ids)
    still_undecided = Payment.objects.filter(_UNDECIDED, id__in=[payment.id for payment in batch])
    undecided = set(still_undecided.order_by("id").select_for_update().values_list("id", flat=True))
    credits = list(Account.unscoped.filter(customer__in=customers, kind=Account.Kind.CREDIT))
    left_out = {credit.customer_id for credit in credits if credit.available} | _paid_by_hand(batch, customers)
    plain = []
    for payment in batch:
        (document_id, customer_id), *others = named[payment.id]
        document = invoices.pop(document_id, None)  # So a second transfer for it is not plain.
        is_plain = payment.id in undecided and not others and customer_id not in left_out
        if is_plain and document and _pays_in_full(payment, document, account):
            plain.append((payment, document))
        else:
            left_out.update(customer_id for _id, customer_id in named[payment.id])
    _book_in_full(plain, {credit.customer_id: credit.id for credit in credits})
    return {payment.id for payment, _document in plain}


def _paid_by_hand(batch: Sequence[Payment], customers: Sequence[int]) -> set[int]:
    """Find the customers for whom staff may have booked one of these transfers already."""
    if not batch:
        return set()
    around = (batch[0].day - matching.MANUAL_SLACK, batch[-1].day + matching.MANUAL_SLACK)
    by_hand = Payment.objects.filter(source=MANUAL, customer__in=customers, day__range=around)
    return set(by_hand.values_list("customer", flat=True))


def _pays_in_full(payment: Payment, document: Document, account: str) -> bool:
    is_whole = payment.currency == "PLN" and 0 < payment.amount == document.gross == document.receivable.unpaid
    return is_whole and matching.reached_operator(payment, [document], account)


def _book_in_full(plain: Sequence[tuple[Payment, Document]], credit_ids: dict[int, int]) -> None:
    """Do what `booking.book` does for each payment and its document. `credit_ids` has each customer's account."""
    allocations = Allocation.unscoped.bulk_create(
        Allocation(
            customer_id=document.customer_id,
            document=document,
            amount=payment.amount,
            day=payment.day,
            cause=payment_source(payment.id),
            source=payment_source(payment.id),
        )
        for payment, document in plain
    )
    for (payment, document), allocation in zip(plain, allocations, strict=True):
        customer_id = document.customer_id
        if customer_id not in credit_ids:
            credit_ids[customer_id] = postings.account_of(customer_id, Account.Kind.CREDIT).id
        sql.prepared(_MARK_BOOKED, [customer_id, payment.id])
        postings.post(credit_ids[customer_id], Entry.Kind.PAYMENT, str(payment.id), payment.amount)
        postings.post(credit_ids[customer_id], Entry.Kind.ALLOCATION, str(allocation.id), -payment.amount)
        sql.prepared(_MARK_PAID, [payment.day, document.id])
        document.receivable.unpaid -= payment.amount
        document.receivable.paid_on = payment.day
        receivables.paid.send(Document, document=document, day=payment.day)
