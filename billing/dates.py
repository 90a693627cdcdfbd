"""Calendar arithmetic for periods and payment terms."""

import calendar
import functools
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import holidays
from dateutil.relativedelta import relativedelta
from django.utils import timezone

from panel import money


class Span(NamedTuple):
    """A run of days that includes both its first and its last."""

    first: date
    last: date

    @property
    def days(self) -> int:
        """How many days it has, counting both ends."""
        return (self.last - self.first).days + 1

    def within(self, first: date, last: date | None) -> "Span | None":
        """Return the part of it from `first` to `last`, or None if there is none. A `last` of None is open."""
        common = Span(max(self.first, first), min(self.last, last or date.max))
        return common if common.days > 0 else None

    def each_day(self) -> list[date]:
        """List its days in order."""
        return [self.first + timedelta(days=offset) for offset in range(self.days)]

    def months(self) -> list["Span"]:
        """Split it at the ends of months, into one span for each month that it touches."""
        count = (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1
        return [part for index in range(count) if (part := month_of(add_months(self.first, index)).within(*self))]

    def share_of(self, monthly: Decimal) -> Decimal:
        """Prorate a monthly amount over these days, which must lie in one month.

        For 10 days of a 31-day month, 100.00 becomes 100 × 10 / 31 = 32.26, rounded half up.
        """
        return money.to_grosz(monthly * self.days / month_of(self.first).days)


def month_of(day: date) -> Span:
    """Return the calendar month that a day falls in."""
    return Span(day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1]))


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last day if it has no such day."""
    return day + relativedelta(months=months)


def working_day_from(day: date) -> date:
    """Return the day itself, or the next working day if it is a weekend or a Polish public holiday."""
    while day.weekday() >= calendar.SATURDAY or day in _holidays(day.year):
        day += timedelta(days=1)
    return day


@functools.cache
def _holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("PL", years=year))


def today() -> date:
    """The operator's date. It is several times quicker than `timezone.localdate()`, and every send asks for it."""
    return timezone.now().astimezone(timezone.get_default_timezone()).date()
