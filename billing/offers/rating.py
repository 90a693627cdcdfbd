"""What a message costs, as a pure function of a tariff. See docs/billing.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.offers.directions import HOME_COUNTRY, Direction
from billing.offers.terms import Terms
from panel import money


class Service(models.TextChoices):
    SMS = "sms", _("SMS, Eco and Full")
    SMS_ECO = "sms_eco", _("Eco SMS")
    SMS_FULL = "sms_full", _("Full SMS")
    MMS = "mms", "MMS"
    VOICE = "voice", _("Voice message")
    EMAIL = "email", pgettext_lazy("channel", "Email")


# A price of the broader service also covers the narrower one.
BROADER: dict[str, str] = {Service.SMS_ECO: Service.SMS, Service.SMS_FULL: Service.SMS}


def mms_units(size: int) -> int:
    """Each started 100 KB."""
    return max(1, math.ceil(size / 102_400))


def voice_units(seconds: float) -> int:
    """Each started 20 seconds of a recording. A synthesised text is one unit."""
    return max(1, math.ceil(seconds / 20))


def is_within(service: str, broader: str) -> bool:
    return broader in (service, BROADER.get(service))


@dataclass(frozen=True)
class Area:
    """The directions that a destination covers. With no countries, it is everywhere abroad."""

    id: int
    countries: frozenset[str] = frozenset()
    networks: frozenset[str] = frozenset()
    line: str = ""

    def covers(self, direction: Direction) -> bool:
        return (
            (direction.country in self.countries if self.countries else direction.country != HOME_COUNTRY)
            and (not self.networks or direction.network in self.networks)
            and self.line in ("", direction.line)
        )

    @property
    def breadth(self) -> tuple[int, int, bool]:
        return len(self.countries) or 1000, len(self.networks) or 1000, not self.line


@dataclass(frozen=True)
class Rate:
    layer: int  # 0 for a contract's own price, 1 for its plan's, 2 for its offer's.
    service: str
    area: Area
    amount: Decimal | None  # None: not sold.
    per_message: bool = False  # Whatever its size.


class MessagePrice(NamedTuple):
    service: str
    destination_id: int
    parts: int
    express: bool
    rate: Decimal
    cost: Decimal
    units: int  # What it takes from a package instead.


@dataclass(frozen=True)
class Tariff:
    """The terms and prices that bind one contract on one day."""

    terms: Terms
    rates: Sequence[Rate]

    def rate(self, service: str, direction: Direction) -> Rate | None:
        """The nearest layer wins, then the narrowest destination, then the narrower service."""
        return min(
            (r for r in self.rates if is_within(service, r.service) and r.area.covers(direction)),
            key=lambda r: (r.layer, r.area.breadth, r.service != service, r.area.id),
            default=None,
        )

    def price(self, service: str, direction: Direction, parts: int, express: bool = False) -> MessagePrice | None:
        rate = self.rate(service, direction)
        if rate is None or rate.amount is None:
            return None
        billed = units = 1 if rate.per_message else parts
        cost = rate.amount * billed
        if express:
            units = math.ceil(units * self.terms.express_multiplier)
            if self.terms.express_multiplier != 1:
                cost = money.round_up(cost * self.terms.express_multiplier)
            cost += self.terms.express_surcharge * billed
        if self.terms.round_up_messages:
            cost = money.round_up(cost)
        return MessagePrice(service, rate.area.id, parts, express, rate.amount, cost, units)
