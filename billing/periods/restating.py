"""Correcting invoiced months to what they should cost, when a contract's history turns out to be different."""

import dataclasses
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import F
from django.dispatch import receiver
from django.utils import translation
from django.utils.translation import gettext as _

from billing.contracts import items, lifecycle, penalties
from billing.contracts.fees import package_lines
from billing.contracts.models import Contract, Event, Item
from billing.dates import today
from billing.invoices import corrections, reissuing
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Document
from billing.invoices.revising import Subject, net_of, nets_by_subject, revised
from billing.ledger.postings import lock_books
from billing.packages import orders
from billing.packages.models import Order
from billing.periods import invoiced
from billing.periods.draft import Draft, closed_drafts
from billing.periods.invoiced import AFTER, AHEAD
from billing.periods.issuing import issue_month
from billing.periods.models import Closing
from panel import money
from panel.errors import Refusal

# The lines that follow from the history. The others, such as a refund, stay as they were invoiced.
WORKED_OUT = (
    LineKind.ACTIVATION,
    LineKind.FEE,
    LineKind.DISCOUNT,
    LineKind.PLAN_PACKAGE,
    LineKind.EXTRA,
    LineKind.USAGE,
)


def costs_of(contract: Contract) -> dict[tuple[str, date], Draft]:
    """Work out what each invoiced month should cost as the history stands, by the invoice's series and the month."""
    costs = {(AFTER, period): draft for period, draft in closed_drafts(contract).items()}
    for period in invoiced.invoices_of(contract, AHEAD):
        days = contract.active_days(period)
        costs[AHEAD, period] = Draft(package_lines(contract, days) if days else [])
    return costs


@receiver(lifecycle.end_changed)
def follow_end(contract: Contract, before: Contract, event: Event, **details: Any) -> None:
    """Correct the lines whose cost a statement, or its withdrawal, has changed. No other line is touched."""
    days = []
    if contract.ends_on != before.ends_on:
        days += [contract.ends_on, before.ends_on]
    if contract.frozen_on != before.frozen_on:
        days += [contract.frozen_on, before.frozen_on]
    if not any(day and day < today() for day in days):  # Nothing that is invoiced depends on a later day.
        return
    with translation.override(contract.customer.language):
        old_costs = costs_of(before)
        for (series, period), draft in costs_of(contract).items():
            old = nets_by_subject(old_costs[series, period].lines)
            new = nets_by_subject(draft.lines)
            changed = [subject for subject in old | new if old.get(subject) != new.get(subject)]
            if changed and _is_as_worked_out(contract, series, period, old, changed):
                _put_right(contract, series, period, draft.lines, changed, lifecycle.as_reason(event))
            if series == AFTER and draft.allowance_left != old_costs[series, period].allowance_left:
                contract.closings.filter(period=period).update(allowance_left=draft.allowance_left)


@receiver(orders.carried_out)
def follow_order(order: Order, **details: Any) -> None:
    """Add an extra that was carried out in a closed month to the invoices that should have had it."""
    contract = order.contract
    first = (order.starts_on or today()).replace(day=1)
    if not contract.closings.filter(period__gte=first).exists():
        return
    with translation.override(contract.customer.language):
        for period, draft in closed_drafts(contract).items():
            if period >= first:
                subject = (LineKind.EXTRA, f"product:{order.product_id}")
                _put_right(contract, AFTER, period, draft.lines, [subject], str(order.product))


@transaction.atomic
def recalculate(contract: Contract, period: date) -> int:
    """Correct a month's invoices, and the charge for a termination in it, to what the history gives.

    Return how many documents were put right. Raise Refusal if an invoice has a line that cannot be recognised.
    """
    lock_books(contract.customer_id)
    contract.refresh_from_db()
    refusal = _("The invoice %(number)s has a line that cannot be recognised. Correct it by hand.")
    count = 0
    with translation.override(contract.customer.language):
        reason = _("Recalculated from the contract's history.")
        for (series, month), draft in costs_of(contract).items():
            if month != period:
                continue
            invoice = _invoice_for(contract, series, period)
            lines = invoiced.lines_of(contract, invoice) if invoice else []
            if not all(line.kind for line in lines):
                raise Refusal("not_correctable", refusal % {"number": invoice})
            subjects = _worked_out_subjects([*lines, *draft.lines])
            count += _put_right(contract, series, period, draft.lines, subjects, reason)
            if series == AFTER:
                contract.closings.filter(period=period).update(allowance_left=draft.allowance_left)
        for termination, document in penalties.demands(contract):
            if termination.day.replace(day=1) == period:
                count += penalties.put_right(contract, termination, document, reason)
    return count


