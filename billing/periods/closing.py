"""Closing a finished month. Each contract is one transaction, so a second run only does what is still missing."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from billing.contracts.items import mark_billed
from billing.contracts.models import Contract, Item
from billing.dates import month_of
from billing.invoices.lines import LineKind
from billing.invoices.models import Document
from billing.ledger.models import Charge
from billing.ledger.postings import current_period, lock_books
from billing.packages.months import invoice_ahead
from billing.periods import invoiced, restating
from billing.periods.draft import draft_for, usage_account
from billing.periods.issuing import issue_month
from billing.periods.models import Closing, Straggler
from billing.shares.rules import rise_lines
from panel import bounds
from panel.errors import Refusal


def unclosed_contracts(period: date) -> QuerySet[Contract]:
    """Find the contracts that are still to be closed for a month. Raise Refusal if it has not ended.

    They are those in force in the month, and ended ones that still have something to bill. A month whose invoice was
    zeroed for a wrong NIP counts as missing.
    """
    if period >= current_period():
        raise Refusal("month_not_finished", _("This month has not ended yet."))
    bounds.check_day(period, last=current_period() - timedelta(days=1))
    has_unbilled_items = Exists(
        Item.unscoped.filter(contract=OuterRef("id"), billed_with="", net__gt=0, period__lte=month_of(period).last)
    )
    has_late_messages = Exists(Straggler.unscoped.filter(closing__contract=OuterRef("id"), is_open=True))
    started = Contract.unscoped.filter(activated_on__lte=month_of(period).last).exclude(status=Contract.Status.PENDING)
    has_charges = Exists(Charge.unscoped.filter(customer=OuterRef("customer"), contract=OuterRef("id"), period=period))
    due = started.filter(
        Q(ends_on=None) | Q(ends_on__gte=period) | has_unbilled_items | has_late_messages | has_charges
    )
    is_closed = Exists(Closing.unscoped.filter(contract=OuterRef("id"), period=period))
    return (
        due.filter(~is_closed | Q(customer__in=_misaddressed_in(period).values("customer")))
        .select_related("customer", "plan")
        .order_by("id")
    )


@transaction.atomic
def close(contract: Contract, period: date) -> list[Document]:
    """Invoice a contract's month and record it as closed. Return the invoices that this call issued.

    There can be two: the month's own, and the one for its packages if that is still missing. A month with nothing to
    bill is closed without an invoice.
    """
    lock_books(contract.customer_id)
    contract.refresh_from_db(fields=["ends_on", "frozen_on"])  # A statement may have come while it waited its turn.
    replacements = _issue_misaddressed_anew(contract, period)
    if contract.closings.filter(period=period).exists():
        return replacements
    package_invoice = invoice_ahead(contract, period)
    # While the account is locked nothing settles, so the draft's sums and its open charges agree.
    usage_account(contract, period).select_for_update(no_key=True).first()
    key = invoiced.month_key(contract, period)
    draft = draft_for(contract, period, key)
    invoice = None
    if draft.lines:
        invoice = issue_month(contract, period, draft.lines)
        mark_billed(contract, draft.lines, key)
    if any(line.kind == LineKind.RISE for line in draft.lines):
        rise_lines(contract, period, key)  # With the key, it marks them as billed.
    closing = Closing.objects.create(
        customer=contract.customer,
        contract=contract,
        period=period,
        document=invoice,
        covered=draft.covered,
        allowance_left=draft.allowance_left,
    )
    if draft.stragglers:
        charge_ids = [straggler.charge_id for straggler in draft.stragglers]
        Straggler.unscoped.filter(charge__in=charge_ids).update(is_open=False)  # The new rows take over.
        for straggler in draft.stragglers:
            straggler.customer = contract.customer
            straggler.closing = closing
        Straggler.unscoped.bulk_create(draft.stragglers)
        Closing.unscoped.bulk_update(draft.earlier, ["allowance_left"])
    return [document for document in (*replacements, package_invoice, invoice) if document]


def _misaddressed_in(period: date) -> QuerySet[Document]:
    return invoiced.misaddressed().filter(period_from__range=month_of(period))


def _issue_misaddressed_anew(contract: Contract, period: date) -> list[Document]:
    """Issue anew the month's invoices that were zeroed for a wrong NIP, unless they would now be for nothing."""
    return [
        restating.issue_anew(invoice)
        for invoice in _misaddressed_in(period).filter(customer=contract.customer_id)
        if invoiced.cause_of(invoice) in [(series, contract.id, period) for series in (invoiced.AFTER, invoiced.AHEAD)]
        and restating.is_still_owed(invoice)
    ]
