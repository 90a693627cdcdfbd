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
    """What a price is for. A Full SMS shows the customer's sender name, and an Eco SMS does not."""

    SMS = "sms", _("SMS, Eco and Full")
    SMS_ECO = "sms_eco", _("Eco SMS")
    SMS_FULL = "sms_full", _("Full SMS")
    MMS = "mms", "MMS"
    VOICE = "voice", _("Voice message")
    EMAIL = "email", pgettext_lazy("channel", "Email")


# A price of the broader service also covers the narrower one.
BROADER: dict[str, str] = {Service.SMS_ECO: Service.SMS, Service.SMS_FULL: Service.SMS}


def mms_units(size: int) -> int:
    """Count the units that an MMS of `size` bytes is billed as: one for each started 100 KB."""
    return max(1, math.ceil(size / 102_400))


def voice_units(seconds: float) -> int:
    """Count the units that a recording is billed as: one for each started 20 seconds.

    A synthesised text is one unit.
    """
    return max(1, math.ceil(seconds / 20))


def is_within(service: str, broader: str) -> bool:
    """Tell whether a price or a package for `broader` applies to `service`, as one for SMS does to Eco SMS."""
    return broader in (service, BROADER.get(service))


@dataclass(frozen=True)
class Area:
    """The directions that a destination covers. With no countries, it is everywhere abroad."""

    id: int
    countries: frozenset[str] = frozenset()
    networks: frozenset[str] = frozenset()
    line: str = ""

    def covers(self, direction: Direction) -> bool:
        """Tell whether the direction matches its countries, its networks and its kind of line."""
        return (
            (direction.country in self.countries if self.countries else direction.country != HOME_COUNTRY)
            and (not self.networks or direction.network in self.networks)
            and self.line in ("", direction.line)
        )

    @property
    def breadth(self) -> tuple[int, int, bool]:
        """A sort key that puts narrower areas first: by countries, then by networks, then by kind of line."""
        return len(self.countries) or 1000, len(self.networks) or 1000, not self.line


@dataclass(frozen=True)
class Rate:
    """One price of a tariff: what a part of a message costs, for a service and an area."""

    layer: int  # 0 for a contract's own price, 1 for its plan's, 2 for its offer's.
    service: str
    area: Area
    amount: Decimal | None  # None: not sold.
    per_message: bool = False  # Whatever its size.


class MessagePrice(NamedTuple):
    """What one message costs. `rate` is the net price as listed, and `cost` the net price of the message."""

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
        """Find the rate for a service and a direction, or None if none applies.

        The nearest layer wins, then the narrowest destination, then the narrower service.
        """
        return min(
            (rate for rate in self.rates if is_within(service, rate.service) and rate.area.covers(direction)),
            key=lambda rate: (rate.layer, rate.area.breadth, rate.service != service, rate.area.id),
            default=None,
        )

    def price(self, service: str, direction: Direction, parts: int, express: bool = False) -> MessagePrice | None:
        """Price one message of so many parts. Return None if the tariff does not sell it.

        Three parts at 0.055 cost 0.165, or 0.17 where the terms round each message up. An express multiplier always
        rounds up: one part at 0.15 × 1.5 costs 0.23, and takes 2 units from a package. An express surcharge is then
        added for each billed part.
        """
        rate = self.rate(service, direction)
        if rate is None or rate.amount is None:
            return None
        billed_parts = 1 if rate.per_message else parts
        units = billed_parts
        cost = rate.amount * billed_parts
        if express:
            units = math.ceil(units * self.terms.express_multiplier)
            if self.terms.express_multiplier != 1:
                cost = money.round_up(cost * self.terms.express_multiplier)
            cost += self.terms.express_surcharge * billed_parts
        if self.terms.round_up_messages:
            cost = money.round_up(cost)
        return MessagePrice(service, rate.area.id, parts, express, rate.amount, cost, units)
