"""A document's lines and totals. Each line is rounded half up, and VAT is taken once from the net sum of each rate."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple, Self

from billing.dates import Span
from panel import money

_AMOUNTS = ("price", "quantity", "net", "vat_percent", "full_net", "vat_rounding")


class LineKind(StrEnum):
    """What a line bills. The comments give the form of its `source`."""

    ACTIVATION = "activation"  # contract:ID
    FEE = "fee"  # contract:ID
    DISCOUNT = "discount"  # promotion:ID
    PLAN_PACKAGE = "plan_package"  # product:ID, of a package that comes with the plan.
    EXTRA = "extra"  # product:ID, of the orders that are billed after the month.
    ORDER = "order"  # order:ID, of an order that is paid by pro-forma.
    USAGE = "usage"  # month:YYYY-MM-01, in which the messages were reserved.
    RISE = "rise"  # imbalance:ID
    ITEM = "item"  # item:ID
    PENALTY = "penalty"  # event:ID, of the termination.
    DEBT_FEE = "debt_fee"  # debt:ID
    RECLAIMED = "reclaimed"  # payment:ID, which was reversed after a refund out of it.


@dataclass(frozen=True)
class InvoiceLine:
    """One line of a document. `price` is the net price of a unit, and `net` is the line's value.

    `description` is for people, and code goes by `kind` and `source`. Lines that release 0.1.0 issued have neither.
    """

    description: str
    price: Decimal
    quantity: Decimal
    unit: str
    net: Decimal
    vat_percent: Decimal | None = None  # None: outside VAT.
    is_usage: bool = False  # The itemised list explains it message by message.
    is_replaced: bool = False  # On a correction: the line as it was, which counts negatively.
    kind: LineKind | None = None
    source: str | None = None
    days: Span | None = None  # Those that it pays for, if it is billed by time.
    full_net: Decimal | None = None  # Once it has been worked out anew: its value before any change by staff.
    vat_rounding: Decimal | None = None  # The grosz by which VAT that was taken from a gross amount differs.

    @classmethod
    def of(cls, description: str, price: Decimal, quantity: int | Decimal = 1, unit: str = "", **fields: Any) -> Self:
        """Make a line, with its value rounded half up to a grosz: 3 × 0.055 = 0.165 becomes 0.17."""
        return cls(description, price, Decimal(quantity), unit, money.to_grosz(price * quantity), **fields)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild a line from what `stored` returned."""
        values: dict[str, Any] = {name: Decimal(value) if name in _AMOUNTS else value for name, value in stored.items()}
        if "kind" in values:
            values["kind"] = LineKind(values["kind"])
        if "days" in values:
            values["days"] = Span(*map(date.fromisoformat, values["days"]))
        return cls(**values)

    def stored(self) -> dict[str, Any]:
        """Return the line for a JSON field. Amounts become strings, and fields that are None or False are left out."""
        given = {
            name: value for name, value in dataclasses.asdict(self).items() if value is not None and value is not False
        }
        if self.days:
            given["days"] = [day.isoformat() for day in self.days]
        return {name: str(value) if name in _AMOUNTS else value for name, value in given.items()}


class Totals(NamedTuple):
    """A net amount and its VAT."""

    net: Decimal
    vat: Decimal

    @property
    def gross(self) -> Decimal:
        """The amount with VAT."""
        return self.net + self.vat


def with_vat(lines: Iterable[InvoiceLine], percent: Decimal) -> list[InvoiceLine]:
    """Return copies of the lines that bear this VAT rate."""
    return [dataclasses.replace(line, vat_percent=percent) for line in lines]


def totals_by_rate(lines: Iterable[InvoiceLine]) -> dict[Decimal | None, Totals]:
    """Sum the lines up for each VAT rate, and take the VAT once from each net sum.

    Two lines of 0.10 at 23% bear 0.05, where line by line they would bear 0.04.

    A correction's totals are what the totals become less what they were, so that correcting to zero leaves no grosz.
    """
    net_after: dict[Decimal | None, Decimal] = {}
    net_before: dict[Decimal | None, Decimal] = {}
    rounding: dict[Decimal | None, Decimal] = defaultdict(Decimal)
    for line in lines:
        if line.vat_rounding and line.net:
            rounding[line.vat_percent] += -line.vat_rounding if line.is_replaced else line.vat_rounding
        net_after.setdefault(line.vat_percent, money.ZERO)
        net_before.setdefault(line.vat_percent, money.ZERO)
        if line.is_replaced:
            net_before[line.vat_percent] += line.net
        else:
            net_after[line.vat_percent] += line.net

    totals = {}
    for percent, after in net_after.items():
        before = net_before[percent]
        vat = vat_on(after, percent) - vat_on(before, percent) + rounding[percent]
        totals[percent] = Totals(after - before, vat)
    return totals


def totals_of(lines: Iterable[InvoiceLine]) -> Totals:
    """Sum the lines up over all VAT rates."""
    by_rate = totals_by_rate(lines).values()
    net = sum((totals.net for totals in by_rate), money.ZERO)
    vat = sum((totals.vat for totals in by_rate), money.ZERO)
    return Totals(net, vat)


def vat_on(net: Decimal, percent: Decimal | None) -> Decimal:
    """Return the VAT on a net amount, rounded half up to a grosz. A rate of None is outside VAT, and gives 0."""
    return money.to_grosz(net * (percent or 0) / 100)


def gross_of(net: Decimal, percent: Decimal | None) -> Decimal:
    """Return a net amount with its VAT, as a document with that one line would have it."""
    return net + vat_on(net, percent)
