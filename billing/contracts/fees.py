"""What a contract's plan costs for some days of one month, by the terms of the first of them."""

from django.utils.translation import gettext as _

from billing.contracts.catalogue import included_in
from billing.contracts.models import Contract
from billing.dates import Span, month_of
from billing.invoices.lines import InvoiceLine, LineKind
from billing.offers.promotions import fee_discounts


def fee_lines(contract: Contract, days: Span) -> list[InvoiceLine]:
    """Return the activation fee, the monthly fee and its discounts, which are invoiced after the month."""
    terms = contract.terms(days.first)
    source = f"contract:{contract.id}"
    lines = []
    if terms.activation_fee and contract.activated_on == days.first:
        lines.append(InvoiceLine.of(_("Activation fee"), terms.activation_fee, kind=LineKind.ACTIVATION, source=source))
    if fee := days.share_of(terms.monthly_fee):
        plan = contract.plan_on(days.first)
        name = _("Monthly fee: %(plan)s") % {"plan": plan} + part_month_suffix(days)
        lines.append(InvoiceLine.of(name, fee, kind=LineKind.FEE, source=source, days=days))
        for promotion, discount in fee_discounts(plan, contract.id, days, terms.monthly_fee).items():
            name = _("Promotion: %(name)s") % {"name": promotion}
            lines.append(InvoiceLine.of(name, -discount, kind=LineKind.DISCOUNT, source=f"promotion:{promotion.id}"))
    return lines


def package_lines(contract: Contract, days: Span) -> list[InvoiceLine]:
    """Return the packages that come with the plan, which are invoiced ahead. A part month pays their whole price."""
    return [
        InvoiceLine.of(str(product), price, kind=LineKind.PLAN_PACKAGE, source=f"product:{product.id}", days=days)
        for product, price in included_in(contract, days.first).items()
    ]


def part_month_suffix(days: Span) -> str:
    """Return " (10 of 31 days)" for a line's description, or nothing for a whole month."""
    whole = month_of(days.first).days
    return "" if days.days == whole else " " + _("(%(days)d of %(all)d days)") % {"days": days.days, "all": whole}
