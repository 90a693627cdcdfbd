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
from billing.packages.allowance import Allowance, allowance_in
from billing.packages.months import orders_running_in, prices_in
from billing.periods.models import Closing, Straggler
from billing.shares.rules import rise_lines
from panel import money

_USE_FIELDS = ("service", "destination_id", "express", "paid_parts", "cost")


class Use(NamedTuple):
    """A number of messages that are billed alike. `cost` is the net cost of one."""

    service: str
    destination_id: int
    express: bool
    paid_parts: int
    cost: Decimal
    messages: int


@dataclass
class Draft:
    """The lines of a month's invoice, and what closing the month must store with them.

    `covered` is the cost of the messages that an allowance paid for, and `allowance_left` is the rest of this month's
    allowance.
    """

    lines: list[InvoiceLine] = field(default_factory=list)
    covered: Decimal = money.ZERO
    allowance_left: Decimal = money.ZERO
    stragglers: list[Straggler] = field(default_factory=list)
    earlier: list[Closing] = field(default_factory=list)  # Whose allowance its late messages have drawn on.

    @property
    def totals(self) -> Totals:
        """The net sum and the VAT of the lines."""
        return totals_of(self.lines)


def draft_for(contract: Contract, period: date, key: str | None = None) -> Draft:
    """Work out a contract's invoice for a month: its fees, orders, messages and extra lines, with VAT.

    With the invoice's key the draft is final: it bills only messages that have been sent, and marks the waiting items
    as billed. Without one it is a preview, in which queued messages count as sent.
    """
    draft = Draft()
    days = contract.active_days(period)
    with translation.override(contract.customer.language if key else translation.get_language()):
        if days:
            _add_fees(draft, contract, days)
            _add_orders(draft, contract, period, days)
        # Even with no days: the end of a contract may become known late.
        uses = _use_of_month(draft, contract, period, final=bool(key))
        draft.allowance_left = _add_use(draft, uses, allowance_in(contract, period), suffix="")
        draft.lines += rise_lines(contract, period, key)
        _add_late_use(draft, contract, period)
    draft.lines += take_items(contract, period, draft.lines, key)
    draft.lines = with_vat(draft.lines, VatRate.on((days or month_of(period)).last)) if draft.lines else []
    return draft


def coming_invoice(customer: Customer) -> Draft:
    """Preview this month's invoice, as it would be if nothing more were sent."""
    contract = contract_of(customer)
    return draft_for(contract, current_period()) if contract else Draft()


def _add_fees(draft: Draft, contract: Contract, days: Span) -> None:
    """Add the activation fee, the monthly fee and its discounts."""
    terms = contract.terms(days.first)
    if terms.activation_fee and contract.activated_on == days.first:
        draft.lines.append(InvoiceLine.of(_("Activation fee"), terms.activation_fee))
    if fee := days.share_of(terms.monthly_fee):
        plan = contract.plan_on(days.first)
        draft.lines.append(InvoiceLine.of(_("Monthly fee: %(plan)s") % {"plan": plan} + _part_month_suffix(days), fee))
        for promotion, discount in fee_discounts(plan, contract.id, days, terms.monthly_fee).items():
            draft.lines.append(InvoiceLine.of(_("Promotion: %(name)s") % {"name": promotion}, -discount))


def _add_orders(draft: Draft, contract: Contract, period: date, days: Span) -> None:
    """Add the month's one-off and monthly orders."""
    ordered: Counter[tuple[str, Decimal]] = Counter()
    one_off = contract.orders.filter(product__billing=Product.Billing.ONCE, starts_on__range=month_of(period))
    for order in one_off.order_by("id"):
        ordered[str(order.product), order.net] += 1
    for order, price in prices_in(contract, period, list(orders_running_in(contract, period))).items():
        if span := days.within(order.starts_on or period, order.ends_on):
            if order.product.billing == Product.Billing.BY_DAYS:
                ordered[f"{order.product}{_part_month_suffix(span)}", span.share_of(price)] += 1
            else:
                ordered[str(order.product), price] += 1
    draft.lines += [
        InvoiceLine.of(description, price, count) for (description, price), count in ordered.items() if price
    ]


def _use_of_month(draft: Draft, contract: Contract, period: date, final: bool) -> list[Use]:
    """Sum up the month's messages that are billed in arrears.

    A final draft also notes the charges that still have messages queued, for a later month to bill.
    """
    accounts = Account.objects.of(contract.customer_id).filter(kind=Account.Kind.USAGE, period=period)
    # While the account is locked nothing settles, so the sums and the open charges agree.
    account = (accounts.select_for_update(no_key=True) if final else accounts).first()
    if account is None:
        return []
    charges = contract.charges.filter(customer=contract.customer_id, period=period, draws__has_key=str(account.id))
    if final:
        still_queued = charges.filter(count__gt=F("settled") + F("released")).values_list("id", "settled")
        draft.stragglers += [
            Straggler(charge_id=charge_id, after=0, upto=settled, is_open=True) for charge_id, settled in still_queued
        ]
    counted = F("settled") if final else F("count") - F("released")
    return [
        Use(*row) for row in charges.values_list(*_USE_FIELDS).annotate(messages=Sum(counted)).order_by(*_USE_FIELDS)
    ]


def _add_late_use(draft: Draft, contract: Contract, period: date) -> None:
    """Add the messages that were reserved in an earlier month, and left only after it was closed."""
    waiting = Straggler.unscoped.filter(closing__contract=contract, closing__period__lt=period, is_open=True)
    by_month: dict[date, list[Use]] = {}
    for previous in waiting.select_related("charge").order_by("id"):
        charge = previous.charge
        is_open = charge.count > charge.settled + charge.released
        draft.stragglers.append(Straggler(charge=charge, after=previous.upto, upto=charge.settled, is_open=is_open))
        newly_sent = charge.settled - previous.upto
        use = Use(charge.service, charge.destination_id, charge.express, charge.paid_parts, charge.cost, newly_sent)
        by_month.setdefault(charge.period, []).append(use)
    for month, uses in by_month.items():
        closing = contract.closings.get(period=month)
        closing.allowance_left = _add_use(draft, uses, closing.allowance_left, f" ({date_format(month, 'm.Y')})")
        draft.earlier.append(closing)


def _add_use(draft: Draft, uses: Iterable[Use], allowance: Decimal, suffix: str) -> Decimal:
    """Add the lines for some messages, and return what is left of the allowance.

    With an allowance there is one line, for what exceeds it: messages for 130.00 against an allowance of 100.00 add
    30.00. Without one there is a line for each service, destination and price. It counts parts, or whole messages for
    MMS and where a part's price would need more than four decimals.
    """
    uses = [use for use in uses if use.messages and use.cost]
    cost = sum((use.cost * use.messages for use in uses), money.ZERO)
    if allowance:
        draft.covered += min(cost, allowance)
        if excess := Allowance(allowance, cost).excess:
            draft.lines.append(InvoiceLine.of(_("Messages beyond the monthly fee") + suffix, excess, is_usage=True))
        return Allowance(allowance, cost).left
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


def _part_month_suffix(days: Span) -> str:
    whole = month_of(days.first).days
    return "" if days.days == whole else " " + _("(%(days)d of %(all)d days)") % {"days": days.days, "all": whole}
