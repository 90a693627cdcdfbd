"""The lines of a contract's invoice for a month. The coming invoice and the closing both come from here."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Sum
from django.utils import translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from accounts.models import Customer
from billing.contracts.catalogue import catalogue
from billing.contracts.items import take_items
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.dates import Span, month_of
from billing.invoices.lines import InvoiceLine, Totals, totals_of, with_vat
from billing.invoices.models import VatRate
from billing.ledger.models import Account
from billing.ledger.postings import current_period
from billing.offers.models import Destination
from billing.offers.products import Product
from billing.offers.promotions import fee_discounts
from billing.offers.rating import Service
from billing.packages.months import orders_running_in
from billing.periods.models import Closing, Straggler
from billing.shares.rules import rise_lines
from panel import money

_KIND = ("service", "destination_id", "express", "paid_parts", "cost")


class Use(NamedTuple):
    service: str
    destination_id: int
    express: bool
    paid_parts: int
    cost: Decimal
    messages: int


@dataclass
class Draft:
    lines: list[InvoiceLine] = field(default_factory=list)
    covered: Decimal = money.ZERO
    allowance_left: Decimal = money.ZERO
    stragglers: list[Straggler] = field(default_factory=list)
    earlier: list[Closing] = field(default_factory=list)  # Whose allowance its late messages have drawn on.

    @property
    def totals(self) -> Totals:
        return totals_of(self.lines)


def draft_for(contract: Contract, period: date, key: str | None = None) -> Draft:
    """With the invoice's key it is final, and takes up the waiting items. Without, queued messages count as sent."""
    draft = Draft()
    days = contract.active_days(period)
    with translation.override(contract.customer.language if key else translation.get_language()):
        allowance = money.ZERO
        if days:
            allowance = _add_fees(draft, contract, days)
            _add_orders(draft, contract, period, days)
        # Even with no days: the end of a contract may become known late.
        draft.allowance_left = _add_use(draft, _own_use(draft, contract, period, final=bool(key)), allowance, "")
        draft.lines += rise_lines(contract, period, key)
        _add_late_use(draft, contract, period)
    draft.lines += take_items(contract, period, draft.lines, key)
    draft.lines = with_vat(draft.lines, VatRate.on((days or month_of(period)).last)) if draft.lines else []
    return draft


def coming_invoice(customer: Customer) -> Draft:
    contract = contract_of(customer)
    return draft_for(contract, current_period()) if contract else Draft()


def _add_fees(draft: Draft, contract: Contract, days: Span) -> Decimal:
    """Returns the allowance."""
    terms = contract.terms(days.first)
    if terms.activation_fee and contract.activated_on == days.first:
        draft.lines.append(InvoiceLine.of(_("Activation fee"), terms.activation_fee))
    if fee := days.share_of(terms.monthly_fee):
        plan = contract.plan_on(days.first)
        draft.lines.append(InvoiceLine.of(_("Monthly fee: %(plan)s") % {"plan": plan} + _part_month(days), fee))
        for promotion, discount in fee_discounts(plan, contract.id, days, terms.monthly_fee).items():
            draft.lines.append(InvoiceLine.of(_("Promotion: %(name)s") % {"name": promotion}, -discount))
    return fee if terms.fee_is_allowance else money.ZERO


def _add_orders(draft: Draft, contract: Contract, period: date, days: Span) -> None:
    ordered: Counter[tuple[str, Decimal]] = Counter()
    for order in contract.orders.filter(
        product__billing=Product.Billing.ONCE, starts_on__range=month_of(period)
    ).order_by("id"):
        ordered[str(order.product), order.net] += 1
    running = list(orders_running_in(contract, period))
    prices = catalogue(contract, days.first) if running else {}
    for order in running:
        price = order.net if order.starts_on and order.starts_on >= period else prices.get(order.product, order.net)
        if span := days.within(order.starts_on or period, order.ends_on):
            by_days = order.product.billing == Product.Billing.BY_DAYS
            ordered[
                (f"{order.product}{_part_month(span)}", span.share_of(price))
                if by_days
                else (str(order.product), price)
            ] += 1
    draft.lines += [
        InvoiceLine.of(description, price, count) for (description, price), count in ordered.items() if price
    ]


def _own_use(draft: Draft, contract: Contract, period: date, final: bool) -> list[Use]:
    accounts = Account.objects.of(contract.customer_id).filter(kind=Account.Kind.USAGE, period=period)
    # While the account is locked nothing settles, so the sums and the open charges agree.
    account = (accounts.select_for_update(no_key=True) if final else accounts).first()
    if account is None:
        return []
    charges = contract.charges.filter(customer=contract.customer_id, period=period, draws__has_key=str(account.id))
    if final:
        still_queued = charges.filter(count__gt=F("settled") + F("released")).values_list("id", "settled")
        draft.stragglers += [
            Straggler(charge_id=id, after=0, upto=settled, is_open=True) for id, settled in still_queued
        ]
    counted = F("settled") if final else F("count") - F("released")
    return [Use(*row) for row in charges.values_list(*_KIND).annotate(messages=Sum(counted)).order_by(*_KIND)]


def _add_late_use(draft: Draft, contract: Contract, period: date) -> None:
    """Messages that were reserved in an earlier month, and left only after it was closed."""
    waiting = Straggler.unscoped.filter(closing__contract=contract, closing__period__lt=period, is_open=True)
    by_month: dict[date, list[Use]] = {}
    for last in waiting.select_related("charge").order_by("id"):
        charge = last.charge
        is_open = charge.count > charge.settled + charge.released
        draft.stragglers.append(Straggler(charge=charge, after=last.upto, upto=charge.settled, is_open=is_open))
        by_month.setdefault(charge.period, []).append(
            Use._make([*(getattr(charge, name) for name in _KIND), charge.settled - last.upto])
        )
    for month, uses in by_month.items():
        closing = contract.closings.get(period=month)
        closing.allowance_left = _add_use(draft, uses, closing.allowance_left, f" ({date_format(month, 'm.Y')})")
        draft.earlier.append(closing)


def _add_use(draft: Draft, uses: Iterable[Use], allowance: Decimal, suffix: str) -> Decimal:
    """Returns what is left of the allowance."""
    uses = [use for use in uses if use.messages and use.cost]
    cost = sum((use.cost * use.messages for use in uses), money.ZERO)
    if allowance:
        draft.covered += min(cost, allowance)
        if excess := money.to_grosz(max(cost - allowance, money.ZERO)):
            draft.lines.append(InvoiceLine.of(_("Messages beyond the monthly fee") + suffix, excess, is_usage=True))
        return max(allowance - cost, money.ZERO)
    destinations = Destination.objects.in_bulk({use.destination_id for use in uses})
    quantities: Counter[tuple[str, Decimal, str]] = Counter()
    for use in uses:
        service = str(Service(use.service).label) + (", " + _("express") if use.express else "")
        name = f"{service}: {destinations[use.destination_id]}"
        rate = use.cost / use.paid_parts
        if use.service != Service.MMS and rate == round(rate, 4):
            quantities[name + suffix, rate, pgettext("unit", "part")] += use.messages * use.paid_parts
        else:
            quantities[name + suffix, use.cost, ""] += use.messages
    draft.lines += [
        InvoiceLine.of(name, price, count, unit, is_usage=True) for (name, price, unit), count in quantities.items()
    ]
    return money.ZERO


def _part_month(days: Span) -> str:
    whole = month_of(days.first).days
    return "" if days.days == whole else " " + _("(%(days)d of %(all)d days)") % {"days": days.days, "all": whole}
