"""The part of a monthly fee that can be spent on messages. Invoices, pages and emails all take it from here."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Sum

from billing.contracts.models import Contract
from billing.ledger.models import Account, Charge
from panel import money


class Allowance(NamedTuple):
    """An allowance, and the net cost of the messages that count against it."""

    amount: Decimal
    used: Decimal

    @property
    def left(self) -> Decimal:
        """What can still be spent of it."""
        return max(self.amount - self.used, money.ZERO)

    @property
    def excess(self) -> Decimal:
        """What the invoice adds to the fee."""
        return money.to_grosz(max(self.used - self.amount, money.ZERO))


def allowance_in(contract: Contract, period: date) -> Decimal:
    """Return a contract's allowance for a month, or zero if it has none.

    A part month has its share: from 24 December, a fee of 140.00 gives 140 × 8 / 31 = 36.13.
    """
    days = contract.active_days(period)
    if days is None:
        return money.ZERO
    terms = contract.terms(days.first)
    return days.share_of(terms.monthly_fee) if terms.fee_is_allowance else money.ZERO


def used_by_other_contracts(contract: Contract, account: Account) -> Decimal:
    """Return how much of a month's usage account was spent under the customer's earlier contracts.

    A customer who returns within a month keeps that account, but the new allowance counts only the new use.
    """
    if contract.activated_on is None or account.period is None or contract.activated_on <= account.period:
        return money.ZERO
    charges = Charge.objects.of(contract.customer_id).filter(period=account.period, draws__has_key=str(account.id))
    used = charges.exclude(contract=contract).aggregate(cost=Sum(F("cost") * (F("count") - F("released"))))
    return used["cost"] or money.ZERO
