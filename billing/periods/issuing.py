"""Issuing the invoice that follows a contract's month."""

from datetime import date

from django.utils import translation
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.dates import add_months, month_of, working_day_from
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.periods.invoiced import month_key


def issue_month(contract: Contract, period: date, lines: list[InvoiceLine]) -> Document:
    """Issue a month's invoice with these lines, due when the contract's terms say."""
    days = contract.active_days(period) or month_of(period)
    terms = contract.terms(days.first)
    if terms.due_day:
        due = working_day_from(add_months(period, 1).replace(day=terms.due_day))
    else:
        due = due_in(terms.payment_days)
    with translation.override(contract.customer.language):
        note = str(_("This is the contract's final invoice.")) if contract.ends_on == days.last else ""
    return issue(contract.customer, Document.Kind.VAT, month_key(contract, period), lines, due, period=days, note=note)
