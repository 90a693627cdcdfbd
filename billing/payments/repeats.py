"""Recognising the transfers of a statement that were imported before, from the same file or from another export.

Exports differ: one cuts a title short, drops its Polish letters or gives another reference. Two real transfers may also
be alike in everything. So each stored payment stands for at most one transfer of a statement.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta

from django.db.models import Q

from billing.invoices import references
from billing.payments.models import Payment
from billing.payments.own_accounts import is_among
from billing.payments.statements.entries import folded

DAYS_APART = timedelta(days=4)  # One format gives the day of booking and another the value date, across a long weekend.
MAX_COMPARED = 20  # For each thing that a transfer has in common with stored ones.


def leave_out_known(payments: Sequence[Payment]) -> list[Payment]:
    """Return those of a statement's unsaved payments that are not stored yet. One that may be gets a doubt."""
    if not payments:
        return []
    days = [payment.day for payment in payments]
    near = Q(day__range=(min(days) - DAYS_APART, max(days) + DAYS_APART))
    near |= Q(likeness__in={payment.likeness for payment in payments})
    amounts = {payment.amount for payment in payments}
    stored = list(Payment.objects.filter(near, amount__in=amounts).exclude(likeness="").order_by("id"))
    identical = {payment.fingerprint for payment in payments} & {earlier.fingerprint for earlier in stored}
    unclaimed = _Unclaimed([earlier for earlier in stored if earlier.fingerprint not in identical])
    others = [payment for payment in payments if payment.fingerprint not in identical]
    new = [payment for payment in others if not unclaimed.claim(payment, _is_same)]
    for payment in new:
        if unclaimed.claim(payment, _may_be_same):
            payment.doubt = payment.doubt or Payment.Doubt.DUPLICATE
    return new


class _Unclaimed:
    """The stored payments that no transfer of the statement has been recognised as."""

    def __init__(self, stored: Sequence[Payment]) -> None:
        self.by_trait: dict[tuple[object, ...], dict[int, Payment]] = defaultdict(dict)
        for earlier in stored:
            for trait in _traits(earlier):
                self.by_trait[trait][earlier.id] = earlier

    def claim(self, payment: Payment, fits: Callable[[Payment, Payment], bool]) -> bool:
        """Take out a stored payment that fits this one, and tell whether there was any."""
        if not self.by_trait:
            return False
        for trait in _traits(payment):
            for earlier in itertools.islice(self.by_trait.get(trait, {}).values(), MAX_COMPARED):
                if not _are_on_different_accounts(payment, earlier) and fits(payment, earlier):
                    for its_trait in _traits(earlier):
                        self.by_trait[its_trait].pop(earlier.id, None)
                    return True
        return False


def _traits(payment: Payment) -> Iterator[tuple[object, ...]]:
    """Yield what two records of one transfer may have in common, the most telling first. Each includes the amount."""
    title = folded(payment.title)
    marks = [payment.bank_reference, payment.payer_account and payment.payer_account + title, payment.likeness, title]
    for mark in [*marks, *_documents_named(payment), payment.payer_account, title[:20]]:
        if mark:
            yield payment.amount, payment.currency, mark


def _is_same(payment: Payment, earlier: Payment) -> bool:
    """Tell whether two records are surely of one transfer."""
    is_same_format = payment.source == earlier.source
    if _have_different_payers(payment, earlier) or (
        is_same_format and payment.bank_reference != earlier.bank_reference
    ):
        return False
    if payment.likeness == earlier.likeness:
        return True
    if payment.day != earlier.day or not _titles_overlap(payment, earlier):
        return False
    return (is_same_format and bool(payment.bank_reference)) or _documents_named(payment) == _documents_named(earlier)


def _may_be_same(payment: Payment, earlier: Payment) -> bool:
    """Tell whether two records are so alike that staff should compare them."""
    if payment.likeness == earlier.likeness:
        return True
    if _have_different_payers(payment, earlier):
        return False
    name_same_document = not set(_documents_named(payment)).isdisjoint(_documents_named(earlier))
    if payment.source == earlier.source:
        return payment.day == earlier.day and name_same_document and _titles_overlap(payment, earlier)
    return abs(payment.day - earlier.day) <= DAYS_APART and (name_same_document or _titles_overlap(payment, earlier))


def _documents_named(payment: Payment) -> list[str]:
    return references.numbers_in(payment.title) or [str(id) for id in references.document_ids_in(payment.title)]


def _titles_overlap(payment: Payment, earlier: Payment) -> bool:
    shorter, longer = sorted((folded(payment.title), folded(earlier.title)), key=len)
    return bool(shorter) and shorter in longer


def _have_different_payers(payment: Payment, earlier: Payment) -> bool:
    # Version 1 stored the receiver's account as the payer's for some banks.
    return _differ(payment.payer_account, earlier.payer_account) and not is_among(
        earlier.payer_account, [payment.account]
    )


def _are_on_different_accounts(payment: Payment, earlier: Payment) -> bool:
    return len(payment.account) == len(earlier.account) == 26 and payment.account != earlier.account


def _differ(one: str, other: str) -> bool:
    """Tell whether two accounts are both known, and are not the same one, written in full or in short."""
    return not (one.endswith(other) or other.endswith(one))
