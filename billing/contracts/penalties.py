"""What termination during a fixed term may cost."""

from datetime import date

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts.deadlines import DAY
from billing.contracts.models import Contract, Event
from billing.dates import Span
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import InvoiceLine, with_vat
from billing.invoices.models import Document, VatRate
from billing.offers.promotions import fee_discounts
from panel import money


def lines_for(contract: Contract, last_day: date) -> list[InvoiceLine]:
    """Return the lines that the operator may charge if the contract is terminated with this last day.

    They are the monthly fees to the end of the fixed term, and the discounts given during that term. With a fee of
    100.00 and a term to 31 December, a last day of 15 November costs 50.00 + 100.00. The list is empty if the terms
    have no such penalty, or no fixed term is left.
    """
    terms = contract.terms(last_day)
    if not (
        terms.early_end_penalty and contract.activated_on and contract.fixed_until and last_day < contract.fixed_until
    ):
        return []
    fees = sum(
        (days.share_of(terms.monthly_fee) for days in Span(last_day + DAY, contract.fixed_until).months()), money.ZERO
    )
    renewed_on = contract.events.filter(kind=Event.Kind.RENEWED).values_list("day", flat=True).last()
    discounts = money.ZERO
    for days in Span(renewed_on or contract.activated_on, last_day).months():
        given_discounts = fee_discounts(
            contract.plan_on(days.first), contract.id, days, contract.terms(days.first).monthly_fee
        )
        discounts += sum(given_discounts.values())
    lines = [
        InvoiceLine.of(_("Monthly fees to the end of the fixed term"), fees),
        InvoiceLine.of(_("Return of promotional discounts"), discounts),
    ]
    return [line for line in lines if line.net]


def demand(contract: Contract, last_day: date) -> None:
    """Issue the document for `lines_for`, if there are any: a VAT invoice or a debit note, as the terms say."""
    terms = contract.terms(last_day)
    kind = Document.Kind.DEBIT_NOTE
    with translation.override(contract.customer.language):
        lines = lines_for(contract, last_day)
    if terms.penalty_bears_vat:
        kind = Document.Kind.VAT
        lines = with_vat(lines, VatRate.on(timezone.localdate()))
    if lines:
        issue(contract.customer, kind, f"penalty:{contract.id}:{last_day}", lines, due_in(terms.penalty_days))
