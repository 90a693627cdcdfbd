"""What a contract's month costs. The coming invoice, the closing and any later correction all come from here.

Nothing here writes to the database.
"""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, QuerySet, Sum
from django.utils import translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from accounts.models import Customer
from billing.contracts.fees import fee_lines
from billing.contracts.items import item_lines
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.dates import month_of
from billing.invoices.lines import InvoiceLine, LineKind, Totals, totals_of, with_vat
from billing.invoices.models import VatRate
from billing.ledger.models import Account, Charge
from billing.ledger.postings import current_period
from billing.offers.models import Destination
from billing.offers.rating import Service
from billing.packages.allowance import Allowance, allowance_in
from billing.periods.extras import extra_lines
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
    """Work out the invoice for a month that is not closed: its fees, orders, messages and extra lines, with VAT.

    With the invoice's key the draft is final, and bills only messages that have been sent. Without one it is a
    preview, in which queued messages count as sent.
    """
    with translation.override(contract.customer.language if key else translation.get_language()):
        draft = _draft_of(contract, period, _use_of_month(contract, period, count_queued=not key))
        if key:
            draft.stragglers += _still_queued(contract, period)
        draft.lines += rise_lines(contract, period, None)
        _add_late_use(draft, contract, period)
    draft.lines += item_lines(contract, period, draft.lines)
    draft.lines = _with_vat_of(contract, period, draft.lines)
    return draft


def closed_drafts(contract: Contract) -> dict[date, Draft]:
    """Work the closed months out again, from the history as it stands and the messages that each closing billed.

    The drafts leave out rises and extra lines, which do not follow from the history. Each `allowance_left` is what
    remains after all the late messages that have been billed.
    """
    drafts: dict[date, Draft] = {}
    for closing in contract.closings.order_by("period"):
        period = closing.period
        stragglers = list(closing.stragglers.select_related("charge").order_by("id"))
        by_month = _uses_by_month(stragglers)
        uses = _use_of_month(contract, period, without=stragglers) + by_month.pop(period, [])
        draft = drafts[period] = _draft_of(contract, period, uses)
        for month, late in by_month.items():
            drafts[month].allowance_left = _add_use(draft, late, drafts[month].allowance_left, month, is_late=True)
        draft.lines = _with_vat_of(contract, period, draft.lines)
    return drafts


def coming_invoice(customer: Customer) -> Draft:
    """Preview this month's invoice, as it would be if nothing more were sent."""
    contract = contract_of(customer)
    return draft_for(contract, current_period()) if contract else Draft()


def _draft_of(contract: Contract, period: date, uses: list[Use]) -> Draft:
    """Work out what a month costs with these messages."""
    draft = Draft()
    if days := contract.active_days(period):
        draft.lines += fee_lines(contract, days) + extra_lines(contract, days)
    # Even with no days: the end of a contract may become known late.
    draft.allowance_left = _add_use(draft, uses, allowance_in(contract, period), period)
    return draft


def _with_vat_of(contract: Contract, period: date, lines: list[InvoiceLine]) -> list[InvoiceLine]:
    return with_vat(lines, VatRate.on((contract.active_days(period) or month_of(period)).last)) if lines else []


def usage_account(contract: Contract, period: date) -> QuerySet[Account]:
    """Find the account of a month's messages that are billed in arrears. A prepaid contract has none."""
    return Account.objects.of(contract.customer_id).filter(kind=Account.Kind.USAGE, period=period)


def _charges_in_arrears(contract: Contract, period: date) -> QuerySet[Charge]:
    account = usage_account(contract, period).first()
    if account is None:
        return contract.charges.none()
    return contract.charges.filter(customer=contract.customer_id, period=period, draws__has_key=str(account.id))


def _use_of_month(
    contract: Contract, period: date, count_queued: bool = False, without: Iterable[Straggler] = ()
) -> list[Use]:
    """Sum up the month's messages that are billed in arrears, except for those of some stragglers' charges."""
    charges = _charges_in_arrears(contract, period).exclude(id__in=[straggler.charge_id for straggler in without])
    counted = F("count") - F("released") if count_queued else F("settled")
    return [
        Use(*row) for row in charges.values_list(*_USE_FIELDS).annotate(messages=Sum(counted)).order_by(*_USE_FIELDS)
    ]


def _still_queued(contract: Contract, period: date) -> list[Straggler]:
    """Note the month's charges that still have messages queued, for a later month to bill."""
    charges = _charges_in_arrears(contract, period).filter(count__gt=F("settled") + F("released"))
    return [
        Straggler(charge_id=charge_id, after=0, upto=settled, is_open=True)
        for charge_id, settled in charges.values_list("id", "settled")
    ]


def _add_late_use(draft: Draft, contract: Contract, period: date) -> None:
    """Add the messages that were reserved in an earlier month, and left only after it was closed."""
    waiting = Straggler.unscoped.filter(closing__contract=contract, closing__period__lt=period, is_open=True)
    late = []
    for previous in waiting.select_related("charge").order_by("id"):
        charge = previous.charge
        is_open = charge.count > charge.settled + charge.released
        late.append(Straggler(charge=charge, after=previous.upto, upto=charge.settled, is_open=is_open))
    draft.stragglers += late
    for month, uses in _uses_by_month(late).items():
        closing = contract.closings.get(period=month)
        closing.allowance_left = _add_use(draft, uses, closing.allowance_left, month, is_late=True)
        draft.earlier.append(closing)


def _uses_by_month(stragglers: Iterable[Straggler]) -> dict[date, list[Use]]:
    by_month: dict[date, list[Use]] = {}
    for straggler in stragglers:
        charge = straggler.charge
        sent = straggler.upto - straggler.after
        use = Use(charge.service, charge.destination_id, charge.express, charge.paid_parts, charge.cost, sent)
        by_month.setdefault(charge.period, []).append(use)
    return by_month


def _add_use(draft: Draft, uses: Iterable[Use], allowance: Decimal, month: date, is_late: bool = False) -> Decimal:
    """Add the lines for some messages that were reserved in a month, and return what is left of its allowance.

    With an allowance there is one line, for what exceeds it: messages for 130.00 against an allowance of 100.00 add
    30.00. Without one there is a line for each service, destination and price. It counts parts, or whole messages for
    MMS and where a part's price would need more than four decimals.
    """
    suffix = f" ({date_format(month, 'm.Y')})" if is_late else ""
    line = functools.partial(InvoiceLine.of, is_usage=True, kind=LineKind.USAGE, source=f"month:{month}")
    uses = [use for use in uses if use.messages and use.cost]
    cost = sum((use.cost * use.messages for use in uses), money.ZERO)
    if allowance:
        draft.covered += min(cost, allowance)
        if excess := Allowance(allowance, cost).excess:
            draft.lines.append(line(_("Messages beyond the monthly fee") + suffix, excess))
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
    draft.lines += [line(name, price, count, unit) for (name, price, unit), count in quantities.items()]
    return money.ZERO
