"""Deciding whose payment a transfer is."""

from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction

from billing.invoices import references
from billing.invoices.models import Document
from billing.ledger.postings import lock_books
from billing.payments.booking import MANUAL, book, documents_in
from billing.payments.models import Payment

MANUAL_SLACK = timedelta(days=7)


@transaction.atomic
def match(payment: Payment) -> bool:
    """Book a transfer if its title leaves no doubt, and tell whether it did. Otherwise it waits, with the reason."""
    documents = documents_in(payment.title)
    if documents:
        lock_books(documents[0].customer_id)
        documents = documents_in(payment.title)  # They may have been paid while we waited for the lock.
    if not Payment.objects.filter(id=payment.id, status=Payment.Status.WAITING).exists():
        return False
    if doubt := _reason_to_wait(payment, documents):
        Payment.objects.filter(id=payment.id).update(doubt=doubt)
        return False
    book(payment, documents[0].customer_id, documents)
    return True


def _reason_to_wait(payment: Payment, documents: Sequence[Document]) -> str:
    """Return the `Payment.Doubt` that staff must look into, or "" if the transfer can be booked."""
    customers = {document.customer_id for document in documents}
    if len(customers) != 1:
        return Payment.Doubt.SEVERAL_CUSTOMERS if customers else Payment.Doubt.NO_MATCH
    booked = Payment.objects.filter(status=Payment.Status.BOOKED)
    around = (payment.day - MANUAL_SLACK, payment.day + MANUAL_SLACK)
    by_hand = booked.filter(source=MANUAL, customer__in=customers, amount=payment.amount, day__range=around)
    if any(document.number in title for title in by_hand.values_list("title", flat=True) for document in documents):
        return Payment.Doubt.DUPLICATE
    unpaid = sum(document.receivable.unpaid for document in documents)
    if not unpaid:
        return Payment.Doubt.SETTLED
    # A number has no check digit, so a slip of the finger can name a stranger's document.
    names_checked_reference = references.document_ids_in(payment.title) or references.ksef_numbers_in(payment.title)
    if payment.payer_account and payment.amount != unpaid and not names_checked_reference:
        known_for = set(booked.filter(payer_account=payment.payer_account).values_list("customer", flat=True))
        if known_for and known_for.isdisjoint(customers):
            return Payment.Doubt.OTHER_PAYER
    return ""
