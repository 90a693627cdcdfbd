"""Refusing a day or an amount that can only be a slip of the finger."""

from datetime import date, timedelta
from decimal import Decimal

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from panel import money
from panel.errors import Refusal

FIRST_DAY = date(2000, 1, 1)
MAX_DAYS_AHEAD = 5 * 365
MAX_AMOUNT = Decimal(5_000_000)


def check_day(day: date, field: str = "", first: date = FIRST_DAY, last: date | None = None) -> None:
    """Raise a Refusal that names the range, unless a day lies in it. By default it ends five years ahead."""
    last = last or timezone.localdate() + timedelta(days=MAX_DAYS_AHEAD)
    if not first <= day <= last:
        ends = {"first": date_format(first, "SHORT_DATE_FORMAT"), "last": date_format(last, "SHORT_DATE_FORMAT")}
        raise Refusal("invalid_day", _("Give a day from %(first)s to %(last)s.") % ends, field=field)


def check_amount(amount: Decimal, field: str = "") -> None:
    """Raise Refusal if an amount, of either sign, is zero or larger than `MAX_AMOUNT`."""
    if not 0 < abs(amount) <= MAX_AMOUNT:
        message = _("Give an amount that is not zero, and no larger than %(most)s.")
        raise Refusal("invalid_amount", message % {"most": money.display_sum(MAX_AMOUNT)}, field=field)
