"""Dated discounts. They do not add up: on any day the largest applies."""

from collections import Counter
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.dates import Span, month_of
from billing.offers.models import Plan, Promotion
from panel import money


def promotions_in(days: Span, contract_id: int | None) -> QuerySet[Promotion]:
    """Find the promotions open to a contract that run on any of these days, the largest first."""
    found = Promotion.objects.filter(starts_on__lte=days.last, ends_on__gte=days.first)
    return found.filter(Q(contract=None) | Q(contract=contract_id)).order_by("-percent", "id")


def fee_discounts(plan: Plan, contract_id: int, days: Span, monthly_fee: Decimal) -> dict[Promotion, Decimal]:
    """Work out what each promotion takes off the monthly fee, for some days of one month.

    With a fee of 90.00 in a 30-day month, 20% off for 10 days is 3.00 × 10 × 20% = 6.00.
    """
    running = list(promotions_in(days, contract_id).filter(plan=plan))
    days_as_best: Counter[Promotion] = Counter()
    for day in days.each_day():
        for promotion in running:  # The largest comes first.
            if promotion.starts_on <= day <= promotion.ends_on:
                days_as_best[promotion] += 1
                break
    daily_fee = monthly_fee / month_of(days.first).days
    return {
        promotion: money.to_grosz(daily_fee * day_count * promotion.percent / 100)
        for promotion, day_count in days_as_best.items()
    }
