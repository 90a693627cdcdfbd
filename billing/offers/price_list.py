"""A tariff in words, for customers and staff."""

from decimal import Decimal
from typing import NamedTuple

from django.utils.formats import number_format
from django.utils.translation import gettext as _

from billing.offers import terms
from billing.offers.directions import HOME_COUNTRY, Direction, Line, Network
from billing.offers.models import Destination
from billing.offers.rating import Area, Service, Tariff


class PriceRow(NamedTuple):
    destination: Destination
    eco: Decimal | None
    full: Decimal | None


def price_rows(tariff: Tariff) -> list[PriceRow]:
    """Each destination whose price wins somewhere, with what an Eco and a Full part cost there."""
    areas = {rate.area for rate in tariff.rates}
    found: dict[int, dict[str, Decimal | None]] = {}
    for direction in _telling_directions(areas):
        rates = {service: tariff.rate(service, direction) for service in (Service.SMS_ECO, Service.SMS_FULL)}
        winners = [rate.area for rate in rates.values() if rate]
        if winners:
            narrowest = min(winners, key=lambda area: area.breadth)
            found[narrowest.id] = {service: rate.amount if rate else None for service, rate in rates.items()}
    return [
        PriceRow(destination, found[destination.id][Service.SMS_ECO], found[destination.id][Service.SMS_FULL])
        for destination in Destination.objects.filter(id__in=found)
    ]


def _telling_directions(areas: set[Area]) -> list[Direction]:
    foreign = {"001"}.union(*(area.countries for area in areas)) - {HOME_COUNTRY}
    return [
        *(Direction(HOME_COUNTRY, network, Line.MOBILE) for network in Network),
        Direction(HOME_COUNTRY, "", Line.LANDLINE),
        *(Direction(country, "", line) for country in sorted(foreign) for line in (Line.MOBILE, Line.LANDLINE)),
    ]


def term_rows(values: terms.Terms) -> list[tuple[str, str]]:
    rows = []
    for name, label in terms.term_choices():
        value = getattr(values, name)
        rows.append((label, (_("yes") if value else _("no")) if isinstance(value, bool) else number_format(value)))
    return rows
