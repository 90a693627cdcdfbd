"""A document's lines and totals. Each line is rounded half up, and VAT is taken once from the net sum of each rate."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, Self

from panel import money

_AMOUNTS = ("price", "quantity", "net", "vat_percent")


@dataclass(frozen=True)
class InvoiceLine:
    description: str
    price: Decimal
    quantity: Decimal
    unit: str
    net: Decimal
    vat_percent: Decimal | None = None  # None: outside VAT.
    is_usage: bool = False  # The itemised list explains it message by message.
    is_replaced: bool = False  # On a correction: the line as it was, which counts negatively.

    @classmethod
    def of(cls, description: str, price: Decimal, quantity: int | Decimal = 1, unit: str = "", **fields: Any) -> Self:
        return cls(description, price, Decimal(quantity), unit, money.to_grosz(price * quantity), **fields)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        values: dict[str, Any] = {name: Decimal(value) if name in _AMOUNTS else value for name, value in stored.items()}
        return cls(**values)

    def stored(self) -> dict[str, Any]:
        given = {
            name: value for name, value in dataclasses.asdict(self).items() if value is not None and value is not False
        }
        return {name: str(value) if name in _AMOUNTS else value for name, value in given.items()}


class Totals(NamedTuple):
    net: Decimal
    vat: Decimal

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat


def with_vat(lines: Iterable[InvoiceLine], percent: Decimal) -> list[InvoiceLine]:
    return [dataclasses.replace(line, vat_percent=percent) for line in lines]


def totals_by_rate(lines: Iterable[InvoiceLine]) -> dict[Decimal | None, Totals]:
    """A correction's are what the totals become less what they were, so that correcting to zero leaves no grosz."""
    nets: dict[Decimal | None, list[Decimal]] = defaultdict(lambda: [money.ZERO, money.ZERO])
    for line in lines:
        nets[line.vat_percent][line.is_replaced] += line.net
    return {
        percent: Totals(net - before, vat_on(net, percent) - vat_on(before, percent))
        for percent, (net, before) in nets.items()
    }


def totals_of(lines: Iterable[InvoiceLine]) -> Totals:
    rates = totals_by_rate(lines).values()
    return Totals(sum((each.net for each in rates), money.ZERO), sum((each.vat for each in rates), money.ZERO))


def vat_on(net: Decimal, percent: Decimal | None) -> Decimal:
    return money.to_grosz(net * (percent or 0) / 100)
