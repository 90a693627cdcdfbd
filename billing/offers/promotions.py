"""Dated discounts. They do not add up: on any day the largest applies."""

from collections import Counter
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.dates import Span, month_of
from billing.offers.models import Plan, Promotion
from panel import money


def promotions_in(days: Span, contract_id: int | None) -> QuerySet[Promotion]:
    found = Promotion.objects.filter(starts_on__lte=days.last, ends_on__gte=days.first)
    return found.filter(Q(contract=None) | Q(contract=contract_id)).order_by("-percent", "id")


def fee_discounts(plan: Plan, contract_id: int, days: Span, monthly_fee: Decimal) -> dict[Promotion, Decimal]:
    """What comes off the fee for some days of one month."""
    running = list(promotions_in(days, contract_id).filter(plan=plan))
    best = Counter(
        next((each for each in running if each.starts_on <= day <= each.ends_on), None) for day in days.each_day()
    )
    daily = monthly_fee / month_of(days.first).days
    return {each: money.to_grosz(daily * count * each.percent / 100) for each, count in best.items() if each}
