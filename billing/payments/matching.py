"""Deciding whose payment a transfer is.

Many programs number their invoices as we do, and a number has no check digit. So a number needs a second sign.
"""

import re
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction

from accounts.models import Operator
from billing.invoices import references
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from billing.ledger.postings import lock_books
from billing.payments.booking import MANUAL, book, documents_in
from billing.payments.models import Payment
from billing.payments.own_accounts import is_among, is_invented
from billing.payments.statements.entries import words_of

MANUAL_SLACK = timedelta(days=7)
MIN_CUT_NAME = 20  # A bank may cut a payer's name short. So many letters of it are enough.
_LEGAL_FORM = re.compile(r" (spolka|sp|spzoo|s a|sa|s c|sc|p s a|ltd|gmbh)( .*)?$")


@transaction.atomic
def match(payment: Payment) -> bool:
    """Book a transfer if it leaves no doubt, and tell whether it did. Otherwise it waits, with the reason."""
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
    if not reached_operator(payment, documents, Operator.get().bank_account):
        return Payment.Doubt.OTHER_ACCOUNT
    customers = {document.customer_id for document in documents}
    if len(customers) != 1:
        return Payment.Doubt.SEVERAL_CUSTOMERS if customers else Payment.Doubt.NO_MATCH
    booked = Payment.objects.filter(status=Payment.Status.BOOKED)
    around = (payment.day - MANUAL_SLACK, payment.day + MANUAL_SLACK)
    by_hand = booked.filter(source=MANUAL, customer__in=customers, amount=payment.amount, day__range=around)
    if any(document.number in title for title in by_hand.values_list("title", flat=True) for document in documents):
        return Payment.Doubt.DUPLICATE
    if not any(document.receivable.unpaid for document in documents):
        return Payment.Doubt.SETTLED
    if _amount_fits(payment, documents) or _has_checked_reference(payment, documents):
        return ""
    if _names_buyer(payment, documents[0]):
        return ""
    from_same_account = booked.filter(payer_account=payment.payer_account).exclude(payer_account="")
    known_for = set(from_same_account.values_list("customer", flat=True).distinct())
    if known_for & customers:
        return ""
    return Payment.Doubt.OTHER_PAYER if known_for else Payment.Doubt.NUMBER_ONLY


def reached_operator(payment: Payment, documents: Sequence[Document], current: str) -> bool:
    """Tell whether a transfer came to the operator's current account, or to one that the documents show."""
    printed = [document.seller["bank_account"] for document in documents]
    return not payment.account or is_invented(current) or is_among(payment.account, [current, *printed])


def _amount_fits(payment: Payment, documents: Sequence[Document]) -> bool:
    """Tell whether the amount is what is left to pay, or what was asked, on all the documents or on one."""
    unpaid = [document.receivable.unpaid for document in documents]
    gross = [document.gross for document in documents]
    return payment.amount in (sum(unpaid), sum(gross), *unpaid, *gross)


def _has_checked_reference(payment: Payment, documents: Sequence[Document]) -> bool:
    """Tell whether the title has the reference or the KSeF number of one of the documents. Both have check digits."""
    if {document.id for document in documents} & set(references.document_ids_in(payment.title)):
        return True
    in_ksef = references.ksef_numbers_in(payment.title)
    return bool(in_ksef) and Filing.unscoped.filter(number__in=in_ksef, document__in=documents).exists()


def _names_buyer(payment: Payment, document: Document) -> bool:
    """Tell whether the payer or the title has the buyer's NIP or name, as on the document or as they are today."""
    texts = [words_of(payment.payer), words_of(payment.title)]
    nips = {document.buyer["nip"], document.customer.nip} - {"", document.seller["nip"]}
    if any(nip in "".join(words) for nip in nips for words in texts):
        return True
    return any(_has_name(words, name) for name in {document.buyer["name"], document.customer.name} for words in texts)


def _has_name(words: list[str], name: str) -> bool:
    """Tell whether the words hold a company's name, without its legal form: in any order, broken up, or cut short."""
    wanted = _LEGAL_FORM.sub("", " ".join(words_of(name))).split()
    letters = "".join(wanted)
    if len(letters) < 3:
        return False
    if set(wanted) <= set(words) or re.search(rf"\b{' ?'.join(letters)}\b", " ".join(words)):
        return True
    return len("".join(words)) >= MIN_CUT_NAME and letters.startswith("".join(words))
