"""Where a message goes, as far as its price and route care."""

from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

HOME_COUNTRY = "PL"


class Network(models.TextChoices):
    """The Polish mobile networks that can have prices and routes of their own."""

    ORANGE = "orange", "Orange"
    PLAY = "play", "Play"
    PLUS = "plus", "Plus"
    T_MOBILE = "t-mobile", "T-Mobile"
    OTHER = "other", _("Other mobile network")


class LineType(models.TextChoices):
    """The kind of address that a message goes to."""

    MOBILE = "mobile", _("Mobile")
    LANDLINE = "landline", _("Landline")
    EMAIL = "email", _("Email address")


class Direction(NamedTuple):
    """A recipient's country, network and kind of line. Recipients that share all three share a price."""

    country: str  # ISO 3166 code; "001" for satellite and other networks with no country.
    network: str  # Known for Polish mobiles only.
    line: str


TYPICAL = Direction(HOME_COUNTRY, Network.OTHER, LineType.MOBILE)  # Whose price stands for a plan's.
