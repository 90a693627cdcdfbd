"""The part of a monthly fee that can be spent on messages. Invoices, pages and emails all take it from here."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.models import Contract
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
