"""Closing a finished month. Each contract is one transaction, so a second run only does what is still missing."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from billing.contracts.models import Contract, Item
from billing.dates import add_months, month_of, working_day_from
from billing.invoices.issuing import due_in, issue
from billing.invoices.models import Document
from billing.ledger.models import Charge
from billing.ledger.postings import current_period, lock_books
from billing.packages.months import invoice_ahead
from billing.periods.draft import draft_for
from billing.periods.models import Closing, Straggler
from panel import bounds
from panel.errors import Refusal


def unclosed_contracts(period: date) -> QuerySet[Contract]:
    """Find the contracts that are still to be closed for a month. Raise Refusal if it has not ended.

    They are those in force in the month, and ended ones that still have something to bill.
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
    return due.exclude(closings__period=period).select_related("customer", "plan").order_by("id")


@transaction.atomic
def close(contract: Contract, period: date) -> list[Document]:
    """Invoice a contract's month and record it as closed. Return the invoices that this call issued.

    There can be two: the month's own, and the one for its packages if that is still missing. A month with nothing to
    bill is closed without an invoice.
    """
    lock_books(contract.customer_id)
    if contract.closings.filter(period=period).exists():
        return []
    package_invoice = invoice_ahead(contract, period)
    key = f"month:{contract.id}:{period}"
    days = contract.active_days(period) or month_of(period)
    draft = draft_for(contract, period, key)
    invoice = None
    if draft.lines:
        terms = contract.terms(days.first)
        if terms.due_day:
            due = working_day_from(add_months(period, 1).replace(day=terms.due_day))
        else:
            due = due_in(terms.payment_days)
        with translation.override(contract.customer.language):
            note = str(_("This is the contract's final invoice.")) if contract.ends_on == days.last else ""
        invoice = issue(contract.customer, Document.Kind.VAT, key, draft.lines, due, period=days, note=note)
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
    return [document for document in (package_invoice, invoice) if document]
