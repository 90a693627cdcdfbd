"""Rounding and showing amounts. Rates keep their decimals; only documents round to the grosz."""

from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal

from django.utils.formats import number_format
from django.utils.translation import gettext as _

ZERO = Decimal(0)
GROSZ = Decimal("0.01")


def round_up(amount: Decimal) -> Decimal:
    return amount.quantize(GROSZ, ROUND_CEILING)


def to_grosz(amount: Decimal) -> Decimal:
    return amount.quantize(GROSZ, ROUND_HALF_UP)


def plain(amount: Decimal) -> str:
    """Two decimals, or as many as the amount needs: 0.16, 0.055, 100.00."""
    whole, _, fraction = f"{amount or ZERO:f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def display(amount: Decimal) -> str:
    """In the reader's language, with the currency: 1 234,50 zł."""
    figure = number_format(Decimal(plain(amount)), force_grouping=True)
    return (_("PLN %(amount)s") % {"amount": figure}).replace(" ", "\xa0")
