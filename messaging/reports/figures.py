"""Counts of messages. Every page and route that shows some gets them here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from django.db.models import Count
from django.db.models.functions import Coalesce, TruncDate
from django.utils import timezone

from accounts.models import Customer
from billing.ledger.balances import cost_of_sends
from messaging.sends.models import Message, MessageStatus, Send

_GROUPS: dict[str, str] = {
    MessageStatus.DELIVERED: "delivered",
    MessageStatus.QUEUED: "pending",
    MessageStatus.SENT: "pending",
    MessageStatus.UNDELIVERED: "failed",
    MessageStatus.EXPIRED: "failed",
    MessageStatus.FAILED: "failed",
    MessageStatus.UNKNOWN: "pending",
}


@dataclass(frozen=True)
class SendRow:
    send: Send
    delivered: int
    cost: Decimal | None


def status_counts(send: Send) -> dict[str, int]:
    counts = dict(send.messages.values_list("status").annotate(count=Count("*")))
    return {status: counts[status] for status in MessageStatus.values if status in counts}


def send_rows(customer: Customer, sends: Sequence[Send]) -> list[SendRow]:
    ids = [send.id for send in sends]
    arrived = Message.objects.of(customer).filter(send__in=ids, status=MessageStatus.DELIVERED)
    delivered = dict(arrived.values_list("send").annotate(count=Count("*")))
    costs = cost_of_sends(customer, ids)
    return [SendRow(send, delivered.get(send.id, 0), costs.get(send.id)) for send in sends]


def daily_traffic(customer: Customer, days: int) -> dict[date, Counter[str]]:
    """Messages as delivered, pending or failed, on each of the last days, by the day on which they left."""
    first = timezone.localdate() - timedelta(days=days - 1)
    traffic: dict[date, Counter[str]] = {first + timedelta(days=offset): Counter() for offset in range(days)}
    start = timezone.make_aware(datetime.combine(first, time.min))
    messages = Message.objects.of(customer).filter(send__started_at__gte=start, status__in=_GROUPS)
    by_day = messages.values_list(TruncDate(Coalesce("sent_at", "send__started_at")), "status")
    for day, status, count in by_day.annotate(count=Count("*")):
        if day in traffic:
            traffic[day][_GROUPS[status]] += count
    return traffic
