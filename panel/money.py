"""Rounding and showing amounts. Rates and the ledger keep their decimals; documents, and sums for people, do not."""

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


def display_sum(amount: Decimal) -> str:
    """Write a total, a balance or a fee for people, with two decimals: 1234.742 becomes 1 234,74 zł."""
    return display_rate(to_grosz(amount))


def display_rate(amount: Decimal) -> str:
    """Write the price of one part or message for people, with as many decimals as it needs: 0,055 zł."""
    figure = number_format(Decimal(plain(amount)), force_grouping=True)
    return (_("PLN %(amount)s") % {"amount": figure}).replace(" ", "\xa0")