@transaction.atomic
def issue_anew(invoice: Document) -> Document:
    """Issue any zeroed invoice anew, or raise Refusal.

    If it bills a month whose cost has changed since it was zeroed, the new one has today's cost.
    """
    lock_books(invoice.customer_id)
    if reissuing.may_issue_anew(invoice) and not is_still_owed(invoice):
        raise Refusal("not_correctable", _("By the contract's history, nothing is owed for this period."))
    return reissuing.issue_anew(invoice, _lines_to_issue_anew(invoice))


def is_still_owed(invoice: Document) -> bool:
    """Tell whether issuing a zeroed invoice anew would bill anything."""
    lines = _lines_to_issue_anew(invoice)
    return net_of(lines) >= 0 and any(line.net for line in lines)


def _lines_to_issue_anew(invoice: Document) -> list[InvoiceLine]:
    lines = reissuing.lines_before_zeroing(invoice)
    cause = invoiced.cause_of(invoice)
    if cause is None or not all(line.kind for line in lines):
        return lines
    series, contract_id, period = cause
    with translation.override(invoice.language):
        right = costs_of(Contract.objects.of(invoice.customer_id).get(id=contract_id))[series, period].lines
    return revised(lines, right, _worked_out_subjects([*lines, *right]))


def _worked_out_subjects(lines: list[InvoiceLine]) -> list[Subject]:
    return list(dict.fromkeys((line.kind, line.source) for line in lines if line.kind in WORKED_OUT))


def _invoice_for(contract: Contract, series: str, period: date) -> Document | None:
    invoice = invoiced.invoices_of(contract, series).get(period)
    return reissuing.standing_invoice(invoice) if invoice else None


def _is_as_worked_out(
    contract: Contract, series: str, period: date, old: dict[Subject, Decimal], subjects: list[Subject]
) -> bool:
    """Tell whether these subjects were invoiced as the history gave them until now.

    In release 0.1.0 a price could be edited after its invoice. Such an invoice waits for `recalculate`.
    """
    invoice = _invoice_for(contract, series, period)
    if invoice is None or all(line.kind for line in invoice.lines):
        return True
    lines = invoiced.lines_of(contract, invoice)
    full = nets_by_subject(dataclasses.replace(line, net=line.full_net or money.ZERO) for line in lines)
    return all(full.get(subject) == old.get(subject) for subject in subjects)


def _put_right(
    contract: Contract, series: str, period: date, right: list[InvoiceLine], subjects: list[Subject], reason: str
) -> bool:
    """Correct some subjects on a month's invoice, or issue it if there was none. Tell whether anything was issued."""
    invoice = _invoice_for(contract, series, period)
    if invoice is None:
        lines = [line for line in right if (line.kind, line.source) in subjects]
        if lines:
            Closing.objects.of(contract.customer_id).filter(contract=contract, period=period).update(
                document=issue_month(contract, period, lines)
            )
        return bool(lines)
    before = invoiced.lines_of(contract, invoice)
    is_waived = not any(line.net for line in before) and any(line.full_net for line in before)
    after = before if is_waived else revised(before, right, subjects)
    if after == before:
        return False
    key = f"revision:{corrections.latest_version(invoice).id}"
    corrections.restate(invoice, _without_excess_refunds(contract, after, key, series), reason, key)
    return True


def _without_excess_refunds(contract: Contract, lines: list[InvoiceLine], key: str, series: str) -> list[InvoiceLine]:
    """Cut the negative lines down so that the invoice is not negative. The rest of a refund waits for another."""
    lines = list(lines)
    for index in reversed(range(len(lines))):  # Refunds are the last lines, and discounts come before them.
        line = lines[index]
        excess = min(-net_of(lines), -line.net)
        if excess <= 0:
            continue
        net = line.net + excess
        lines[index] = dataclasses.replace(line, quantity=Decimal(1), price=net, net=net, full_net=net)
        if line.kind == LineKind.ITEM:
            contract.items.filter(id=items.item_of(contract, line).id).update(net=F("net") + excess)
            Item.objects.create(
                customer_id=contract.customer_id,
                contract=contract,
                key=f"{key}:{index}",
                description=line.description,
                net=-excess,
                on_package=series == AHEAD,
            )
    return lines
