"""A tariff in words, for customers and staff."""

from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.formats import number_format
from django.utils.translation import gettext_lazy as _

from billing.offers import terms
from billing.offers.directions import HOME_COUNTRY, TYPICAL, Direction, LineType, Network
from billing.offers.models import Destination, Price, Term
from billing.offers.products import ProductPrice
from billing.offers.rating import Area, Service, Tariff
from panel import money

COLUMNS = {Service.SMS_ECO: "Eco", Service.SMS_FULL: "Full", Service.MMS: "MMS", Service.VOICE: _("Voice")}


class PriceRow(NamedTuple):
    """One destination's line in a price list. An amount of None means that the service is not sold there."""

    destination: Destination
    amounts: list[Decimal | None]  # Of a part or unit, for each of the columns.

    def priced(self) -> list[tuple[str, Decimal]]:
        """List the label and the amount of each column that has a price."""
        return [
            (str(label), amount)
            for label, amount in zip(COLUMNS.values(), self.amounts, strict=True)
            if amount is not None
        ]


def typical_rates(tariff: Tariff) -> list[tuple[str, Decimal]]:
    """List the label and the price of each service that a tariff sells to Polish mobiles."""
    prices = {str(label): tariff.price(service, TYPICAL, 1) for service, label in COLUMNS.items()}
    return [(label, price.rate) for label, price in prices.items() if price]


def price_rows(tariff: Tariff) -> list[PriceRow]:
    """Build a tariff's price list, with a row for each destination whose price wins somewhere."""
    amounts_by_destination: dict[int, list[Decimal | None]] = {}
    for direction in _sample_directions({rate.area for rate in tariff.rates}):
        rates = [tariff.rate(service, direction) for service in COLUMNS]
        if direction.line == LineType.EMAIL:
            rates = [rate if rate and rate.area.line == LineType.EMAIL else None for rate in rates]
        if winners := [rate.area for rate in rates if rate and rate.amount is not None]:
            narrowest = min(winners, key=lambda area: area.breadth)
            amounts_by_destination[narrowest.id] = [rate.amount if rate else None for rate in rates]
    return [
        PriceRow(destination, amounts_by_destination[destination.id])
        for destination in Destination.objects.filter(id__in=amounts_by_destination)
    ]


def _sample_directions(areas: set[Area]) -> list[Direction]:
    """List one direction for every case that these areas can tell apart. "001" stands for the rest of the world."""
    foreign = {"001"}.union(*(area.countries for area in areas)) - {HOME_COUNTRY}
    return [
        *(Direction(HOME_COUNTRY, network, LineType.MOBILE) for network in Network),
        *(Direction(HOME_COUNTRY, "", line) for line in (LineType.LANDLINE, LineType.EMAIL)),
        *(Direction(country, "", line) for country in sorted(foreign) for line in (LineType.MOBILE, LineType.LANDLINE)),
    ]


def term_rows(values: terms.Terms) -> list[tuple[str, str]]:
    """List the label and the value of every term, in the reader's language."""
    return [(str(label), _shown(getattr(values, name))) for name, label in terms.term_choices()]


def row_in_words(row: Term | Price | ProductPrice) -> str:
    """Say what one row of terms or prices sets, such as "Monthly fee: 500"."""
    if isinstance(row, Term):
        value = getattr(terms.Terms.from_stored({row.name: row.value}), row.name)
        return f"{row}: {money.display_sum(value) if row.name.endswith('_fee') else _shown(value)}"
    return f"{row}: {_('not on offer') if row.amount is None else money.display_rate(row.amount)}"


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(_("yes") if value else _("no"))
    return value if isinstance(value, str) else number_format(value)
