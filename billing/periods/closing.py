"""Closing a finished month. Each contract is one transaction, so a second run only does what is still missing."""

from datetime import date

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
from panel.errors import Refusal


def unclosed_contracts(period: date) -> QuerySet[Contract]:
    """Those in force in the month, and ended ones that still have something to bill."""
    if period >= current_period():
        raise Refusal("month_not_finished", _("This month has not ended yet."))
    leftovers = Exists(
        Item.unscoped.filter(contract=OuterRef("id"), billed_with="", net__gt=0, period__lte=month_of(period).last)
    )
    stragglers = Exists(Straggler.unscoped.filter(closing__contract=OuterRef("id"), is_open=True))
    started = Contract.unscoped.filter(activated_on__lte=month_of(period).last).exclude(status=Contract.Status.PENDING)
    used = Exists(Charge.unscoped.filter(customer=OuterRef("customer"), contract=OuterRef("id"), period=period))
    due = started.filter(Q(ends_on=None) | Q(ends_on__gte=period) | leftovers | stragglers | used)
    return due.exclude(closings__period=period).select_related("customer", "plan").order_by("id")


@transaction.atomic
def close(contract: Contract, period: date) -> list[Document]:
    """Returns the invoices that it issued."""
    lock_books(contract.customer_id)
    if contract.closings.filter(period=period).exists():
        return []
    issued = [invoice_ahead(contract, period)]
    key = f"month:{contract.id}:{period}"
    days = contract.active_days(period) or month_of(period)
    draft = draft_for(contract, period, key)
    invoice = None
    if draft.lines:
        terms = contract.terms(days.first)
        due = (
            working_day_from(add_months(period, 1).replace(day=terms.due_day))
            if terms.due_day
            else due_in(terms.payment_days)
        )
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
        Straggler.unscoped.filter(charge__in=[each.charge_id for each in draft.stragglers]).update(is_open=False)
        for straggler in draft.stragglers:
            straggler.customer = contract.customer
            straggler.closing = closing
        Straggler.unscoped.bulk_create(draft.stragglers)
        Closing.unscoped.bulk_update(draft.earlier, ["allowance_left"])
    return [document for document in (*issued, invoice) if document]
