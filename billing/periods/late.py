"""Counting the messages that left after their own month was closed, and so are on a later invoice."""

from datetime import date

from django.db.models import F, Sum

from accounts.models import Customer
from billing.ledger.postings import current_period
from billing.periods.models import Straggler


def late_messages(customer: Customer, period: date) -> dict[date, int]:
    """Count the messages of earlier months on a month's invoice, issued or coming, by the month that accepted them."""
    stragglers = Straggler.objects.of(customer).filter(charge__period__lt=period)
    if period == current_period():
        stragglers = stragglers.filter(is_open=True)
        sent = F("charge__settled") - F("upto")
    else:
        stragglers = stragglers.filter(closing__period=period)
        sent = F("upto") - F("after")
    counts = stragglers.values_list("charge__period").annotate(messages=Sum(sent)).order_by("charge__period")
    return {month: count for month, count in counts if count}
