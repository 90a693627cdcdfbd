"""What messages have cost."""

from datetime import date
from decimal import Decimal

from django.db.models import F, Sum

from accounts.models import Customer
from billing.ledger.models import Charge
from panel import money


def spent_in(customer: Customer, period: date) -> Decimal:
    """Return the net cost of the messages that were reserved in a month and have been sent since."""
    charges = Charge.objects.of(customer).filter(period=period)
    return charges.aggregate(total=Sum(F("cost") * F("settled")))["total"] or money.ZERO


def cost_of_sends(customer: Customer | int, send_ids: list[int]) -> dict[int, Decimal]:
    """Return each send's net cost by its id: what has been charged, and what is still reserved."""
    charges = Charge.objects.of(customer).filter(send_id__in=send_ids).values_list("send_id")
    return dict(charges.annotate(total=Sum(F("cost") * (F("count") - F("released")))))
