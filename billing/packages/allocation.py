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

# A kind of message to pay for. A send's demands map each kind to the number of such messages.
Demand = tuple[Direction, MessagePrice]


class Stock(NamedTuple):
    """A live package as `allocate` sees it: the units that are left, and which messages they can pay for."""

    account_id: int
    units: int
    covers: Callable[[str, Direction], bool]


class Share(NamedTuple):
    """Some messages that are each paid for in the same way.

    `cost` is the money that one of them takes, and `paid_parts` is how many of its parts that money pays for.
    """

    messages: int
    cost: Decimal
    paid_parts: int
    units: tuple[tuple[int, int], ...] = ()  # Package accounts, with the units that one message takes from each.


@dataclass
class Allocation:
    """How a send would be paid for. `missing_units` is what packages lack where money may not make up for it."""

    shares: dict[Demand, list[Share]] = field(default_factory=dict)
    missing_units: int = 0

    @property
    def cost(self) -> Decimal:
        """The net money that all the messages take."""
        return sum((share.cost * share.messages for shares in self.shares.values() for share in shares), money.ZERO)

    @property
    def units(self) -> int:
        """The package units that all the messages need, with those that are missing."""
        total = self.missing_units
        for shares in self.shares.values():
            for share in shares:
                for _account_id, units in share.units:
                    total += units * share.messages
        return total


def allocate(demands: Mapping[Demand, int], stocks: Sequence[Stock], terms: Terms) -> Allocation:
    """Decide which messages the packages pay for, and what the rest cost in money. It changes no account.

    `stocks` come oldest first, and are used in that order. One message may take from two, or from one and money.

    Take four messages of two parts at 0.10 a part, and a package with 5 units left. Two messages take 2 units each. The
    third takes the last unit and 0.10, and the fourth costs 0.20. If the terms do not let a package spill over into
    money, nothing is charged and 3 units are missing instead.
    """
    allocation = Allocation()
    units_left = {stock.account_id: stock.units for stock in stocks}
    for (direction, price), count in demands.items():
        covering = [stock.account_id for stock in stocks if stock.covers(price.service, direction)]
        shares = allocation.shares[direction, price] = []
        while count:
            oldest = next((account_id for account_id in covering if units_left[account_id]), None)
            if oldest is None:
                break
            if whole_messages := min(count, units_left[oldest] // price.units):
                share = Share(messages=whole_messages, cost=money.ZERO, paid_parts=0, units=((oldest, price.units),))
            else:
                share = _split_one_message(
                    price, {account_id: units_left[account_id] for account_id in covering}, terms
                )
                if not terms.spill_over:
                    allocation.missing_units += price.units - sum(units for _, units in share.units)
                    share = share._replace(cost=money.ZERO, paid_parts=0)
            for account_id, units in share.units:
                units_left[account_id] -= units * share.messages
            shares.append(share)
            count -= share.messages
        if count and covering and not terms.spill_over:
            allocation.missing_units += count * price.units
        elif count:
            shares.append(Share(count, price.cost, price.parts))
    return allocation


def _split_one_message(price: MessagePrice, units_left: Mapping[int, int], terms: Terms) -> Share:
    """Pay for a message that the oldest package cannot cover: from each package in turn, and the rest in money."""
    needed = price.units
    taken = []
    for account_id, held in units_left.items():
        if units := min(needed, held):
            taken.append((account_id, units))
            needed -= units
    cost = price.cost * needed / price.units
    if terms.round_up_messages or price.express:  # noqa: SIM108 - one line would hide the two ways of rounding
        cost = money.round_up(cost)
    else:
        cost = cost.quantize(Decimal("0.0001"))
    paid_parts = math.ceil(price.parts * needed / price.units)
    return Share(messages=1, cost=cost, paid_parts=paid_parts, units=tuple(taken))
