"""What outages amount to, as pure functions. Times are in UTC, so a clock change adds no hour."""

import math
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal

from billing.dates import Span
from billing.offers.terms import Terms
from panel import money

HOUR = timedelta(hours=1)
Spell = tuple[datetime, datetime]


def merged(spells: Iterable[Spell]) -> list[Spell]:
    """Join outages that overlap or touch into one, and return them in order."""
    found: list[Spell] = []
    for start, end in sorted(spells):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def days_touched(spells: Iterable[Spell], over_hours: int, zone: tzinfo) -> set[date]:
    """Return the local days that are touched by an outage longer than `over_hours`."""
    days: set[date] = set()
    for start, end in merged(spells):
        if end - start > over_hours * HOUR:
            last_moment = end - timedelta.resolution  # One that ends at midnight does not touch the next day.
            days.update(Span(start.astimezone(zone).date(), last_moment.astimezone(zone).date()).each_day())
    return days


def late_hours(repair: timedelta, allowed_hours: int) -> int:
    """Count the started hours by which a repair overran: 2 for 25.5 hours where 24 are allowed."""
    return max(0, math.ceil(repair / HOUR) - allowed_hours)


def availability(spells: Iterable[Spell], year: int, zone: tzinfo) -> Decimal:
    """Return the percentage of all the year's hours that had no outage, to three decimals.

    It is rounded down, so that it is below a bound exactly when the truth is. 48 hours down in 365 days give 99.452.
    """
    year_start = datetime(year, 1, 1, tzinfo=zone).astimezone(UTC)
    year_end = datetime(year + 1, 1, 1, tzinfo=zone).astimezone(UTC)
    down = timedelta()
    for start, end in merged(spells):
        within_year = min(end, year_end) - max(start, year_start)
        down += max(within_year, timedelta())
    whole_year = year_end - year_start
    thousandths_of_percent = (whole_year - down) * 100_000 // whole_year
    return Decimal(thousandths_of_percent).scaleb(-3)


def refunded_percent(available: Decimal, terms: Terms) -> Decimal:
    """Return the percentage of the fee that the terms refund for this yearly availability, or zero."""
    return max((percent for bound, percent in terms.availability_tiers if available < bound), default=money.ZERO)
