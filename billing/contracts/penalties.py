"""What termination during a fixed term may cost, and the documents that demand it."""

import dataclasses
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts import lifecycle
from billing.contracts.deadlines import DAY
from billing.contracts.models import Contract, Event
from billing.dates import Span
from billing.invoices import corrections, receivables, reissuing
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import InvoiceLine, LineKind, with_vat
from billing.invoices.models import Document, VatRate
from billing.invoices.revising import net_of, revised
from billing.offers.models import Ground
from billing.offers.promotions import fee_discounts
from panel import money

FREE_GROUNDS = (Ground.LICENCE_LOST, Ground.RATES_REFUSED)  # A termination on these never costs anything.


def lines_for(contract: Contract, last_day: date) -> list[InvoiceLine]:
    """Return the lines that the operator may charge if the contract is terminated with this last day.

    They are the monthly fees that remained, and the discounts given during the fixed term. With a fee of 100.00 and a
    term to 31 December, a last day of 15 November costs 50.00 + 100.00. The list is empty if the terms have no such
    penalty, or no fixed term is left.
    """
    terms = contract.terms(last_day)
    remaining = remaining_days(contract, last_day)
    if not (terms.early_end_penalty and contract.activated_on and remaining):
        return []
    fees = sum((days.share_of(terms.monthly_fee) for days in remaining.months()), money.ZERO)
    renewal = contract.events.filter(kind=Event.Kind.RENEWED, day__lte=last_day).order_by("day").last()
    discounts = money.ZERO
    for days in Span(renewal.day if renewal else contract.activated_on, last_day).months():
        given_discounts = fee_discounts(
            contract.plan_on(days.first), contract.id, days, contract.terms(days.first).monthly_fee
        )
        discounts += sum(given_discounts.values())
    lines = [
        InvoiceLine.of(_("Monthly fees to the end of the fixed term"), fees, kind=LineKind.PENALTY, days=remaining),
        InvoiceLine.of(_("Return of promotional discounts"), discounts, kind=LineKind.PENALTY),
    ]
    return [line for line in lines if line.net]


def remaining_days(contract: Contract, last_day: date) -> Span | None:
    """Return the days of the fixed term that a termination with this last day cuts off, or None.

    They stop where a statement that was made by then, such as an objection, would have ended the contract anyway.
    """
    fixed_until = contract.fixed_term_on(last_day)
    if fixed_until is None or (contract.ends_on or last_day) < last_day:
        return None
    other = lifecycle.standing_endings(contract).filter(day__lte=last_day).exclude(kind=Event.Kind.TERMINATED).first()
    return Span(last_day + DAY, fixed_until).within(last_day, other.ends_on if other else None)


def owed_for(contract: Contract, termination: Event) -> list[InvoiceLine]:
    """Return what a termination may cost as the history stands: nothing once it is withdrawn."""
    if termination.ground in FREE_GROUNDS or contract.events.filter(withdraws=termination).exists():
        return []
    lines = lines_for(contract, termination.day)
    return [dataclasses.replace(line, source=f"event:{termination.id}") for line in lines]


def demand(contract: Contract, last_day: date) -> None:
    """Issue the document for a termination's charge, if it has one: a VAT invoice or a debit note, by the terms."""
    terms = contract.terms(last_day)
    termination = _terminations(contract).filter(day=last_day).last()
    key = f"penalty:{contract.id}:{last_day}" + (f":{termination.id}" if termination else "")
    kind = Document.Kind.DEBIT_NOTE
    with translation.override(contract.customer.language):
        lines = owed_for(contract, termination) if termination else lines_for(contract, last_day)
    if terms.penalty_bears_vat:
        kind = Document.Kind.VAT
        lines = with_vat(lines, VatRate.on(timezone.localdate()))
    if lines:
        issue(contract.customer, kind, key, lines, due_in(terms.penalty_days))


def demands(contract: Contract) -> list[tuple[Event, Document]]:
    """List the contract's terminations that were charged, each with the document that demands it today."""
    documents = Document.objects.of(contract.customer_id).filter(key__startswith=f"penalty:{contract.id}:")
    by_key = {document.key: document for document in documents}
    found = []
    for termination in _terminations(contract).reverse() if by_key else []:
        day_key = f"penalty:{contract.id}:{termination.day}"  # In release 0.1.0, all terminations of a day shared it.
        if document := by_key.pop(f"{day_key}:{termination.id}", None) or by_key.pop(day_key, None):
            found.append((termination, reissuing.standing_invoice(document)))
    return found


def demanded(document: Document) -> Decimal:
    """Return the net amount that a document still demands, after its corrections or its cancellation."""
    return money.ZERO if document.receivable.is_cancelled else net_of(corrections.current_lines(document))


@receiver(lifecycle.end_changed)
def follow_end(contract: Contract, event: Event, **details: Any) -> None:
    """Put right the charges that a new statement, or the withdrawal of one, has changed."""
    for termination, document in demands(contract):
        if termination == event.withdraws or not contract.events.filter(withdraws=termination).exists():
            with translation.override(document.language):
                put_right(contract, termination, document, lifecycle.as_reason(event))


def put_right(contract: Contract, termination: Event, document: Document, reason: str) -> bool:
    """Make a termination's document demand what is owed, and tell whether that changed it.

    An invoice is corrected. A debit note cannot be, so it is cancelled, and another asks for whatever is still owed.
    """
    owed = owed_for(contract, termination)
    if document.receivable.is_cancelled or demanded(document) == net_of(owed):
        return False
    if document.kind == Document.Kind.DEBIT_NOTE:
        receivables.cancel(document)
        if owed:
            due = due_in(contract.terms(termination.day).penalty_days)
            key = f"{reissuing.KEY_PREFIX}{document.id}"
            issue(contract.customer, Document.Kind.DEBIT_NOTE, key, owed, due, note=reason)
        return True
    source = f"event:{termination.id}"
    invoiced = [
        dataclasses.replace(line, kind=LineKind.PENALTY, source=source)
        for line in reissuing.with_full_net(document, corrections.current_lines(document))
    ]
    lines = revised(invoiced, owed, [(LineKind.PENALTY, source)])
    if lines != invoiced:
        corrections.restate(document, lines, reason, f"revision:{corrections.latest_version(document).id}")
    return lines != invoiced


def _terminations(contract: Contract) -> QuerySet[Event]:
    return contract.events.filter(kind=Event.Kind.TERMINATED).order_by("id")
