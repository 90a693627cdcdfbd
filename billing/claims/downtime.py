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
    """Outages that overlap or touch are one."""
    found: list[Spell] = []
    for start, end in sorted(spells):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def days_touched(spells: Iterable[Spell], over_hours: int, zone: tzinfo) -> set[date]:
    long = [(start, end - timedelta.resolution) for start, end in merged(spells) if end - start > over_hours * HOUR]
    return {day for spell in long for day in Span(*(each.astimezone(zone).date() for each in spell)).each_day()}


def late_hours(repair: timedelta, allowed_hours: int) -> int:
    return max(0, math.ceil(repair / HOUR) - allowed_hours)


def availability(spells: Iterable[Spell], year: int, zone: tzinfo) -> Decimal:
    """In percent of all the year's hours. Rounded down, so that it is below a bound exactly when the truth is."""
    first, last = (datetime(each, 1, 1, tzinfo=zone).astimezone(UTC) for each in (year, year + 1))
    down = sum((max(min(end, last) - max(start, first), timedelta()) for start, end in merged(spells)), timedelta())
    return Decimal((last - first - down) * 100_000 // (last - first)).scaleb(-3)


def refunded_percent(available: Decimal, terms: Terms) -> Decimal:
    return max((percent for bound, percent in terms.availability_tiers if available < bound), default=money.ZERO)
