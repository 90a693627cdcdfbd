"""Sharing a send's messages out between packages and money, as a pure function."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from billing.offers.directions import Direction
from billing.offers.rating import MessagePrice
from billing.offers.terms import Terms
from panel import money

Demand = tuple[Direction, MessagePrice]


class Stock(NamedTuple):
    """A live package."""

    account_id: int
    units: int
    covers: Callable[[str, Direction], bool]


class Share(NamedTuple):
    """Some messages that are each paid for in the same way."""

    messages: int
    cost: Decimal
    paid_parts: int
    units: tuple[tuple[int, int], ...] = ()  # Package accounts, with the units that one message takes from each.


@dataclass
class Allocation:
    shares: dict[Demand, list[Share]] = field(default_factory=dict)
    missing_units: int = 0

    @property
    def cost(self) -> Decimal:
        return sum((share.cost * share.messages for shares in self.shares.values() for share in shares), money.ZERO)

    @property
    def units(self) -> int:
        taken = (
            units * share.messages for shares in self.shares.values() for share in shares for _, units in share.units
        )
        return sum(taken) + self.missing_units


def allocate(demands: Mapping[Demand, int], stocks: Sequence[Stock], terms: Terms) -> Allocation:
    """`stocks` come oldest first, and are used in that order. One message may take from two, or from one and money."""
    allocation = Allocation()
    left = {stock.account_id: stock.units for stock in stocks}
    for (direction, price), count in demands.items():
        covering = [stock.account_id for stock in stocks if stock.covers(price.service, direction)]
        shares = allocation.shares[direction, price] = []
        while count and (first := next((account for account in covering if left[account]), None)) is not None:
            if whole := min(count, left[first] // price.units):
                share = Share(whole, money.ZERO, 0, ((first, price.units),))
            else:
                share = _straddling(price, {account: left[account] for account in covering}, terms)
                if not terms.spill_over:
                    allocation.missing_units += price.units - sum(units for _, units in share.units)
                    share = share._replace(cost=money.ZERO, paid_parts=0)
            for account, units in share.units:
                left[account] -= units * share.messages
            shares.append(share)
            count -= share.messages
        if count and covering and not terms.spill_over:
            allocation.missing_units += count * price.units
        elif count:
            shares.append(Share(count, price.cost, price.parts))
    return allocation


def _straddling(price: MessagePrice, left: Mapping[int, int], terms: Terms) -> Share:
    needed = price.units
    taken = []
    for account, held in left.items():
        if units := min(needed, held):
            taken.append((account, units))
            needed -= units
    cost = price.cost * needed / price.units
    cost = money.round_up(cost) if terms.round_up_messages or price.express else cost.quantize(Decimal("0.0001"))
    return Share(1, cost, math.ceil(price.parts * needed / price.units), tuple(taken))
