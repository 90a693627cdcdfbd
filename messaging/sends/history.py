"""Finding a customer's messages, for the panel and the API."""

from datetime import date, datetime, time
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils import timezone

from accounts.models import Customer
from messaging.sends.models import Message, Send
from messaging.text import phones


def find_messages(
    customer: Customer,
    send: int | None = None,
    status: str = "",
    to: str = "",
    since: date | None = None,
    until: date | None = None,
) -> QuerySet[Message]:
    messages = Message.objects.of(customer).prefetch_related("charge")
    if send is not None:
        messages = messages.filter(send=send)
    if status:
        messages = messages.filter(status=status)
    if since or until:
        messages = messages.filter(created_at__range=day_range(since or date.min, until or date.max))
    return with_phone(messages, to)


def day_range(since: date, until: date) -> tuple[datetime, datetime]:
    return timezone.make_aware(datetime.combine(since, time.min)), timezone.make_aware(
        datetime.combine(until, time.max)
    )


def with_phone(rows: QuerySet[Any], typed: str) -> QuerySet[Any]:
    """`typed` is a whole number in any spelling, or some of its digits."""
    try:
        return rows.filter(phone=phones.parse_address(typed).e164) if typed else rows
    except phones.BadNumber:
        return rows.filter(phone__contains="".join(filter(str.isdecimal, typed)) or typed)


def with_sends(messages: QuerySet[Message]) -> QuerySet[Message]:
    return messages.prefetch_related(Prefetch("send", Send.unscoped.defer(*Send.BULKY)))
