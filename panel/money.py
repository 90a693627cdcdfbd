"""Rounding and showing amounts. Rates keep their decimals; only documents round to the grosz."""

from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal

from django.utils.formats import number_format
from django.utils.translation import gettext as _

ZERO = Decimal(0)
GROSZ = Decimal("0.01")


def round_up(amount: Decimal) -> Decimal:
    """Round up to a whole grosz, the hundredth of a złoty: 0.161 becomes 0.17."""
    return amount.quantize(GROSZ, ROUND_CEILING)


def to_grosz(amount: Decimal) -> Decimal:
    """Round to the nearest grosz, and a half away from zero: 0.164 becomes 0.16, and 0.165 becomes 0.17."""
    return amount.quantize(GROSZ, ROUND_HALF_UP)


def plain(amount: Decimal) -> str:
    """Write an amount for programs, with two decimals or as many as it needs: 0.16, 0.055, 100.00."""
    whole, _, fraction = f"{amount or ZERO:f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def display(amount: Decimal) -> str:
    """Write an amount for people, in the reader's language and with the currency: 1 234,50 zł."""
    figure = number_format(Decimal(plain(amount)), force_grouping=True)
    return (_("PLN %(amount)s") % {"amount": figure}).replace(" ", "\xa0")
